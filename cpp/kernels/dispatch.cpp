// Finds which kernels this processor can run.
#include <cstring>
#include <vector>
#include <xsimd/xsimd.hpp>

#include "kernels/kernels.hpp"
#include "numerics/once.hpp"

namespace subrayleigh {

extern const Kernels kernels_baseline;
#ifdef SUBRAYLEIGH_X86
extern const Kernels kernels_avx2;
extern const Kernels kernels_avx512;
#endif

namespace {

const std::vector<const Kernels*>& available() {
  const auto& sets = once([] {
    std::vector<const Kernels*> found{&kernels_baseline};
#ifdef SUBRAYLEIGH_X86
    const auto cpu = xsimd::available_architectures();
    if (cpu.has(xsimd::fma3<xsimd::avx2>{})) {
      found.push_back(&kernels_avx2);
      if (cpu.has(xsimd::avx512dq{}) && cpu.has(xsimd::avx512bw{})) {
        found.push_back(&kernels_avx512);
      }
    }
#endif
    return found;
  });
  return sets;
}

const Kernels* selected = available().back();

}  // namespace

const Kernels& kernels() { return *selected; }

const Kernels* available_kernels(int index) {
  return index < static_cast<int>(available().size()) ? available()[index] : nullptr;
}

bool select_kernels(const char* name) {
  for (const Kernels* set : available()) {
    if (std::strcmp(set->name, name) == 0) {
      selected = set;
      return true;
    }
  }
  return false;
}

}  // namespace subrayleigh
