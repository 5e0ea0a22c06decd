// Keeps a program's floating-point traps, as from -fp_trap, away from the library's own arithmetic.
#pragma once
#include <cfenv>

#include <petscsys.h>

namespace gmg {

// Turns the traps off or on for a scope, unless they are so already.
class TrapScope {
 public:
  TrapScope(const TrapScope &) = delete;
  TrapScope &operator=(const TrapScope &) = delete;

 protected:
  explicit TrapScope(bool off) : were_off_(off_) { turn(off); }
  ~TrapScope() { turn(were_off_); }

 private:
  // PETSc must know of the change, or it would turn the traps on after its calls of LAPACK. But it does not see those
  // that the program has set by itself.
  static void turn(bool off) {
    if (off == off_) return;
    off_ = off;
    if (off) {
      std::feholdexcept(&programs_);
      (void)PetscFPTrapPush(PETSC_FP_TRAP_OFF);
    } else {
      std::feclearexcept(FE_ALL_EXCEPT);
      (void)PetscFPTrapPop();
      std::fesetenv(&programs_);
    }
  }

  static inline thread_local bool off_ = false;
  static inline thread_local std::fenv_t programs_{};
  bool were_off_;
};

// Vector loops compute lanes that they then discard, and the set-up finds Infs and NaNs by computing with them.
struct TrapsOff : TrapScope {
  TrapsOff() : TrapScope(true) {}
};

// Gives the program its traps back, for a call of one of its functions.
struct ProgramTraps : TrapScope {
  ProgramTraps() : TrapScope(false) {}
};

}  // namespace gmg
