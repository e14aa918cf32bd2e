// Bessel functions of the first kind.
#pragma once

namespace subrayleigh {

double bessel_j0(double x);
double bessel_j1(double x);

/// The orders below `count`. Each keeps its relative accuracy as x goes to zero.
void bessel_orders(double x, int count, double* out);

/// The order past which they are all below 1e-17.
int bessel_reach(double x);

}  // namespace subrayleigh
