// The loop of a property test over its seeds. A line "// soak: 10%" in the test's source lets `make soak` run it on
// that share of the soak's seeds.
#pragma once

namespace gmg::test {

// Collective. Whether the current test has failed.
bool failed_on_any_rank();

// A range for a loop that all ranks run. The loop ends at the first seed that fails, with the command that repeats it.
// With -announce_seeds that command is printed before each seed, in case of a crash or a hang.
class Seeds {
 public:
  Seeds(int first, int last);

  Seeds begin() const { return *this; }
  int end() const { return last_ + 1; }
  bool operator!=(int end) const { return seed_ < end; }
  int operator*() const;
  void operator++();

 private:
  int seed_;
  int last_;
  bool announces_ = false;
};

// Counts the seeds that a test passes over. At its end, the test fails if they are more than a share of all, give or
// take the scatter of a short run.
class Skips {
 public:
  explicit Skips(double most_share) : most_share_(most_share) {}
  Skips(const Skips &) = delete;
  Skips &operator=(const Skips &) = delete;
  ~Skips();

  // Call it once for each seed. Returns `skipped`.
  bool when(bool skipped) {
    ++seeds_;
    skipped_ += skipped ? 1 : 0;
    return skipped;
  }

 private:
  double most_share_;
  int seeds_ = 0;
  int skipped_ = 0;
};

// `usual` seeds from `first` on. The options -first_seed and -last_seed choose others.
Seeds seeds(int usual, int first = 1);

}  // namespace gmg::test
