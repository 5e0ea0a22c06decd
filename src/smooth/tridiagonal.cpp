#include "smooth/tridiagonal.hpp"

#include "grid/layout.hpp"
#include "stencil/setup_kernels.hpp"

namespace gmg {
namespace {

constexpr double kVanishingPivot = 1e-10;

Scalar inverse_pivot(Scalar pivot, double scale) {
  return std::abs(pivot) > kVanishingPivot * scale ? 1.0 / pivot : Scalar{};
}

// Thomas's algorithm for the first `length` positions.
void factorise(const TridiagonalRows &rows, int length, Scalar *factors) {
  Scalar *lower = factors;
  Scalar *inverse = lower + rows.size();
  Scalar *upper = inverse + rows.size();
  const std::ptrdiff_t lanes = rows.lanes;
  std::copy(rows.lower.begin(), rows.lower.end(), lower);
  for (std::ptrdiff_t i = 0; i < length * lanes; ++i) {
    const Scalar pivot = rows.diagonal[i] - (i < lanes ? Scalar{} : lower[i] * upper[i - lanes]);
    inverse[i] = inverse_pivot(pivot, std::abs(rows.diagonal[i]));
    upper[i] = rows.upper[i] * inverse[i];
  }
}

}  // namespace

TridiagonalSystems::TridiagonalSystems(Chain chain, Precision precision)
    : chain_(std::move(chain)), precision_(precision), messages_(chain_.comm) {}
TridiagonalSystems::TridiagonalSystems(TridiagonalSystems &&) noexcept = default;
TridiagonalSystems::~TridiagonalSystems() = default;

TridiagonalBatch TridiagonalSystems::interior_of(const Batch &batch, const std::byte *factors,
                                                 Precision precision) const {
  const std::ptrdiff_t size = std::ptrdiff_t{batch.length} * batch.lanes;
  return {batch.length - (chain_.coupled() ? 1 : 0), batch.lanes, factors, element(factors, size, precision),
          element(factors, 2 * size, precision)};
}

void TridiagonalSystems::add_spikes(const TridiagonalRows &rows, const Batch &batch, Scalar *factors) {
  const std::ptrdiff_t lanes = rows.lanes;
  const std::ptrdiff_t last = (rows.length - 1) * lanes;
  const bool has_interior = rows.length > 1;
  Scalar *v = factors + 3 * rows.size();
  Scalar *w = v + rows.size();
  if (has_interior) {
    std::copy_n(rows.lower.begin(), lanes, v);
    std::copy_n(rows.upper.begin() + last - lanes, lanes, w + last - lanes);
    const TridiagonalBatch interior =
        interior_of(batch, reinterpret_cast<const std::byte *>(factors), Precision::Double);
    for (Scalar *spike : {v, w}) kernels(Precision::Double, Precision::Double).solve_tridiagonal(interior, spike);
  }
  std::fill_n(w + last, lanes, Scalar{-1});
  for (std::ptrdiff_t lane = 0; lane < lanes; ++lane) {
    const std::ptrdiff_t at = last + lane;
    const Scalar lower = rows.lower[at];
    ends_.insert(ends_.end(), {has_interior ? -lower * v[at - lanes] : lower,
                               rows.diagonal[at] - (has_interior ? lower * w[at - lanes] : Scalar{}), rows.upper[at],
                               v[lane], w[lane]});
    last_lower_.push_back(has_interior ? lower : Scalar{});
    scale_.push_back(std::abs(rows.diagonal[at]));
  }
  // Spikes decay exponentially; subnormal numbers would slow every solve.
  for (Scalar *spike = v; spike != w + rows.size(); ++spike)
    if (std::abs(*spike) < 1e-20) *spike = 0;
}

void TridiagonalSystems::add_batch(const TridiagonalRows &rows) {
  const std::size_t size = rows.size() * (chain_.coupled() ? 5 : 3);
  Batch batch{rows.length, rows.lanes, lanes_, values_, Buffer::zeroed(size * sizeof(Scalar))};
  auto *factors = batch.factors.as<Scalar>();
  factorise(rows, rows.length - (chain_.coupled() ? 1 : 0), factors);
  if (chain_.coupled()) add_spikes(rows, batch, factors);
  if (precision_ == Precision::Single) {
    Buffer narrow(size * sizeof(ShortScalar));
    setup_kernels().narrow(static_cast<std::ptrdiff_t>(size), factors, narrow.as<ShortScalar>());
    batch.factors = std::move(narrow);
  }
  lanes_ += rows.lanes;
  values_ += static_cast<std::ptrdiff_t>(rows.size()) + Layout::kSlack;
  batches_.push_back(std::move(batch));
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
  if (!chain_.coupled()) return;
  ends_ = gathered(ends_);
  const int parts = static_cast<int>(chain_.ranks.size());
  TridiagonalRows rows(parts, static_cast<int>(lanes_));
  for (std::ptrdiff_t at = 0; at < parts * lanes_; ++at) {
    const Scalar *own = &ends_[at * kEnds];
    const Scalar *next = &ends_[(at + lanes_) % (parts * lanes_) * kEnds];
    rows.lower[at] = own[Lower];
    rows.diagonal[at] = own[Diagonal] - own[Upper] * next[FirstV];
    rows.upper[at] = -own[Upper] * next[FirstW];
    // A single part is its own neighbour on both sides.
    if (parts == 1)
      ends_[at * kEnds + Diagonal] = inverse_pivot(rows.lower[at] + rows.diagonal[at] + rows.upper[at], scale_[at]);
  }
  if (parts == 1) return;
  Chain alone;
  alone.periodic = chain_.periodic;
  interfaces_ = std::make_unique<TridiagonalSystems>(alone, Precision::Double);
  interfaces_->add_batch(rows);
  interfaces_->finish();
}

// `ends` holds, for each lane, the interface's right-hand side after elimination, and the first local solution value.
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
        [&](int, std::byte *values) { std::copy(z.begin(), z.end(), reinterpret_cast<Scalar *>(values)); },
        [&](int, std::byte *values) { std::copy_n(reinterpret_cast<const Scalar *>(values), count, z.begin()); });
  return z;
}

