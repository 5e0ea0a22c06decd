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
    : chain_(std::move(chain)), precision_(precision), sliced_(sliced), messages_(chain_.comm) {}
TridiagonalSystems::TridiagonalSystems(TridiagonalSystems &&) noexcept = default;
TridiagonalSystems::~TridiagonalSystems() = default;

std::byte *TridiagonalSystems::spike_of(const Batch &batch, Spike which, int position) const {
  return element(factors_[batch.factors].spikes.data(), which * batch.size() + std::ptrdiff_t{position} * batch.lanes,
                 precision_);
}

void TridiagonalSystems::add_interface(const TridiagonalRows &equation, const Scalar *upper_before,
                                       const Spikes &spikes, int lanes) {
  for (int lane = 0; lane < lanes; ++lane) {
    const Scalar lower = equation.lower[lane];
    ends_.insert(ends_.end(), {-lower * spikes.last_v[lane], equation.diagonal[lane] - lower * upper_before[lane],
                               equation.upper[lane], spikes.first_v[lane], -spikes.next_c[lane]});
    last_lower_.push_back(lower);
    scale_.push_back(std::abs(equation.diagonal[lane]));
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
  repeat(ends_, batch.first_lane * kEnds, std::ptrdiff_t{batch.lanes} * kEnds);
  repeat(last_lower_, batch.first_lane, batch.lanes);
  repeat(scale_, batch.first_lane, batch.lanes);
}

// Every rank's values, one rank after another.
std::vector<Scalar> TridiagonalSystems::gathered(const std::vector<Scalar> &own) {
  if (chain_.ranks.size() == 1) return own;
  const std::size_t bytes = own.size() * sizeof(Scalar);
  std::vector<const Scalar *> arrivals;
  for (const int rank : chain_.ranks) {
    std::copy(own.begin(), own.end(), reinterpret_cast<Scalar *>(messages_.to(rank, bytes)));
    arrivals.push_back(reinterpret_cast<const Scalar *>(messages_.from(rank, bytes)));
  }
  messages_.exchange();
  std::vector<Scalar> all;
  for (const Scalar *arrival : arrivals) all.insert(all.end(), arrival, arrival + own.size());
  return all;
}

void TridiagonalSystems::finish() {
  rows_ = std::vector<Scalar>();
  if (!chain_.coupled()) return;
  ends_ = gathered(ends_);
  by_lane_ = Buffer(lanes_ * size_of(precision_));
  const int parts = static_cast<int>(chain_.ranks.size());
  const auto equation = [&](std::ptrdiff_t at) {
    const Scalar *own = &ends_[at * kEnds];
    const Scalar *next = &ends_[(at + lanes_) % (parts * lanes_) * kEnds];
    return std::array{own[Lower], own[Diagonal] - own[Upper] * next[FirstV], -own[Upper] * next[FirstW]};
  };
  // A single part is its own neighbour on both sides.
  for (std::ptrdiff_t lane = 0; parts == 1 && lane < lanes_; ++lane) {
    const auto [lower, diagonal, upper] = equation(lane);
    const Scalar pivot = lower + diagonal + upper;
    ends_[lane * kEnds + Diagonal] = std::abs(pivot) > kVanishingPivot * scale_[lane] ? 1.0 / pivot : Scalar{};
  }
  if (parts == 1 || lanes_ == 0) return;
  const Chain alone{chain_.comm, {chain_.ranks[chain_.place]}, 0, chain_.periodic};
  interfaces_ = std::make_unique<TridiagonalSystems>(alone, Precision::Double, false);
  interfaces_->add_batch(parts, static_cast<int>(lanes_), [&](int /*begin*/, int /*end*/, const TridiagonalRows &rows) {
    for (std::ptrdiff_t at = 0; at < parts * lanes_; ++at)
      std::tie(rows.lower[at], rows.diagonal[at], rows.upper[at]) = std::tuple_cat(equation(at));
  });
  interfaces_->finish();
}

// `ends` holds, for each lane, the interface's right-hand side after elimination, and the sum of c_i g_i.
std::vector<Scalar> TridiagonalSystems::interface_values(const std::vector<Scalar> &ends) {
  const std::vector<Scalar> all = gathered(ends);
  const auto count = static_cast<std::ptrdiff_t>(all.size() / 2);
  std::vector<Scalar> z(count);
  for (std::ptrdiff_t at = 0; at < count; ++at) {
    z[at] = all[2 * at] - ends_[at * kEnds + Upper] * all[2 * ((at + lanes_) % count) + 1];
    if (!interfaces_) z[at] *= ends_[at * kEnds + Diagonal];
  }
  if (interfaces_)
    interfaces_->solve(
        interface_workspace_,
        [&](int, int, int, std::byte *values) { std::copy(z.begin(), z.end(), reinterpret_cast<Scalar *>(values)); },
        [&](int, int, int, std::byte *values) {
          std::copy_n(reinterpret_cast<const Scalar *>(values), count, z.begin());
        });
  return z;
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
  std::vector<Scalar> ends(2 * lanes_);
  for (const Batch &batch : batches_) {
    const std::byte *values = element(workspace.data(), batch.first_value, precision_);
    const std::ptrdiff_t last = batch.size() - batch.lanes;
    for (std::ptrdiff_t lane = 0, at = batch.first_lane; lane < batch.lanes; ++lane, ++at) {
      const Scalar before = last > 0 ? value_at(values, last - batch.lanes + lane, precision_) : Scalar{};
      ends[2 * at] = value_at(values, last + lane, precision_) - last_lower_[at] * before;
      ends[2 * at + 1] = value_at(by_lane_.data(), at, precision_);
    }
  }
  const std::vector<Scalar> z = interface_values(ends);
  const int previous = modulo(chain_.place - 1, static_cast<int>(chain_.ranks.size()));
  store(z.data() + previous * lanes_, lanes_, by_lane_.data(), precision_);
  for (const Batch &batch : batches_)
    store(z.data() + chain_.place * lanes_ + batch.first_lane, batch.lanes,
          element(workspace.data(), batch.first_value + batch.size() - batch.lanes, precision_), precision_);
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
