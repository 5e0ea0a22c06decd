// What the user asked for. An empty optional means "automatic". Nothing but the user's calls changes it.
#pragma once
#include <petscgmg/levels.h>
#include <petscgmg/pc.h>
#include <petscgmg/smoothing.h>

#include <map>
#include <optional>
#include <string>

#include "grid/box.hpp"
#include "method/methods.hpp"
#include "support/callback.hpp"
#include "support/option_table.hpp"

namespace gmg {

// The callbacks of one kind, by level.
template <class Function>
class LevelCallbacks {
 public:
  static constexpr int kOtherLevels = -1;

  void set(int level, Callback<Function> callback) {
    by_level_.erase(level);
    if (callback) by_level_.emplace(level, callback);
  }
  // Empty if the level has none.
  Callback<Function> at(int level) const {
    auto found = by_level_.find(level);
    if (found == by_level_.end()) found = by_level_.find(kOtherLevels);
    return found == by_level_.end() ? Callback<Function>{} : found->second;
  }
  bool any() const { return !by_level_.empty(); }
  int last_level() const { return any() ? by_level_.rbegin()->first : kOtherLevels; }
  bool operator==(const LevelCallbacks &other) const { return by_level_ == other.by_level_; }

 private:
  std::map<int, Callback<Function>> by_level_;
};

// The sizes in a word such as "30,20". Empty if it is no such word.
std::vector<int> grid_sizes(const std::string &word);

struct Settings {
  // The defaults of table().
  Settings();
  static const OptionTable<Settings> &table();

  PCGMGMethod method{};
  std::optional<int> levels;
  PCGMGCycle cycle{};
  PCGMGSmoother smoother{};
  std::optional<int> pre;
  std::optional<int> post;
  std::optional<double> omega;
  PCGMGCoarseOperator coarse_operator{};
  PCGMGInterpolation interpolation{};
  PCGMGRestriction restriction{};
  std::string coarsen;
  std::string grid;
  PCGMGPrecision precision{};
  int fmg_cycles{};
  PCGMGFMGRHS fmg_rhs{};
  bool log_levels{};
  bool reverse_post{};
  PCGMGGSSweep gs_sweep{};
  int coarse_sweeps{};
  PCGMGTrial trial{};
  bool analyze{};

  LevelCallbacks<PCGMGSmootherFn> smoothers;
  LevelCallbacks<PCGMGTransferFn> transfers;
  LevelCallbacks<PCGMGOperatorFn> operators;

  // No option: whether the Krylov method tolerates float vectors, if that is known.
  std::optional<bool> use_tolerates_float;

  // A user's own transfers and operators are made for the operator as it is.
  bool has_user_levels() const { return transfers.any() || operators.any(); }
  bool rediscretises() const { return coarse_operator == PC_GMG_COARSE_OPERATOR_REDISCRETIZE; }
  bool tunes_smoother() const {
    return smoother != PC_GMG_SMOOTHER_AUTO || omega || smoothers.any() || coarse_sweeps > 0;
  }
  // Before and after the correction, for a method that has `own` on each side. One count that is given serves both.
  std::pair<int, int> sweeps(int own) const {
    const int before = pre.value_or(post.value_or(0) > 0 ? *post : own);
    return {before, post.value_or(before > 0 ? before : own)};
  }
  // The factor of each axis, if it is coarsened.
  Point coarsening_factors(const Point &of_dmda) const { return coarsen == "dmda" ? of_dmda : Point{2, 2, 2}; }

  // How an option spells a value of its field.
  template <class T>
  std::string name_of(T Settings::*field, const T &value) const {
    return table().show(*this, field, value);
  }
};

}  // namespace gmg
