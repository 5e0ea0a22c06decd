// Highway compiles this file once for each instruction set, and picks one at run time.
#include "stencil/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stencil/kernels.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include "stencil/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gmg::HWY_NAMESPACE {
namespace {

constexpr std::size_t kCacheLine = 64;

// Asks for the coefficients that the next line will most likely need in place of these.
template <class V, int kWidth, class C>
HWY_INLINE void fetch_next(const StencilRun &run, const C *block) {
  const auto *const next = opaque(reinterpret_cast<const char *>(block + run.next));
  for (std::size_t at = 0; at < kWidth * Simd<V>::kLanes * sizeof(C); at += kCacheLine) __builtin_prefetch(next + at);
}

// r -= A x for the points of a run from number i on, whose own values are at `own`. Returns those.
template <class C, class V, int kWidth>
HWY_INLINE Block<V, kWidth> subtract_stencil(Block<V, kWidth> &r, const StencilRun &run, const std::byte *const *lines,
                                             const V *own, std::ptrdiff_t i) {
  using P = Simd<V>;
  constexpr std::ptrdiff_t n = P::kLanes;
  const C *const sums = opaque(reinterpret_cast<const C *>(lines[0]) + run.sums + i);
  fetch_next<V, kWidth>(run, sums);
  Block<V, kWidth> centre;
  for (int v = 0; v < kWidth; ++v) {
    centre.vectors[v] = P::load(own + v * n);
    r.vectors[v] = P::subtract_product(r.vectors[v], P::load(sums + v * n), centre.vectors[v]);
  }
  for (const Coupling *term = run.couplings; term != run.couplings + run.neighbours; ++term) {
    const C *const a = opaque(reinterpret_cast<const C *>(lines[term->line]) + term->coefficient + i);
    const V *const y = opaque(own + term->neighbour);
    fetch_next<V, kWidth>(run, a);
    for (int v = 0; v < kWidth; ++v)
      r.vectors[v] = P::add_product(r.vectors[v], P::load(a + v * n), P::minus(centre.vectors[v], P::load(y + v * n)));
  }
  return centre;
}

template <class V, class C>
struct EquationSweep {
  using P = Simd<V>;

  template <int kWidth>
  HWY_INLINE void block(std::ptrdiff_t i, std::ptrdiff_t last) const {
    constexpr std::ptrdiff_t n = P::kLanes;
    Block<V, kWidth> r;
    for (int v = 0; v < kWidth; ++v) r.vectors[v] = P::load(b + i + v * n);
    for (int s = 0; s < run.blocks; ++s)
      subtract_stencil<C>(r, run.stencils[s], lines, opaque(x + run.columns[s] + i), i);
    for (int v = 0; steps != nullptr && v < kWidth; ++v)
      r.vectors[v] =
          P::add_product(P::load(out + i + v * n), P::times(P::all(weight), P::load(steps + i + v * n)), r.vectors[v]);
    r.store(opaque(out + i), last);
  }

  EquationRun run;
  const std::byte *const *lines;
  const V *x;
  const V *b;
  const V *steps;
  V weight;
  V *out;
};

// The residual or the relaxed values, from each point's own coefficients.
template <class V, class C, bool kRelax>
struct VaryingSweep {
  using P = Simd<V>;

  HWY_INLINE const C *line(std::ptrdiff_t index) const { return reinterpret_cast<const C *>(lines[index]); }

  template <int kWidth>
  HWY_INLINE void block(std::ptrdiff_t i, std::ptrdiff_t last) const {
    constexpr std::ptrdiff_t n = P::kLanes;
    const V *const rhs = opaque(b + i);
    Block<V, kWidth> r;
    for (int v = 0; v < kWidth; ++v) r.vectors[v] = P::load(rhs + v * n);
    [[maybe_unused]] const Block<V, kWidth> centre = subtract_stencil<C>(r, run, lines, opaque(x + i), i);
    if constexpr (kRelax) {
      const C *const inverse = opaque(line(0) + run.inverse + i);
      fetch_next<V, kWidth>(run, inverse);
      for (int v = 0; v < kWidth; ++v)
        r.vectors[v] =
            P::add_product(centre.vectors[v], P::times(P::all(weight), P::load(inverse + v * n)), r.vectors[v]);
    }
    r.store(opaque(out + i), last);
  }

