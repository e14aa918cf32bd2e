// A vector whose length is set at run time, and which allocates only when it is long.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstring>
#include <initializer_list>

namespace subrayleigh {

/// For plain values. A fit copies thousands of short vectors, and must not wait for the heap.
template <class T, int Inline>
class SmallVector {
 public:
  SmallVector() {}
  explicit SmallVector(int size) { assign(size); }
  SmallVector(int size, T value) { std::fill_n(allocate(size), size, value); }
  SmallVector(const SmallVector& other) { *this = other; }
  ~SmallVector() {
    if (capacity_ > Inline) delete[] data_;
  }
  SmallVector& operator=(const SmallVector& other) {
    if (this == &other) return *this;
    T* to = allocate(other.size_);
    if (is_short()) {
      std::memcpy(static_cast<void*>(to), other.data_, sizeof inline_);
    } else {
      std::copy_n(other.data_, size_, to);
    }
    return *this;
  }

  /// So many zeros.
  void assign(int size) {
    T* to = allocate(size);
    if (is_short()) {
      std::memset(static_cast<void*>(to), 0, sizeof inline_);
    } else {
      std::fill_n(to, size, T{});
    }
  }
  /// New entries are zero.
  void resize(int size) {
    if (size > capacity_) {
      const SmallVector before = *this;
      std::copy_n(before.data_, before.size_, allocate(2 * size));
      size_ = before.size_;
    }
    if (size > size_) std::fill(data_ + size_, data_ + size, T{});
    size_ = size;
  }
  void push_back(T value) {
    if (size_ == capacity_) {
      resize(size_ + 1);
    } else {
      ++size_;
    }
    data_[size_ - 1] = value;
  }

  int size() const { return size_; }
  T& operator[](int i) { return assert(i >= 0 && i < size_), data_[i]; }
  const T& operator[](int i) const { return assert(i >= 0 && i < size_), data_[i]; }
  T* begin() { return data_; }
  T* end() { return data_ + size_; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }

 private:
  /// A few whole registers are then quicker than a call that takes a length.
  bool is_short() const { return sizeof inline_ <= 128 && size_ <= Inline; }

  T* allocate(int size) {
    if (size > capacity_) {
      T* fresh = new T[size];
      if (capacity_ > Inline) delete[] data_;
      data_ = fresh;
      capacity_ = size;
    }
    size_ = size;
    return data_;
  }

  T* data_ = inline_;
  int size_ = 0, capacity_ = Inline;
  T inline_[Inline];
};

}  // namespace subrayleigh
