#include "optics/sources/source.hpp"

#include "numerics/once.hpp"

namespace subrayleigh {
namespace {

class LineSource final : public Source {
 public:
  LineSource() : Source({{0, 1, 1}}) {}

 private:
  Rule rule(int order) const override { return gauss_legendre(order); }
};

}  // namespace

std::shared_ptr<Source> line_source() {
  // There is only one, so each of its rules is made once. It is never destroyed, as a thread may
  // outlive the program.
  Source* const line = once([] { return new LineSource; });
  return {line, [](Source*) {}};
}

}  // namespace subrayleigh
