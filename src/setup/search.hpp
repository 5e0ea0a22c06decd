// Chooses among candidates by building and trying them. All of this is collective.
#pragma once
#include "method/classify.hpp"
#include "setup/build_hierarchy.hpp"
#include "setup/trial.hpp"

namespace gmg {

struct TriedCandidate {
  MethodChoice choice;
  Measurement measured;
};

struct TrialRecord {
  std::vector<TriedCandidate> tried;  // none, if theory vouches for the first
  std::size_t chosen = 0;
  std::string warning;  // if even that one is slow
};

struct SearchResult {
  std::unique_ptr<Multigrid> multigrid;
  TrialRecord record;
};

std::unique_ptr<Multigrid> build_candidate(const SetUpInput &input, const MethodChoice &choice,
                                           std::shared_ptr<Operator> op);

// Tries `first` and then its alternatives, until one is good. Throws UnsuitableOperator if none
// is of any use.
SearchResult search_candidates(const SetUpInput &input, const MethodChoice &first, const std::shared_ptr<Operator> &op);

}  // namespace gmg
