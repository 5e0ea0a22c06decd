#include "support/option_names.hpp"

#include <algorithm>
#include <cctype>

#include "support/error.hpp"

namespace gmg {
namespace {

std::string lower_case(std::string word) {
  std::transform(word.begin(), word.end(), word.begin(), [](unsigned char c) { return std::tolower(c); });
  return word;
}

}  // namespace

std::vector<std::string> option_names_after(PetscOptions options, const std::string &start) {
  char *all = nullptr;
  check(PetscOptionsGetAll(options, &all));
  std::istringstream words(lower_case(all));
  check(PetscFree(all));
  const std::string head = "-" + lower_case(start);
  std::vector<std::string> rests;
  for (std::string word; words >> word;)
    if (word.compare(0, head.size(), head) == 0) rests.push_back(word.substr(head.size()));
  return rests;
}

}  // namespace gmg
