#include "smooth/interface_tree.hpp"

#include "smooth/tridiagonal_kernels.hpp"

namespace gmg {
namespace {

// Who has the stretch of the parts begin <= q < end: the owner of the last unknown of its lower half.
int holder_of(int begin, int end) { return end - begin == 1 ? begin : (begin + end) / 2 - 1; }

Scalar inverse_of(Scalar pivot, double scale) {
  return std::abs(pivot) > kVanishingPivot * scale ? 1.0 / pivot : Scalar{};
}

}  // namespace

template <class T>
void InterfaceTree::send(int place, const std::vector<T> &values) {
  std::copy(values.begin(), values.end(), reinterpret_cast<T *>(messages_.to(chain_.ranks[place], lines_ * sizeof(T))));
}

template <class T>
const T *InterfaceTree::expect(int place) {
  return reinterpret_cast<const T *>(messages_.from(chain_.ranks[place], lines_ * sizeof(T)));
}

// Hands in this rank's part, and returns the two stretches that it is to join.
template <class T>
std::array<const T *, 2> InterfaceTree::gather(const std::vector<T> &own) {
  std::array<const T *, 2> halves{};
  if (leaf_parent_) send(*leaf_parent_, own);
  if (children_) halves = {expect<T>((*children_)[0]), expect<T>((*children_)[1])};
  messages_.exchange();
  return halves;
}

InterfaceTree::InterfaceTree(Chain chain, const std::vector<Stretch> &parts)
    : chain_(std::move(chain)), messages_(chain_.comm), lines_(parts.size()) {
  for (int begin = 0, end = static_cast<int>(chain_.ranks.size()); end - begin > 1;) {
    const int holder = holder_of(begin, end);
    if (holder == chain_.place) {
      children_ = {holder_of(begin, holder + 1), holder_of(holder + 1, end)};
      joint_parent_ = leaf_parent_;
    }
    leaf_parent_ = holder;
    (chain_.place <= holder ? end : begin) = holder + 1;
  }

  std::vector<Stretch> joined = parts;
  const auto [left, right] = gather(parts);
  for (std::size_t n = 0; children_ && n < lines_; ++n) {
    const Stretch &a = left[n];
    const Stretch &b = right[n];
    const Scalar inverse = inverse_of(a.diagonal - a.upper * b.v, a.scale);
    const Scalar alpha = inverse * a.lower;
    const Scalar beta = -inverse * a.upper * b.w;
    joints_.push_back({inverse, a.upper, alpha, beta, a.w, b.lower});
    joined[n] = {a.v - a.w * alpha, -a.w * beta, -b.lower * alpha, b.diagonal - b.lower * beta, b.upper, b.scale};
  }
  if (joint_parent_) {
    send(*joint_parent_, joined);
    messages_.exchange();
  } else if (children_ || !leaf_parent_) {
    for (const Stretch &line : joined)
      closures_.push_back(
          {inverse_of(line.lower + line.diagonal - line.upper * (line.v + line.w), line.scale), line.upper});
  }
}

void InterfaceTree::solve(std::vector<Pair> &values) {
  const auto [left, right] = gather(values);
  std::vector<Scalar> inner(joints_.size());
  for (std::size_t n = 0; n < joints_.size(); ++n) {
    const Joint &joint = joints_[n];
    inner[n] = joint.inverse * (left[n][1] - joint.upper * right[n][0]);
    values[n] = {left[n][0] - joint.left_w * inner[n], right[n][1] - joint.right_lower * inner[n]};
  }
  for (std::size_t n = 0; n < closures_.size(); ++n)
    values[n].fill(closures_[n].inverse * (values[n][1] - closures_[n].upper * values[n][0]));
  if (joint_parent_) {
    send(*joint_parent_, values);
    const Pair *const ends = expect<Pair>(*joint_parent_);
    messages_.exchange();
    values.assign(ends, ends + lines_);
  }
  if (children_) {
    std::vector<Pair> upper = values;
    for (std::size_t n = 0; n < lines_; ++n)
      values[n][1] = upper[n][0] = inner[n] - joints_[n].alpha * values[n][0] - joints_[n].beta * values[n][1];
    send((*children_)[0], values);
    send((*children_)[1], upper);
  }
  if (!leaf_parent_) return;
  const Pair *const ends = expect<Pair>(*leaf_parent_);
  messages_.exchange();
  values.assign(ends, ends + lines_);
}

}  // namespace gmg
