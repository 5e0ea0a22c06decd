// Looks through an options database without marking anything as used.
#pragma once
#include <petscsys.h>

#include <string>
#include <vector>

namespace gmg {

// The rest, in lower case, of each name that starts with "-" and `start`. Null stands for the global database.
std::vector<std::string> option_names_after(PetscOptions options, const std::string &start);

}  // namespace gmg
