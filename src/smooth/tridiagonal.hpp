// Many tridiagonal systems along one axis, which may be periodic and may cross ranks.
#pragma once
#include <functional>
#include <memory>

#include "grid/messages.hpp"
#include "stencil/kernels.hpp"
#include "support/buffer.hpp"

namespace gmg {

// This rank's part of `lanes` systems, as [position][lane]. lower[0] and upper[length - 1] couple to the previous and
// to the next part.
struct TridiagonalRows {
  TridiagonalRows(int positions, int lane_count)
      : length(positions), lanes(lane_count), lower(size()), diagonal(size()), upper(size()) {}
  std::size_t size() const { return static_cast<std::size_t>(length) * lanes; }

  int length;
  int lanes;
  std::vector<Scalar> lower;
  std::vector<Scalar> diagonal;
  std::vector<Scalar> upper;
};

// The ranks that share the lines, in order, and this rank's place among them.
struct Chain {
  MPI_Comm comm = MPI_COMM_SELF;
  std::vector<int> ranks{0};
  int place = 0;
  bool periodic = false;

  bool coupled() const { return periodic || ranks.size() > 1; }
};

// Batches of systems that are solved together. If the parts are coupled, the last unknown z of each is an interface:
// the others are g - v z_previous - w z_own, with g the local solution and v, w fixed "spikes". The interfaces form a
// small cyclic tridiagonal system, which every rank of the chain solves. So one round of messages serves all batches.
// The unknown of a vanishing pivot, as at the end of a singular line, is set to zero.
class TridiagonalSystems {
 public:
  TridiagonalSystems(Chain chain, Precision precision);
  TridiagonalSystems(TridiagonalSystems &&) noexcept;
  ~TridiagonalSystems();

  void add_batch(const TridiagonalRows &rows);
  // Collective over the chain; call it after the last batch.
  void finish();

  // Calls fill(batch, values) for the right-hand sides and use(batch, values) with the solutions. Collective over the
  // chain. `workspace` is grown as needed. With `fill_first`, no batch is used before all are filled.
  using Visit = std::function<void(int batch, std::byte *values)>;
  void solve(Buffer &workspace, const Visit &fill, const Visit &use, bool fill_first = false);
  std::size_t bytes() const;

 private:
  // Of the interface equation, and at the first unknown of the part; in this order for each lane.
  enum End : std::uint8_t { Lower, Diagonal, Upper, FirstV, FirstW, kEnds };
  struct Batch {
    int length;
    int lanes;
    std::ptrdiff_t first_lane;   // among all batches' lanes
    std::ptrdiff_t first_value;  // among all batches' values
    Buffer factors;              // lower, inverse pivot, upper and, if coupled, v and w
  };

  TridiagonalBatch interior_of(const Batch &batch, const std::byte *factors, Precision precision) const;
  void add_spikes(const TridiagonalRows &rows, const Batch &batch, Scalar *factors);
  std::vector<Scalar> gathered(const std::vector<Scalar> &own);
  std::vector<Scalar> interface_values(const std::vector<Scalar> &ends);

  Chain chain_;
  Precision precision_;
  Messages messages_;
  std::vector<Batch> batches_;
  std::ptrdiff_t lanes_ = 0;
  std::ptrdiff_t values_ = 0;
  std::vector<Scalar> ends_;        // [lane][End] of this rank, then of all ranks
  std::vector<Scalar> last_lower_;  // the interface's coupling to the unknown before it
  std::vector<double> scale_;       // the size of the interface's diagonal before elimination
  std::unique_ptr<TridiagonalSystems> interfaces_;
  Buffer interface_workspace_;
};

}  // namespace gmg