  const StencilRun &run;
  const std::byte *const *lines;
  const V *x;
  const V *b;
  V weight;
  V *out;
};

// The same for so few terms that their addresses stay in registers.
template <class V, class C, bool kRelax, int kTerms>
HWY_INLINE void sweep_narrow(const VaryingSweep<V, C, kRelax> &sweep) {
  using P = Simd<V>;
  const StencilRun &run = sweep.run;
  const C *couplings[kTerms + 1];
  const V *neighbours[kTerms + 1];
  for (int t = 0; t < kTerms; ++t) {
    couplings[t] = opaque(sweep.line(run.couplings[t].line) + run.couplings[t].coefficient);
    neighbours[t] = opaque(sweep.x + run.couplings[t].neighbour);
  }
  const C *const sums = opaque(sweep.line(0) + run.sums);
  const C *const inverse = opaque(sweep.line(0) + run.inverse);
  V *const out = sweep.out;
  const V *const x = kRelax ? out : sweep.x;
  const V *const b = sweep.b;
  const auto weight = P::all(sweep.weight);
  const std::ptrdiff_t count = run.count;
  const auto result = [&](std::ptrdiff_t i) HWY_ATTR {
    const auto centre = P::load(x + i);
    auto r = P::subtract_product(P::load(b + i), P::load(sums + i), centre);
    for (int t = 0; t < kTerms; ++t)
      r = P::add_product(r, P::load(couplings[t] + i), P::minus(centre, P::load(neighbours[t] + i)));
    return kRelax ? P::add_product(centre, P::times(weight, P::load(inverse + i)), r) : r;
  };
  if (count < P::kLanes) return store_each(count, out, result);
  // The last vector overlaps the one before. One that spilled into the next run would stall the loads from there.
  const std::ptrdiff_t tail = count - P::kLanes;
  const auto last = result(tail);
  for (std::ptrdiff_t i = 0; i < tail; i += P::kLanes) P::store(result(i), out + i);
  P::store(last, out + tail);
}

// Calls work with the count of terms as a type, if it is that of a narrow stencil, and else with kAnyTerms.
constexpr int kAnyTerms = -1;

template <class Work>
HWY_INLINE void with_terms(int neighbours, const Work &work) {
  switch (neighbours) {
    case 0: return work(std::integral_constant<int, 0>());
    case 4: return work(std::integral_constant<int, 4>());
    case 6: return work(std::integral_constant<int, 6>());
    case 8: return work(std::integral_constant<int, 8>());
    default: return work(std::integral_constant<int, kAnyTerms>());
  }
}

template <int kTerms, class V, class C, bool kRelax>
HWY_INLINE void sweep_varying(const VaryingSweep<V, C, kRelax> &sweep) {
  if constexpr (kTerms == kAnyTerms) {
    for_blocks<V>(sweep.run.count, sweep);
  } else {
    sweep_narrow<V, C, kRelax, kTerms>(sweep);
  }
}

// The same from a table. The run's last vector ends with its last point, and so overlaps the one before.
template <class V, bool kRelax>
struct UniformSweep {
  using P = Simd<V>;
  static constexpr std::ptrdiff_t n = P::kLanes;
  static constexpr bool kDifferences = !std::is_same_v<V, Scalar>;
  // As many as the registers hold.
  static constexpr int kWidest = kDifferences ? 6 : 10;

  using Vector = typename P::Vector;
  static HWY_INLINE Vector with_term(Vector residual, Vector a, Vector centre, Vector neighbour) {
    return kDifferences ? P::add_product(residual, a, P::minus(centre, neighbour))
                        : P::subtract_product(residual, a, neighbour);
  }

