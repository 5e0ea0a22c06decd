#!/usr/bin/env bash
# The shared library exports what the public headers declare and PETSc's entry point, and nothing else.
# Usage: exports.sh LIBRARY [DEFINITION...]
set -euo pipefail
library=$1
shift
include=$(dirname "$0")/../include

# The preprocessor drops comments and the declarations that this build leaves out.
declared() {
  find "$include" -name '*.h' ! -name export.h -exec grep -hv '^ *# *include' {} + | cpp -P "${@/#/-D}" | tr '\n;' ' \n' |
    sed -nE 's/.*PETSCGMG_EXTERN[^([]*[ *]([A-Za-z0-9_]+) *([([].*)?$/\1/p'
  echo PetscDLLibraryRegister_petscgmg
}
exported() { nm --dynamic --defined-only "$library" | awk '{ print $3 }'; }

diff --unified=0 --label declared --label exported <(declared "$@" | sort -u) <(exported | sort)
echo "$(exported | wc -l) symbols, all of them public"
