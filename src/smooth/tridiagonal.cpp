#include "smooth/tridiagonal.hpp"

#include "grid/line_layout.hpp"
#include "stencil/setup_kernels.hpp"

namespace gmg {
namespace {

// Of a slice of a batch.
constexpr int kSliceValues = 1024;

// Smaller values of a spike do not matter, and subnormal ones would slow every solve.
constexpr double kFadedSpike = 1e-20;

void store(const Scalar *values, std::ptrdiff_t count, std::byte *to, Precision precision) {
  if (precision == Precision::Single) return setup_kernels().narrow(count, values, reinterpret_cast<ShortScalar *>(to));
  std::copy_n(values, count, reinterpret_cast<Scalar *>(to));
}

void reserve(Buffer &workspace, std::ptrdiff_t values, Precision precision) {
  if (workspace.size() < static_cast<std::size_t>(values * size_of(precision)))
    workspace = Buffer::zeroed(values * size_of(precision));
}

// Appends copies of `count` elements.
template <class T>
void repeat(std::vector<T> &elements, std::ptrdiff_t first, std::ptrdiff_t count) {
  elements.resize(elements.size() + count);
  std::copy_n(elements.begin() + first, count, elements.end() - count);
}

}  // namespace

// v and c of a batch, from position to position.
struct TridiagonalSystems::Spikes {
  // Before the first part of an axis that is not periodic, there is no interface, and none that asks for its sum.
  Spikes(int lanes, bool has_previous)
      : last_v(lanes, has_previous ? -1 : 0),
        next_c(lanes, has_previous ? 1 : 0),
        first_v(lanes),
        faded(!has_previous) {}

  // Moves on by a position with these factors.
  void step(const Scalar *lower, const Scalar *upper) {
    const auto unless_faded = [](Scalar value) { return std::abs(value) < kFadedSpike ? Scalar{} : value; };
    for (std::size_t lane = 0; lane < last_v.size(); ++lane) {
      last_v[lane] = unless_faded(-lower[lane] * last_v[lane]);
      first_v[lane] += next_c[lane] * last_v[lane];
      next_c[lane] = unless_faded(-upper[lane] * next_c[lane]);
    }
    const auto vanishes = [](Scalar value) { return value == Scalar{}; };
    faded = std::all_of(last_v.begin(), last_v.end(), vanishes) && std::all_of(next_c.begin(), next_c.end(), vanishes);
  }

