#include "inference/marginal/count_series.hpp"

#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

bool few_counts(const std::vector<Count>& counts) {
  double terms = 1;
  for (const Count& count : counts) {
    if (count.observed != std::round(count.observed)) return false;
    terms *= count.observed + 1;
  }
  return terms <= kMostTerms;
}

double log_mean_product(const std::vector<QuadraticCount>& counts, const AimMatrix& aim) {
  // A term's index holds the power of each count as a digit.
  const std::size_t n = counts.size();
  std::vector<int> strides(n + 1, 1);
  std::vector<AimMatrix> turns(n);
  Vector scales(n);
  double log_scale = 0;
  for (std::size_t i = 0; i < n; ++i) {
    strides[i + 1] = strides[i] * (counts[i].observed + 1);
    turns[i] = product(aim, counts[i].aim_hessian);
    // Each mean is taken in units of about its size, so that its powers stay in range.
    scales[i] = 1 / (std::abs(counts[i].mean) + std::abs(trace(turns[i])) +
                     std::sqrt(counts[i].shared[i]) + 1e-100);
    log_scale -= counts[i].observed * std::log(scales[i]);
  }
  struct Term {
    AimMatrix inverse;  // Of 1 - aim * bend.
    AimVector shift;    // That inverse times the spread.
    AimVector pull;     // The bend times that shift.
    double cumulant, moment;
    int order;
  };
  std::vector<Term> terms(strides[n]);
  for (int a = 0; a < 4; ++a) terms[0].inverse[a][a] = 1;
  terms[0].moment = 1;
  std::vector<int> digits(n), part(n);
  for (int m = 1; m < strides[n]; ++m) {
    std::size_t lowest = 0;
    for (; digits[lowest] == counts[lowest].observed; ++lowest) digits[lowest] = 0;
    ++digits[lowest];
    Term& term = terms[m];
    const int order = term.order = terms[m - strides[lowest]].order + 1;
    for (std::size_t i = lowest; i < n; ++i) {
      if (digits[i] == 0) continue;
      const QuadraticCount& count = counts[i];
      const Term& before = terms[m - strides[i]];
      const AimMatrix next = product(turns[i], before.inverse);
      for (int a = 0; a < 4; ++a) {
        for (int b = 0; b < 4; ++b) {
          term.inverse[a][b] += scales[i] * next[a][b];
          term.pull[a] += scales[i] * count.aim_hessian[a][b] * before.shift[b];
        }
        term.cumulant += scales[i] * count.spread[a] * before.pull[a] / 2;
        if (order == 1) term.shift[a] = scales[i] * count.spread[a];
      }
      if (order == 1) term.cumulant += scales[i] * count.mean;
      if (order == 2 && (i > lowest || digits[i] == 2)) {
        term.cumulant += scales[i] * scales[lowest] * count.shared[lowest] / digits[i];
      }
    }
    for (int a = 0; a < 4; ++a) {
      for (int b = 0; b < 4; ++b) term.shift[a] += aim[a][b] * term.pull[b];
    }
    term.cumulant += trace(term.inverse) / (2 * order);
    // The series of an exponential, summed over every way to split the term in two.
    for (int k = 0;;) {
      std::size_t i = 0;
      for (; i < n && part[i] == digits[i]; ++i) {
        k -= part[i] * strides[i];
        part[i] = 0;
      }
      if (i == n) break;
      ++part[i];
      k += strides[i];
      term.moment += terms[k].order * terms[k].cumulant * terms[m - k].moment;
    }
    term.moment /= order;
  }
  return terms.back().moment > 0 ? std::log(terms.back().moment) + log_scale : kNaN;
}

}  // namespace subrayleigh