  template <int kWidth, bool kLast>
  HWY_INLINE void block(std::ptrdiff_t i) const {
    const std::ptrdiff_t tail = kLast ? run.count - n - i : (kWidth - 1) * n;
    const auto at = [tail](int v) { return v + 1 < kWidth ? v * n : tail; };
    // Each vector's place in a row of the table.
    const auto part = [first = i == 0 ? 0 : n](int v) { return v == 0 ? first : kLast && v + 1 == kWidth ? 2 * n : n; };
    const V *const own = opaque(x + i);
    const V *const rhs = opaque(b + i);
    Block<V, kWidth> centre;
    Block<V, kWidth> r;
    for (int v = 0; v < kWidth; ++v) {
      centre.vectors[v] = P::load(own + at(v));
      r.vectors[v] =
          P::subtract_product(P::load(rhs + at(v)), P::load(table + 3 * n * kCentreRow + part(v)), centre.vectors[v]);
    }
    const V *row = table + 3 * n * kFirstCouplingRow;
    for (const Coupling *term = run.couplings; term != run.couplings + run.neighbours; ++term, row += 3 * n) {
      const V *const y = opaque(own + term->neighbour);
      for (int v = 0; v < kWidth; ++v)
        r.vectors[v] = with_term(r.vectors[v], P::load(row + part(v)), centre.vectors[v], P::load(y + at(v)));
    }
    // Loading the centre again saves its registers.
    const V *const again = opaque(x + i);
    for (int v = 0; kRelax && v < kWidth; ++v)
      r.vectors[v] =
          P::add_product(kDifferences ? centre.vectors[v] : P::load(again + at(v)),
                         P::times(P::all(weight), P::load(table + 3 * n * kInverseRow + part(v))), r.vectors[v]);
    V *const to = opaque(out + i);
    for (int v = 0; v < kWidth; ++v) P::store(r.vectors[v], to + at(v));
  }

  template <int kWidth>
  HWY_INLINE void last_block(std::ptrdiff_t i) const {
    if constexpr (kWidth > 3) {
      if (run.count - i <= (kWidth - 1) * n) return last_block<kWidth - 1>(i);
    }
    block<kWidth, true>(i);
  }

  HWY_INLINE void sweep() const {
    std::ptrdiff_t i = 0;
    for (; run.count - i > kWidest * n; i += (kWidest - 2) * n) block<kWidest - 2, false>(i);
    for (; n == 1 && run.count - i > 3; ++i) block<1, false>(i);
    last_block<n == 1 ? 3 : kWidest>(i);
  }

  const StencilRun &run;
  const V *table;
  const V *x;
  const V *b;
  V weight;
  V *out;
};

// The same for so few terms that the stencil and the neighbours' addresses stay in registers.
template <class V, bool kRelax, int kTerms>
class NarrowSweep {
 public:
  HWY_INLINE explicit NarrowSweep(const UniformSweep<V, kRelax> &sweep) : sweep_(sweep) {
    for (int t = 0; t < kTerms; ++t) neighbours_[t] = opaque(sweep.x + sweep.run.couplings[t].neighbour);
  }

  HWY_INLINE void sweep() const {
    V *const out = sweep_.out;
    const std::ptrdiff_t tail = sweep_.run.count - n;
    P::store(result(stencil(0), 0), out);
    const Stencil core = stencil(n);
    std::ptrdiff_t i = n;
    for (; i + 2 * n <= tail; i += 2 * n) Block<V, 2>{{result(core, i), result(core, i + n)}}.store(out + i, n);
    for (; i + n <= tail; i += n) P::store(result(core, i), out + i);
    const Vector last = result(stencil(2 * n), tail);
    if (i < tail) P::store(result(core, i), out + i);
    P::store(last, out + tail);
  }

 private:
  using P = Simd<V>;
  using Vector = typename P::Vector;
  static constexpr std::ptrdiff_t n = P::kLanes;
  struct Stencil {
    Vector centre;
    Vector step;
    Vector couplings[kTerms];
  };

  HWY_INLINE Stencil stencil(std::ptrdiff_t part) const {
    const V *const column = sweep_.table + part;
    Stencil loaded;
    loaded.centre = P::load(column + 3 * n * kCentreRow);
    loaded.step = P::times(P::all(sweep_.weight), P::load(column + 3 * n * kInverseRow));
    for (int t = 0; t < kTerms; ++t) loaded.couplings[t] = P::load(column + 3 * n * (kFirstCouplingRow + t));
    return loaded;
  }

