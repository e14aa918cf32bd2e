// A place in the image plane. In one dimension y is zero.
#pragma once

namespace subrayleigh {

struct Point {
  double x = 0, y = 0;
};

constexpr Point operator+(Point a, Point b) { return {a.x + b.x, a.y + b.y}; }
constexpr Point operator-(Point a, Point b) { return {a.x - b.x, a.y - b.y}; }
constexpr Point operator*(double factor, Point a) { return {factor * a.x, factor * a.y}; }
constexpr bool operator==(Point a, Point b) { return a.x == b.x && a.y == b.y; }
constexpr bool operator!=(Point a, Point b) { return !(a == b); }
constexpr double dot(Point a, Point b) { return a.x * b.x + a.y * b.y; }

/// The squared length.
constexpr double norm(Point a) { return dot(a, a); }

/// A quarter turn, which is also how a turned place changes with the angle.
constexpr Point across(Point a) { return {-a.y, a.x}; }

/// The product as complex numbers: `a` turned by the angle of `by`, and scaled by its length.
constexpr Point turned(Point a, Point by) {
  return {a.x * by.x - a.y * by.y, a.x * by.y + a.y * by.x};
}

}  // namespace subrayleigh
