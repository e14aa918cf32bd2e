#include "optics/source.hpp"

namespace subrayleigh {
namespace {

class LineSource final : public Source {
 public:
  LineSource() : Source({{0, 1, 1}}) {}

 private:
  Rule rule(int order) const override { return gauss_legendre(order); }
};

}  // namespace

std::shared_ptr<Source> line_source() { return std::make_shared<LineSource>(); }

}  // namespace subrayleigh
