#include "solve/wall_lifting.hpp"

namespace gmg {
namespace {

// Smaller values of 1 - P 1, and of A 1 against the diagonal, are not due to a wall.
constexpr double kNoticeableAtWall = 0.01;

void fill_line(Field &field, int j, int k, const std::vector<Scalar> &values) {
  field.clear({j, k});
  deal_line(field.layout(), field.components(), values.data(), 1, field.line(j, k), field.precision());
}

void compute_residual(Level &level, int j, int k) {
  level.op.residual({j, k}, kNoParity, level.x, level.b, level.residual.data());
}

}  // namespace

WallLifting::WallLifting(Level &level, Level &coarse) : terms_(level.op.layout().lines()) {
  const LevelOperator &op = level.op;
  const LineLayout &layout = op.layout();
  const Box &box = op.box();
  const Precision precision = level.x.precision();
  const std::vector<Scalar> ones(std::size_t{1} * op.dof() * std::max(box.extent(0), coarse.op.box().extent(0)), 1);
  coarse.pipeline.add({Stage::Writes, [&](int j, int k) { fill_line(coarse.x, j, k, ones); }});
  coarse.pipeline.flush();
  level.transfer->start_interpolation(coarse.x);

  level.pipeline.add({Stage::Writes, [&](int j, int k) {
                        level.b.clear({j, k});
                        level.transfer->interpolate_span({j, k}, level.b, kNoParity);
                        std::vector<Scalar> coupled = ones;
                        for (int i = box.begin[0]; i < box.end[0]; ++i)
                          for (int a = 0; a < op.dof(); ++a) {
                            const std::ptrdiff_t position = a * layout.row() + layout.at(i);
                            const Scalar lack = 1.0 - value_at(level.b.line(j, k), position, precision);
                            if (std::abs(lack) < kNoticeableAtWall) continue;
                            if (op.fixed({i, j, k}, a)) {
                              coupled[(i - box.begin[0]) * op.dof() + a] = 0;
                            } else {
                              terms_[layout.line_index(j, k)].push_back(
                                  {position, lack, op.coefficient({i, j, k}, op.shape().first(a, a))});
                            }
                          }
                        level.b.clear({j, k});
                        fill_line(level.x, j, k, coupled);
                      }});
  level.pipeline.add({Stage::ReadsNeighbours, [&](int j, int k) {
                        compute_residual(level, j, k);
                        for (Term &term : terms_[layout.line_index(j, k)]) {
                          const Scalar sum = -value_at(level.residual.data(), term.position, precision);
                          term.factor =
                              std::abs(sum) > kNoticeableAtWall * std::abs(term.value) ? term.factor / sum : Scalar{};
                        }
                      }});
  level.pipeline.flush();
}

void WallLifting::add_to_solution(Level &level, bool kept_columns) {
  const auto terms_of = [this, &level](int j, int k) -> std::vector<Term> & {
    return terms_[level.op.layout().line_index(j, k)];
  };
  level.pipeline.add(
      {kept_columns ? Stage::ReadsNeighbours : Stage::Local, [&level, terms_of, kept_columns](int j, int k) {
         if (kept_columns) compute_residual(level, j, k);
         const std::byte *rhs = kept_columns ? level.residual.data() : level.b.line(j, k);
         for (Term &term : terms_of(j, k)) term.value = term.factor * value_at(rhs, term.position, level.b.precision());
       }});
  level.pipeline.add({Stage::Writes, [&level, terms_of](int j, int k) {
                        with_type(level.x.precision(), [&](auto zero) {
                          using T = decltype(zero);
                          for (const Term &term : terms_of(j, k))
                            reinterpret_cast<T *>(level.x.line(j, k))[term.position] = static_cast<T>(term.value);
                        });
                      }});
}

}  // namespace gmg
