// Keeps a program's floating-point traps, as from -fp_trap, away from the library's own arithmetic.
#pragma once
#include <utility>

#include "support/error.hpp"

namespace gmg {

// Vector loops compute lanes that they then discard, and the set-up finds Infs and NaNs by computing with them.
class TrapsOff {
 public:
  TrapsOff() : was_in_force_(in_force_) {
    if (!was_in_force_) check(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    in_force_ = true;
  }
  TrapsOff(const TrapsOff &) = delete;
  TrapsOff &operator=(const TrapsOff &) = delete;
  ~TrapsOff() {
    in_force_ = was_in_force_;
    if (!was_in_force_) (void)PetscFPTrapPop();
  }

 private:
  friend class ProgramTraps;
  static inline thread_local bool in_force_ = false;
  bool was_in_force_;
};

// Gives the program its traps back, for a call of one of its functions.
class ProgramTraps {
 public:
  ProgramTraps() : were_off_(std::exchange(TrapsOff::in_force_, false)) {
    if (were_off_) check(PetscFPTrapPop());
  }
  ProgramTraps(const ProgramTraps &) = delete;
  ProgramTraps &operator=(const ProgramTraps &) = delete;
  ~ProgramTraps() {
    TrapsOff::in_force_ = were_off_;
    if (were_off_) (void)PetscFPTrapPush(PETSC_FP_TRAP_OFF);
  }

 private:
  bool were_off_;
};

}  // namespace gmg
