// The finer points of smoothing that a user may set.
#pragma once

namespace gmg {

struct SmoothingSettings {
  bool reverse_post = true;
};

}  // namespace gmg
