// Two things that NumPy's float32 scalars do and Pythran's do not. The build includes this file
// ahead of every kernel, so the kernels stay plain NumPy code.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

#include <pythonic/core.hpp>

PYTHONIC_NS_BEGIN

namespace numpy::ndarray {
// x.view(np.int32) and x.view(np.float32): the same 32 bits, read as the other type.
template <class From, class Dtype>
std::enable_if_t<std::is_arithmetic_v<From>, typename Dtype::type> view(From from, Dtype) {
  typename Dtype::type to;
  static_assert(sizeof to == sizeof from);
  std::memcpy(&to, &from, sizeof to);
  return to;
}
} // namespace numpy::ndarray

namespace operator_ {
// float32 / float32 is a float32. Pythran would divide in double precision, at a third the speed.
template <class Real>
std::enable_if_t<std::is_same_v<Real, float>, float> div(Real a, Real b) {
  return a / b;
}
} // namespace operator_

PYTHONIC_NS_END
