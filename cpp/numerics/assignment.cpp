#include "numerics/assignment.hpp"

#include "numerics/special.hpp"

namespace subrayleigh {

std::vector<int> cheapest_assignment(const Matrix& cost) {
  const int rows = static_cast<int>(cost.size()), columns = static_cast<int>(cost[0].size());
  // Each row joins by the shortest augmenting path, which starts at a spare last column.
  Vector row_price(rows), column_price(columns + 1);
  std::vector<int> owner(columns + 1, -1), previous(columns);
  for (int row = 0; row < rows; ++row) {
    Vector slack(columns, kInfinity);
    std::vector<bool> reached(columns + 1);
    int column = columns;
    for (owner[column] = row; owner[column] >= 0;) {
      reached[column] = true;
      const int from = owner[column];
      int nearest = -1;
      for (int j = 0; j < columns; ++j) {
        if (reached[j]) continue;
        const double reduced = cost[from][j] - row_price[from] - column_price[j];
        if (!(reduced >= slack[j])) {
          slack[j] = reduced;
          previous[j] = column;
        }
        if (nearest < 0 || slack[j] < slack[nearest]) nearest = j;
      }
      const double step = slack[nearest];
      for (int j = 0; j <= columns; ++j) {
        if (reached[j]) {
          row_price[owner[j]] += step;
          column_price[j] -= step;
        } else {
          slack[j] -= step;
        }
      }
      column = nearest;
    }
    for (; column != columns; column = previous[column]) owner[column] = owner[previous[column]];
  }
  std::vector<int> chosen(rows);
  for (int j = 0; j < columns; ++j) {
    if (owner[j] >= 0) chosen[owner[j]] = j;
  }
  return chosen;
}

}  // namespace subrayleigh