  HWY_INLINE Vector result(const Stencil &stencil, std::ptrdiff_t i) const {
    const Vector centre = P::load(sweep_.x + i);
    Vector r = P::subtract_product(P::load(sweep_.b + i), stencil.centre, centre);
    for (int t = 0; t < kTerms; ++t)
      r = UniformSweep<V, kRelax>::with_term(r, stencil.couplings[t], centre, P::load(neighbours_[t] + i));
    return kRelax ? P::add_product(centre, stencil.step, r) : r;
  }

  const UniformSweep<V, kRelax> &sweep_;
  const V *neighbours_[kTerms];
};

// Its callers share one copy, which is long to compile.
template <class V, bool kRelax>
HWY_NOINLINE void sweep_any_uniform(const UniformSweep<V, kRelax> sweep) {
  sweep.sweep();
}

template <int kTerms, class V, bool kRelax>
HWY_INLINE void sweep_uniform(const UniformSweep<V, kRelax> &sweep) {
  if constexpr (kTerms > 0) {
    NarrowSweep<V, kRelax, kTerms>(sweep).sweep();
  } else {
    sweep_any_uniform(sweep);
  }
}

template <class V, class C>
void residual(const StencilRun &run, const std::byte *const *lines, const void *x, const void *b, void *out) {
  const VaryingSweep<V, C, false> sweep{
      run, lines, static_cast<const V *>(x), static_cast<const V *>(b), 1, static_cast<V *>(out)};
  with_terms(run.neighbours, [&](auto terms) HWY_ATTR { sweep_varying<decltype(terms)::value>(sweep); });
}

template <class V>
void uniform_residual(const StencilRun &run, const void *table, const void *x, const void *b, void *out) {
  const UniformSweep<V, false> sweep{
      run, static_cast<const V *>(table), static_cast<const V *>(x), static_cast<const V *>(b),
      1,   static_cast<V *>(out)};
  with_terms(run.neighbours, [&](auto terms) HWY_ATTR { sweep_uniform<decltype(terms)::value>(sweep); });
}

template <class V, class C>
void equation(const EquationRun &run, const std::byte *const *lines, const void *x, const void *b, const void *steps,
              double weight, void *out) {
  for_blocks<V>(run.stencils[0].count,
                EquationSweep<V, C>{run, lines, static_cast<const V *>(x), static_cast<const V *>(b),
                                    static_cast<const V *>(steps), static_cast<V>(weight), static_cast<V *>(out)});
}

template <class V, class C, int kTerms>
HWY_NOINLINE void relax_series(const RunSeries series, V *x, const V *b, V weight, ReadAhead &ahead) {
  for (std::ptrdiff_t member = 0; member < series.count; ++member) {
    ahead.step();
    const std::ptrdiff_t turn = member & 1;
    const std::ptrdiff_t line = member * series.step;
    const std::ptrdiff_t at = line * series.pitch + series.starts[turn];
    const StencilRun &run = *series.runs[turn];
    if (const void *table = series.tables[turn] != nullptr ? series.tables[turn][line] : nullptr) {
      sweep_uniform<kTerms>(UniformSweep<V, true>{run, static_cast<const V *>(table), x + at, b + at, weight, x + at});
    } else {
      sweep_varying<kTerms>(VaryingSweep<V, C, true>{run, series.lines + line, x + at, b + at, weight, x + at});
    }
  }
}

template <class V, class C>
void relax(const RunSeries &series, void *x, const void *b, double weight, ReadAhead &ahead) {
  with_terms(series.runs[0]->neighbours, [&](auto terms) HWY_ATTR {
    relax_series<V, C, decltype(terms)::value>(series, static_cast<V *>(x), static_cast<const V *>(b),
                                               static_cast<V>(weight), ahead);
  });
}

template <class C, class V, int kWidth>
HWY_INLINE void add_products(Block<V, kWidth> &sum, const ProductTerm *first, int terms,
                             std::ptrdiff_t coefficient_start, std::ptrdiff_t value_start) {
  using P = Simd<V>;
  for (const ProductTerm *term = first; term != first + terms; ++term) {
    const C *const a = opaque(static_cast<const C *>(term->coefficient) + coefficient_start);
    const V *const y = opaque(static_cast<const V *>(term->value) + value_start);
    for (int v = 0; v < kWidth; ++v)
      sum.vectors[v] = P::add_product(sum.vectors[v], P::load(a + v * P::kLanes), P::load(y + v * P::kLanes));
  }
}

template <class V, class C>
struct Accumulation {
  using P = Simd<V>;

