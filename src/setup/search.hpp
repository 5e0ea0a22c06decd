// Chooses among candidates by building and trying them. All of this is collective.
#pragma once
#include "method/candidates.hpp"
#include "setup/build_hierarchy.hpp"
#include "setup/trial.hpp"

namespace gmg {

struct TriedCandidate {
  Candidate candidate;
  Measurement measured;
};

struct TrialRecord {
  std::vector<TriedCandidate> tried;
  std::size_t chosen = 0;
};

struct SearchResult {
  std::unique_ptr<Multigrid> multigrid;
  TrialRecord record;
};

std::unique_ptr<Multigrid> build_candidate(const SetUpInput &input, const Candidate &candidate,
                                           std::shared_ptr<Operator> op);

// Tries one variation after another on the best candidate so far, until one is good. Throws UnsuitableOperator if none
// is of any use.
SearchResult search_candidates(const SetUpInput &input, const std::shared_ptr<Operator> &op);

}  // namespace gmg
