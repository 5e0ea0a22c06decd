#include "transfer/stencil_transfer.hpp"

#include "support/aij_builder.hpp"
#include "transfer/matrix_transfer.hpp"

namespace gmg {

StencilTransfer::StencilTransfer(Coarsening coarsening, SharedWeights interpolation, SharedWeights restriction,
                                 Partition coarse, int dof, Precision precision)
    : ImageTransfer(coarsening.image, coarsening.image.ghost(), std::move(coarse), dof, precision),
      coarsening_(std::move(coarsening)),
      interpolation_(std::move(interpolation)),
      restriction_(std::move(restriction)),
      interpolation_terms_(terms_by_line(*interpolation_)),
      restriction_terms_(terms_by_line(*restriction_)),
      interpolation_kernels_(kernels(precision, interpolation_->lines.precision())),
      restriction_kernels_(kernels(precision, restriction_->lines.precision())),
      products_(std::max(interpolation_->offsets.size(), restriction_->offsets.size())) {}

inline const std::vector<StencilTransfer::Sum> &StencilTransfer::planned(Sums &sums, Plan plan, const Span &span,
                                                                         int left_out) {
  left_out_ = left_out;
  if (std::exchange(sums.left_out, left_out) != left_out)
    for (int line = 0; line < 4; ++line) sums.by_line[line] = (this->*plan)(line % 2, line / 2, left_out);
  return sums.by_line[2 * (span.k & 1) + (span.j & 1)];
}

// The first index and the count of the image's points, ghosts included, that a run of residuals adds to.
std::pair<int, int> StencilTransfer::reached_run(int run) const {
  const LineLayout &image = coarsening_.image;
  if (coarsening_.factor[0] == 1) return {image.first(run), image.count(run)};
  const auto [low, high] = std::minmax_element(restriction_->offsets.begin(), restriction_->offsets.end());
  int first = ceil_div(coarsening_.fine.box().begin[0] - (*high)[0], 2);
  int last = floor_div(coarsening_.fine.box().end[0] - 1 - (*low)[0], 2);
  if (!image.partition().periodic(0)) {
    first = std::max(first, 0);
    last = std::min(last, image.partition().size()[0] - 1);
  }
  return {first, last + 1 - first};
}

StencilTransfer::Terms StencilTransfer::terms_by_line(const Weights &weights) const {
  Terms terms;
  for (int parity = 0; parity < 4; ++parity) {
    for (int index = 0; index < static_cast<int>(weights.offsets.size()); ++index) {
      const Point &offset = weights.offsets[index];
      if ((parity % 2 - offset[1]) % coarsening_.factor[1] == 0 &&
          (parity / 2 - offset[2]) % coarsening_.factor[2] == 0)
        terms[parity].push_back({offset, index});
    }
    std::sort(terms[parity].begin(), terms[parity].end(), [](const Term &a, const Term &b) {
      return std::tie(a.offset[2], a.offset[1], a.offset[0]) < std::tie(b.offset[2], b.offset[1], b.offset[0]);
    });
  }
  return terms;
}

// A sum for each coarse line, component and run.
std::vector<StencilTransfer::Sum> StencilTransfer::plan_restriction(int j, int k, int solved) const {
  const LineLayout &image = coarsening_.image;
  const LineLayout &fine = coarsening_.fine;
  const std::ptrdiff_t weight_size = size_of(restriction_->lines.precision());
  const std::ptrdiff_t value_size = size_of(image_.precision());
  const std::vector<Term> &terms = terms_of(restriction_terms_, j, k);
  std::vector<Sum> sums;
  for (auto group = terms.begin(), end = group; group != terms.end(); group = end) {
    while (end != terms.end() && end->offset[1] == group->offset[1] && end->offset[2] == group->offset[2]) ++end;
    for (int a = 0; a < image_.components(); ++a)
      for (int run = 0; run < image.runs(); ++run) {
        const auto [first, count] = reached_run(run);
        Sum sum{count, (a * image.row() + image.at(first)) * value_size, {}};
        for (auto term = group; term != end; ++term) {
          const int i = coarsening_.factor[0] * first + term->offset[0];
          if (has_parity(i, j, k, solved)) continue;
          sum.parts.push_back({term->offset[1], term->offset[2],
                               (restriction_->slot(a, term->index) * image.row() + image.at(first)) * weight_size,
                               (a * fine.row() + fine.at(i)) * value_size});
        }
        if (!sum.parts.empty()) sums.push_back(std::move(sum));
      }
  }
  return sums;
}

// A sum for each component and run of the fine line.
std::vector<StencilTransfer::Sum> StencilTransfer::plan_interpolation(int j, int k, int overwritten) const {
  const LineLayout &image = coarsening_.image;
  const LineLayout &fine = coarsening_.fine;
  const std::ptrdiff_t weight_size = size_of(interpolation_->lines.precision());
  const std::ptrdiff_t value_size = size_of(image_.precision());
  std::vector<Sum> sums;
  for (int run = 0; run < 2; ++run) {
    const int i = fine.first(run);
    if (has_parity(i, j, k, overwritten) || fine.count(run) == 0) continue;
    for (int a = 0; a < image_.components(); ++a) {
      Sum &sum = sums.emplace_back(Sum{fine.count(run), (a * fine.row() + fine.at(i)) * value_size, {}});
      for (const Term &term : terms_of(interpolation_terms_, j, k)) {
        if ((i - term.offset[0]) % coarsening_.factor[0] != 0) continue;
        const std::ptrdiff_t start = image.at(coarse_index(0, i, term.offset[0]));
        sum.parts.push_back({term.offset[1], term.offset[2],
                             (interpolation_->slot(a, term.index) * image.row() + start) * weight_size,
                             (a * image.row() + start) * value_size});
      }
    }
  }
  return sums;
}

// The line is added to each coarse line that it reaches, ghosts included, so no residual is stored or exchanged.
void StencilTransfer::restrict_span(const Span &span, const std::byte *residual, int solved) {
  for (const Sum &sum : planned(restriction_sums_, &StencilTransfer::plan_restriction, span, solved)) {
    const int coarse_j = coarse_index(1, span.j, sum.parts[0].j);
    const int coarse_k = coarse_index(2, span.k, sum.parts[0].k);
    const std::byte *weights = restriction_->lines.line(coarse_j, coarse_k);
    std::byte *target = image_.line(coarse_j, coarse_k) + sum.target;
    ProductTerm *next = products_.data();
    for (const Sum::Part &part : sum.parts) *next++ = {weights + part.weight, residual + part.value};
    restriction_kernels_.accumulate(sum.count, products_.data(), static_cast<int>(sum.parts.size()), 0, true, target);
  }
}

void StencilTransfer::interpolate_span(const Span &span, Field &fine, int overwritten) {
  for (const Sum &sum : planned(interpolation_sums_, &StencilTransfer::plan_interpolation, span, overwritten)) {
    ProductTerm *next = products_.data();
    for (const Sum::Part &part : sum.parts) {
      const std::ptrdiff_t line =
          image_.layout().line_index(coarse_index(1, span.j, part.j), coarse_index(2, span.k, part.k));
      *next++ = {interpolation_->lines.line(line) + part.weight, image_.line(line) + part.value};
    }
    interpolation_kernels_.accumulate(sum.count, products_.data(), static_cast<int>(sum.parts.size()), 0, true,
                                      fine.line(span) + sum.target);
  }
}

void StencilTransfer::add_footprint(const Box &lines, ReadAhead &memory) const {
  const Point &factor = coarsening_.factor;
  if ((lines.begin[2] + 1) % factor[2] != 0) return;
  const int k = ceil_div(lines.begin[2], factor[2]);
  const Box coarse{{0, lines.begin[1] / factor[1], k}, {1, ceil_div(lines.end[1], factor[1]), k + 1}};
  // Rows of the other parity are read only if no colour is left out.
  const std::vector<Point> &offsets = interpolation_->offsets;
  const auto needed = [&](int slot) {
    const Point &offset = offsets[slot % offsets.size()];
    return factor[0] * factor[1] * factor[2] < 1 << count_of(coarsening_.fine.partition().axes()) ||
           !has_parity(offset[0], offset[1], offset[2], left_out_);
  };
  for (int first = 0, last = 0; first < interpolation_->lines.slots(); first = last + 1) {
    for (last = first; last < interpolation_->lines.slots() && needed(last);) ++last;
    if (last > first) interpolation_->lines.add_footprint(coarse, first, last, memory);
  }
}

// The matrix with a row for each fine unknown.
OwnedMat StencilTransfer::matrix_of(const Weights &weights, const Terms &terms) const {
  const int dof = image_.components();
  AijBuilder builder;
  coarsening_.fine.box().for_points([&](const Point &point) {
    for (int a = 0; a < dof; ++a) {
      for (const Term &term : terms_of(terms, point[1], point[2])) {
        if ((point[0] - term.offset[0]) % coarsening_.factor[0] != 0) continue;
        Point coarse{};
        for (int d = 0; d < 3; ++d) coarse[d] = coarse_index(d, point[d], term.offset[d]);
        const Scalar weight = weights.lines.value(coarse, weights.slot(a, term.index));
        if (weight != Scalar{} && coarse_.wrap(coarse)) builder.add(coarse_.number_of(coarse) * dof + a, weight);
      }
      builder.end_row();
    }
  });
  return builder.build(coarse_.comm(), static_cast<PetscInt>(coarse_.box().count() * dof), dof);
}

OwnedMat StencilTransfer::interpolation_matrix() const { return matrix_of(*interpolation_, interpolation_terms_); }

OwnedMat StencilTransfer::restriction_matrix() const {
  return transpose_of(matrix_of(*restriction_, restriction_terms_));
}

std::unique_ptr<Transfer> StencilTransfer::copy(Precision vectors, bool transposed) const {
  return std::make_unique<StencilTransfer>(coarsening_, transposed ? restriction_ : interpolation_,
                                           transposed ? interpolation_ : restriction_, coarse_, image_.components(),
                                           vectors);
}

std::size_t StencilTransfer::bytes() const {
  return image_.bytes() + interpolation_->lines.bytes() +
         (restriction_ == interpolation_ ? 0 : restriction_->lines.bytes());
}

double StencilTransfer::work() const {
  const Point &factor = coarsening_.factor;
  return static_cast<double>(interpolation_->offsets.size() + restriction_->offsets.size()) /
         (factor[0] * factor[1] * factor[2]);
}

}  // namespace gmg
