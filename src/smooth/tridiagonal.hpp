// Many tridiagonal systems along one axis, which may be periodic and may cross ranks.
#pragma once
#include <functional>

#include "smooth/interface_tree.hpp"
#include "smooth/tridiagonal_kernels.hpp"
#include "support/buffer.hpp"

namespace gmg {

// Batches of systems that are solved together; a batch holds its values as [position][lane].
//
// If the parts are coupled, the last unknown z of each is an interface. Elimination leaves the others as
// x_i = g_i - v_i z_previous - upper_i x_(i+1), with a fixed "spike" v. So the first is the sum of
// c_i (g_i - v_i z_previous), plus c z_own, with fixed weights c. An InterfaceTree finds the interfaces of all batches
// at once, between elimination and substitution. The unknown of a vanishing pivot, as at the end of a singular line, is
// set to zero.
class TridiagonalSystems {
 public:
  // With `sliced`, a batch is filled and used a few positions at a time, while they are in the cache.
  TridiagonalSystems(Chain chain, Precision precision, bool sliced);

  // read(begin, end, rows) sets the lower, the main and the upper diagonal at the positions begin <= i < end. The first
  // lower and the last upper entry couple to the previous and to the next part.
  using Read = std::function<void(int begin, int end, const TridiagonalRows &rows)>;
  void add_batch(int length, int lanes, const Read &read);
  // Adds a batch with the rows of an earlier one, whose factors it shares.
  void repeat_batch(int earlier);
  // Collective over the chain; call it after the last batch.
  void finish();

  // Calls `fill` for the right-hand sides and `use` with the solutions, at the positions begin <= i < end of a batch's
  // values. Collective over the chain. `workspace` is grown as needed. With `fill_first`, no batch is used before all
  // are filled.
  using Visit = std::function<void(int batch, int begin, int end, std::byte *values)>;
  void solve(Buffer &workspace, const Visit &fill, const Visit &use, bool fill_first = false);
  // Solves one batch, where the parts are not coupled.
  void solve_batch(int index, Buffer &workspace, const Visit &fill, const Visit &use) const;
  bool coupled() const { return chain_.coupled(); }
  std::size_t bytes() const;

 private:
  enum Spike : std::uint8_t { V, C };
  struct Factors {
    Buffer diagonals;  // lower, inverse pivot and upper
    Buffer spikes;     // v and c
    int reach = 0;     // they decay exponentially, and are set up to this position only
  };
  struct Batch {
    int length;
    int lanes;
    std::ptrdiff_t first_lane;   // among all batches' lanes
    std::ptrdiff_t first_value;  // among all batches' values
    int factors;

    std::ptrdiff_t size() const { return std::ptrdiff_t{length} * lanes; }
  };
  struct Spikes;

  int interior_of(int length) const { return length - (chain_.coupled() ? 1 : 0); }
  int slice_of(const Batch &batch) const;
  TridiagonalFactors diagonals_of(const Batch &batch) const;
  std::byte *spike_of(const Batch &batch, Spike which, int position) const;
  const Batch &append(int length, int lanes, int factors);
  void add_interface(const TridiagonalRows &equation, const Scalar *upper_before, const Spikes &spikes, int lanes);
  void eliminate(int index, std::byte *values, const Visit &fill) const;
  void substitute(int index, std::byte *values, const Visit &use) const;
  void solve_interfaces(const Buffer &workspace);

  Chain chain_;
  Precision precision_;
  bool sliced_;
  std::vector<Batch> batches_;
  std::vector<Factors> factors_;
  std::vector<Scalar> rows_;  // of a slice, while batches are added
  std::ptrdiff_t lanes_ = 0;
  std::ptrdiff_t values_ = 0;
  std::vector<Stretch> parts_;      // for each lane, until finish()
  std::vector<Scalar> last_lower_;  // the interface's coupling to the unknown before it
  std::optional<InterfaceTree> interfaces_;
  Buffer by_lane_;  // the sum of c_i g_i after elimination, and z_previous for substitution
};

}  // namespace gmg