  // For each lane.
  std::vector<Scalar> last_v;
  std::vector<Scalar> next_c;
  std::vector<Scalar> first_v;  // the sum of c_i v_i
  bool faded;                   // in all lanes
};

TridiagonalSystems::TridiagonalSystems(Chain chain, Precision precision, bool sliced)
    : chain_(std::move(chain)), precision_(precision), sliced_(sliced) {}

std::byte *TridiagonalSystems::spike_of(const Batch &batch, Spike which, int position) const {
  return element(factors_[batch.factors].spikes.data(), which * batch.size() + std::ptrdiff_t{position} * batch.lanes,
                 precision_);
}

void TridiagonalSystems::add_interface(const TridiagonalRows &equation, const Scalar *upper_before,
                                       const Spikes &spikes, int lanes) {
  for (int lane = 0; lane < lanes; ++lane) {
    const Scalar lower = equation.lower[lane];
    parts_.push_back({spikes.first_v[lane], -spikes.next_c[lane], -lower * spikes.last_v[lane],
                      equation.diagonal[lane] - lower * upper_before[lane], equation.upper[lane],
                      std::abs(equation.diagonal[lane])});
    last_lower_.push_back(lower);
  }
}

const TridiagonalSystems::Batch &TridiagonalSystems::append(int length, int lanes, int factors) {
  const Batch &batch = batches_.emplace_back(Batch{length, lanes, lanes_, values_, factors});
  lanes_ += lanes;
  values_ += batch.size() + LineLayout::kSlack;
  return batch;
}

// Each slice is read, factorised and stored while it is in the cache. The last upper factors stay before the next.
void TridiagonalSystems::add_batch(int length, int lanes, const Read &read) {
  const Batch &batch = append(length, lanes, static_cast<int>(factors_.size()));
  Factors &factors = factors_.emplace_back();
  factors.diagonals = Buffer(3 * batch.size() * size_of(precision_));
  const int slice = slice_of(batch);
  const std::ptrdiff_t room = std::ptrdiff_t{slice} * lanes;
  rows_.resize(3 * room + lanes);
  const TridiagonalRows rows{rows_.data(), rows_.data() + room, rows_.data() + 2 * room + lanes};
  std::fill_n(rows.upper - lanes, lanes, Scalar{});
  Spikes spikes(lanes, chain_.periodic || chain_.place > 0);
  if (!spikes.faded) factors.spikes = Buffer(2 * batch.size() * size_of(precision_));
  for (int begin = 0; begin < length; begin += slice) {
    const int end = std::min(begin + slice, length);
    const int interior = std::min(end, interior_of(length)) - begin;
    const std::ptrdiff_t count = std::ptrdiff_t{interior} * lanes;
    read(begin, end, rows);
    factorise_tridiagonal(interior, lanes, rows);
    for (std::ptrdiff_t at = 0; at < count && !spikes.faded; at += lanes, ++factors.reach) {
      store(spikes.next_c.data(), lanes, spike_of(batch, C, factors.reach), precision_);
      spikes.step(rows.lower + at, rows.upper + at);
      store(spikes.last_v.data(), lanes, spike_of(batch, V, factors.reach), precision_);
    }
    std::byte *to = element(factors.diagonals.data(), std::ptrdiff_t{begin} * lanes, precision_);
    for (const Scalar *diagonal : {rows.lower, rows.diagonal, rows.upper})
      store(diagonal, count, std::exchange(to, element(to, batch.size(), precision_)), precision_);
    if (count > 0) std::copy_n(rows.upper + count - lanes, lanes, rows.upper - lanes);
    if (begin + interior < end)
      add_interface({rows.lower + count, rows.diagonal + count, rows.upper + count}, rows.upper - lanes, spikes, lanes);
  }
}

void TridiagonalSystems::repeat_batch(int earlier) {
  const Batch batch = batches_[earlier];
  append(batch.length, batch.lanes, batch.factors);
  if (!chain_.coupled()) return;
  repeat(parts_, batch.first_lane, batch.lanes);
  repeat(last_lower_, batch.first_lane, batch.lanes);
}

void TridiagonalSystems::finish() {
  rows_ = std::vector<Scalar>();
  if (!chain_.coupled()) return;
  interfaces_.emplace(chain_, std::exchange(parts_, {}));
  by_lane_ = Buffer(lanes_ * size_of(precision_));
}

int TridiagonalSystems::slice_of(const Batch &batch) const {
  return sliced_ ? ceil_div(kSliceValues, batch.lanes) : batch.length;
}

TridiagonalFactors TridiagonalSystems::diagonals_of(const Batch &batch) const {
  const std::byte *lower = factors_[batch.factors].diagonals.data();
  return {batch.lanes, lower, element(lower, batch.size(), precision_), element(lower, 2 * batch.size(), precision_)};
}

void TridiagonalSystems::eliminate(int index, std::byte *values, const Visit &fill) const {
  const Batch &batch = batches_[index];
  const TridiagonalKernels &kernel = tridiagonal_kernels(precision_);
  const TridiagonalFactors factors = diagonals_of(batch);
  const int slice = slice_of(batch);
  for (int begin = 0; begin < batch.length; begin += slice) {
    const int end = std::min(begin + slice, batch.length);
    fill(index, begin, end, values);
    kernel.eliminate(factors, begin, std::min(end, interior_of(batch.length)), values);
    if (const int reached = std::min(end, factors_[batch.factors].reach) - begin; reached > 0)
      kernel.add_weighted(reached, batch.lanes, spike_of(batch, C, begin),
                          element(values, std::ptrdiff_t{begin} * batch.lanes, precision_),
                          element(by_lane_.data(), batch.first_lane, precision_));
  }
}

void TridiagonalSystems::substitute(int index, std::byte *values, const Visit &use) const {
  const Batch &batch = batches_[index];
  const TridiagonalKernels &kernel = tridiagonal_kernels(precision_);
  const TridiagonalFactors factors = diagonals_of(batch);
  const int slice = slice_of(batch);
  for (int end = batch.length; end > 0; end -= slice) {
    const int begin = std::max(end - slice, 0);
    if (const int reached = std::min(end, factors_[batch.factors].reach) - begin; reached > 0)
      kernel.subtract_spike(reached, batch.lanes, spike_of(batch, V, begin),
                            element(by_lane_.data(), batch.first_lane, precision_),
                            element(values, std::ptrdiff_t{begin} * batch.lanes, precision_));
    kernel.substitute(factors, begin, std::min(end, batch.length - 1), values);
    use(index, begin, end, values);
  }
}

// Puts each lane's own interface in its last position, and notes the previous one.
void TridiagonalSystems::solve_interfaces(const Buffer &workspace) {
  std::vector<InterfaceTree::Pair> ends(lanes_);
  for (const Batch &batch : batches_) {
    const std::byte *values = element(workspace.data(), batch.first_value, precision_);
    const std::ptrdiff_t last = batch.size() - batch.lanes;
    for (std::ptrdiff_t lane = 0, at = batch.first_lane; lane < batch.lanes; ++lane, ++at) {
      const Scalar before = last > 0 ? value_at(values, last - batch.lanes + lane, precision_) : Scalar{};
      ends[at] = {value_at(by_lane_.data(), at, precision_),
                  value_at(values, last + lane, precision_) - last_lower_[at] * before};
    }
  }
  interfaces_->solve(ends);
  with_type(precision_, [&](auto zero) {
    using T = decltype(zero);
    for (const Batch &batch : batches_)
      for (std::ptrdiff_t lane = 0, at = batch.first_lane; lane < batch.lanes; ++lane, ++at) {
        by_lane_.as<T>()[at] = static_cast<T>(ends[at][0]);
        workspace.as<T>()[batch.first_value + batch.size() - batch.lanes + lane] = static_cast<T>(ends[at][1]);
      }
  });
}

void TridiagonalSystems::solve_batch(int index, Buffer &workspace, const Visit &fill, const Visit &use) const {
  reserve(workspace, batches_[index].size() + LineLayout::kSlack, precision_);
  eliminate(index, workspace.data(), fill);
  substitute(index, workspace.data(), use);
}

void TridiagonalSystems::solve(Buffer &workspace, const Visit &fill, const Visit &use, bool fill_first) {
  const auto count = static_cast<int>(batches_.size());
  if (!coupled() && !fill_first) {
    for (int b = 0; b < count; ++b) solve_batch(b, workspace, fill, use);
    return;
  }
  reserve(workspace, values_, precision_);
  const auto values_of = [&](int b) { return element(workspace.data(), batches_[b].first_value, precision_); };
  std::fill_n(by_lane_.data(), by_lane_.size(), std::byte{});
  for (int b = 0; b < count; ++b) eliminate(b, values_of(b), fill);
  if (coupled()) solve_interfaces(workspace);
  for (int b = count - 1; b >= 0; --b) substitute(b, values_of(b), use);
}

std::size_t TridiagonalSystems::bytes() const {
  std::size_t total = 0;
  for (const Factors &factors : factors_) total += factors.diagonals.size() + factors.spikes.size();
  return total;
}

}  // namespace gmg