  template <int kWidth>
  HWY_INLINE void block(std::ptrdiff_t i, std::ptrdiff_t last) const {
    Block<V, kWidth> sum;
    for (int v = 0; v < kWidth; ++v) sum.vectors[v] = add ? P::load(out + i + v * P::kLanes) : P::all(0);
    add_products<C>(sum, products, terms, start + i, start + i);
    sum.store(out + i, last);
  }

  const ProductTerm *products;
  int terms;
  std::ptrdiff_t start;
  bool add;
  V *out;
};

template <class V, class C>
void accumulate(int count, const ProductTerm *products, int terms, std::ptrdiff_t start, bool add, void *out) {
  for_blocks<V>(count, Accumulation<V, C>{products, terms, start, add, static_cast<V *>(out)});
}

template <class V, class C>
struct RowSums {
  using P = Simd<V>;

  template <int kWidth>
  HWY_INLINE void block(std::ptrdiff_t i, std::ptrdiff_t last) const {
    const ProductTerm *next = list.products;
    for (int s = 0; s < list.sums; next += list.terms[s++]) {
      Block<V, kWidth> sum;
      for (auto &vector : sum.vectors) vector = P::all(0);
      add_products<C>(sum, next, list.terms[s], start + i, value_start + i);
      if (list.factors != nullptr) {
        const V *const factor = opaque(static_cast<const V *>(list.factors[s]) + start + i);
        for (int v = 0; v < kWidth; ++v)
          sum.vectors[v] = P::into_unit(P::times(sum.vectors[v], P::load(factor + v * P::kLanes)));
      }
      sum.store(opaque(out + s * pitch + i), last);
      ahead.step();
    }
  }

  ProductSums list;
  std::ptrdiff_t start;
  std::ptrdiff_t value_start;
  V *out;
  std::ptrdiff_t pitch;
  ReadAhead &ahead;
};

template <class V, class C>
void sum_rows(int count, const ProductSums &sums, std::ptrdiff_t start, std::ptrdiff_t value_start, void *out,
              std::ptrdiff_t pitch, ReadAhead &ahead) {
  for_blocks<V>(count, RowSums<V, C>{sums, start, value_start, static_cast<V *>(out), pitch, ahead});
}

template <class V, class C, int kZ, int kY>
class Parents {
 public:
  using P = Simd<V>;

  HWY_INLINE Parents(const ParentLines &parents, std::ptrdiff_t start) {
    for (int p = 0; p < kZ; ++p) {
      z_weights_[p] = reinterpret_cast<const C *>(parents.z_weights[p]) + start;
      for (int q = 0; q < kY; ++q) {
        y_weights_[p][q] = reinterpret_cast<const C *>(parents.y_weights[p][q]) + start;
        lines_[p][q] = reinterpret_cast<V *>(parents.lines[p][q]) + start;
      }
    }
  }

  HWY_INLINE void add_from(std::ptrdiff_t count, const V *fine) const {
    for (std::ptrdiff_t i = 0; i < count; i += P::kLanes)
      for (int p = 0; p < kZ; ++p) {
        const auto share = P::times(P::load(z_weights_[p] + i), P::load(fine + i));
        for (int q = 0; q < kY; ++q) {
          const auto old = P::load(lines_[p][q] + i);
          const auto sum = kY == 1 ? P::plus(old, share) : P::add_product(old, P::load(y_weights_[p][q] + i), share);
          i + P::kLanes <= count ? P::store(sum, lines_[p][q] + i) : P::store_first(count - i, sum, lines_[p][q] + i);
        }
      }
  }