void TridiagonalSystems::solve(Buffer &workspace, const Visit &fill, const Visit &use, bool fill_first) {
  const bool coupled = chain_.coupled();
  const bool held = coupled || fill_first;
  std::ptrdiff_t needed = held ? values_ : 0;
  for (const Batch &batch : batches_)
    needed = std::max(needed, std::ptrdiff_t{batch.length} * batch.lanes + Layout::kSlack);
  if (workspace.size() < static_cast<std::size_t>(needed * size_of(precision_)))
    workspace = Buffer::zeroed(needed * size_of(precision_));
  const Kernels &kernel = kernels(precision_, precision_);
  std::vector<Scalar> ends;
  for (int b = 0; b < static_cast<int>(batches_.size()); ++b) {
    const Batch &batch = batches_[b];
    std::byte *values = element(workspace.data(), held ? batch.first_value : 0, precision_);
    fill(b, values);
    kernel.solve_tridiagonal(interior_of(batch, batch.factors.data(), precision_), values);
    if (!held) use(b, values);
    const std::ptrdiff_t last = std::ptrdiff_t{batch.length - 1} * batch.lanes;
    for (std::ptrdiff_t lane = 0; coupled && lane < batch.lanes; ++lane) {
      const Scalar before = last > 0 ? value_at(values, last - batch.lanes + lane, precision_) : Scalar{};
      ends.push_back(value_at(values, last + lane, precision_) - last_lower_[batch.first_lane + lane] * before);
      ends.push_back(last > 0 ? value_at(values, lane, precision_) : Scalar{});
    }
  }
  for (int b = 0; held && !coupled && b < static_cast<int>(batches_.size()); ++b)
    use(b, element(workspace.data(), batches_[b].first_value, precision_));
  if (!coupled) return;

  const std::vector<Scalar> z = interface_values(ends);
  const int previous = modulo(chain_.place - 1, static_cast<int>(chain_.ranks.size()));
  with_type(precision_, [&](auto zero) {
    using T = decltype(zero);
    std::vector<T> z_previous(lanes_);
    std::vector<T> z_own(lanes_);
    for (std::ptrdiff_t lane = 0; lane < lanes_; ++lane) {
      z_previous[lane] = static_cast<T>(z[previous * lanes_ + lane]);
      z_own[lane] = static_cast<T>(z[chain_.place * lanes_ + lane]);
    }
    for (int b = 0; b < static_cast<int>(batches_.size()); ++b) {
      const Batch &batch = batches_[b];
      const std::ptrdiff_t size = std::ptrdiff_t{batch.length} * batch.lanes;
      T *g = workspace.as<T>() + batch.first_value;
      const T *v = batch.factors.as<T>() + 3 * size;
      const T *w = v + size;
      const T *left = z_previous.data() + batch.first_lane;
      const T *own = z_own.data() + batch.first_lane;
      std::fill_n(g + size - batch.lanes, batch.lanes, T{});
      for (std::ptrdiff_t at = 0; at < size; at += batch.lanes)
        for (std::ptrdiff_t lane = 0; lane < batch.lanes; ++lane)
          g[at + lane] -= v[at + lane] * left[lane] + w[at + lane] * own[lane];
      use(b, reinterpret_cast<std::byte *>(g));
    }
  });
}

std::size_t TridiagonalSystems::bytes() const {
  std::size_t total = 0;
  for (const Batch &batch : batches_) total += batch.factors.size();
  return total;
}

}  // namespace gmg
