#include "stencil/thinned_runs.hpp"

namespace gmg {
namespace {

// The points of a run are mostly alike, so its middle tells at once of most couplings that it has.
template <class T>
bool has_nonzero(const T *values, int count) {
  if (count > 0 && values[count / 2] != T{}) return true;
  int nonzeros = 0;
  for (int m = 0; m < count; ++m) nonzeros += values[m] != T{} ? 1 : 0;
  return nonzeros > 0;
}

}  // namespace

ThinnedRuns::ThinnedRuns(const LineStore &lines, const std::array<StencilRun, 2> &whole)
    : of_line_(lines.distinct_lines() + 1) {
  std::vector<char> present(whole[0].neighbours);
  lines.layout().box().for_lines([&](int j, int k) {
    for (int run = 0; run < 2 && of_line_[lines.id(j, k)][1] == nullptr; ++run) {
      const Point first{lines.layout().first(run), j, k};
      with_type(lines.precision(), [&](auto zero) {
        for (int n = 0; n < whole[run].neighbours; ++n)
          present[n] = has_nonzero(lines.run<decltype(zero)>(first, n + 1), whole[run].count) ? 1 : 0;
      });
      const auto [place, fresh] = kinds_[run].try_emplace(present, Thinned{{}, whole[run]});
      auto &[couplings, thinned] = place->second;
      for (int n = 0; fresh && n < whole[run].neighbours; ++n)
        if (present[n] != 0) couplings.push_back(whole[run].couplings[n]);
      thinned.neighbours = static_cast<int>(couplings.size());
      thinned.couplings = couplings.data();
      of_line_[lines.id(j, k)][run] = &thinned;
    }
  });
}

}  // namespace gmg