  HWY_INLINE void add_to(std::ptrdiff_t count, V *fine) const {
    store_each(count, fine, [&](std::ptrdiff_t i) HWY_ATTR {
      auto sum = P::load(fine + i);
      for (int p = 0; p < kZ; ++p) {
        auto value = P::load(lines_[p][0] + i);
        if constexpr (kY == 2)
          value = P::add_product(P::times(P::load(y_weights_[p][0] + i), value), P::load(y_weights_[p][1] + i),
                                 P::load(lines_[p][1] + i));
        sum = P::add_product(sum, P::load(z_weights_[p] + i), value);
      }
      return sum;
    });
  }

 private:
  const C *z_weights_[kZ];
  const C *y_weights_[kZ][kY];
  V *lines_[kZ][kY];
};

template <class V, class C, class Work>
HWY_INLINE void with_parents(const ParentLines &parents, std::ptrdiff_t start, const Work &work) {
  if (parents.z_count == 1)
    return parents.y_count == 1 ? work(Parents<V, C, 1, 1>(parents, start)) : work(Parents<V, C, 1, 2>(parents, start));
  parents.y_count == 1 ? work(Parents<V, C, 2, 1>(parents, start)) : work(Parents<V, C, 2, 2>(parents, start));
}

template <class V, class C>
void add_to_parents(int count, const ParentLines &parents, std::ptrdiff_t start, const void *fine) {
  with_parents<V, C>(parents, start,
                     [&](const auto &lines) HWY_ATTR { lines.add_from(count, static_cast<const V *>(fine) + start); });
}

template <class V, class C>
void add_from_parents(int count, const ParentLines &parents, std::ptrdiff_t start, void *fine) {
  with_parents<V, C>(parents, start,
                     [&](const auto &lines) HWY_ATTR { lines.add_to(count, static_cast<V *>(fine) + start); });
}

// The loops below are simple enough for the compiler, which vectorises them for this target.

template <class V>
void split(int count, const Scalar *HWY_RESTRICT natural, double scale, void *even_run, void *odd_run) {
  auto *HWY_RESTRICT even = static_cast<V *>(even_run);
  auto *HWY_RESTRICT odd = static_cast<V *>(odd_run);
  for (std::ptrdiff_t m = 0; m < count / 2; ++m) {
    even[m] = static_cast<V>(scale * natural[2 * m]);
    odd[m] = static_cast<V>(scale * natural[2 * m + 1]);
  }
  if (count % 2 == 1) even[count / 2] = static_cast<V>(scale * natural[count - 1]);
}

template <class V>
void merge(int count, const void *even_run, const void *odd_run, double scale, Scalar *HWY_RESTRICT natural) {
  const auto *HWY_RESTRICT even = static_cast<const V *>(even_run);
  const auto *HWY_RESTRICT odd = static_cast<const V *>(odd_run);
  for (std::ptrdiff_t m = 0; m < count / 2; ++m) {
    natural[2 * m] = scale * Scalar(even[m]);
    natural[2 * m + 1] = scale * Scalar(odd[m]);
  }
  if (count % 2 == 1) natural[count - 1] = scale * Scalar(even[count / 2]);
}

template <class V, class C>
constexpr Kernels kTable{Simd<V>::kLanes,  residual<V, C>, uniform_residual<V>,  equation<V, C>,         relax<V, C>,
                         accumulate<V, C>, sum_rows<V, C>, add_to_parents<V, C>, add_from_parents<V, C>, split<V>,
                         merge<V>};

}  // namespace

const Kernels *select_kernels(Precision vectors, Precision coefficients) {
  if (vectors == Precision::Single) return &kTable<ShortScalar, ShortScalar>;
  return coefficients == Precision::Single ? &kTable<Scalar, ShortScalar> : &kTable<Scalar, Scalar>;
}

const char *target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace gmg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gmg {

HWY_EXPORT(select_kernels);
HWY_EXPORT(target_name);

const Kernels &kernels(Precision vectors, Precision coefficients) {
  return *HWY_DYNAMIC_DISPATCH(select_kernels)(vectors, coefficients);
}

const char *instruction_set() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace gmg
#endif
