// The factors d for which d_i a_ij = d_j a_ji between one field's neighbours along the axes.
#pragma once
#include "input/field_rows.hpp"

namespace gmg {

// The couplings along x give the factors within each connected segment of a line, once for each distinct line. Those
// between lines join segments into regions, once for each distinct pair of lines. Then regions that touch across ranks
// adopt the smaller label, and rescale to fit, until all agree. The first point of each region has a factor of size 1.
class SymmetrisingFactors {
 public:
  // A wall's condition may change the inward couplings of the rows beside it, each by another factor. Only the
  // couplings along the wall contradict that, so they may be ignored.
  enum class AlongWalls : std::uint8_t { Symmetric, Ignored };

  // The factors are positive, or `by_sign` have the signs of the diagonal. Collective.
  SymmetrisingFactors(FieldRows &rows, bool by_sign, AlongWalls along_walls);

  // Whether there are any of moderate range, on all ranks.
  bool exist() const { return exist_; }
  // Sets every `stride`th value of `factors`.
  void get_line(int j, int k, double *factors, std::ptrdiff_t stride) const;

 private:
  // Its points are counted from the box's first.
  struct Line {
    std::vector<int> starts;     // of the segments
    std::vector<int> segment;    // of each point; -1 if its equation does not count
    std::vector<double> factor;  // of each point, against its segment's first
    int counted = 0;             // equations
  };
  // Segment `to` of a line has `ratio` times the scale of segment `from` of the line before.
  struct Link {
    int from;
    int to;
    double ratio;
    int couplings;
  };
  // The scale is relative to the parent's. A region's first segment is its own parent, and has the region's label.
  struct Segment {
    int parent;
    double scale;
    double label;
  };

  double ratio(const FieldRows::Line &from, int i, const FieldRows::Line &to, int axis, int side) const;
  const Line &line(int j, int k) const { return lines_[rows_.op().lines().id(j, k)]; }
  int first_segment(int j, int k) const;
  void cut_into_segments(int j, int k);
  std::vector<Link> links_to(int j, int k, int axis);
  int root_of(int segment);
  void join(int from, int to, double ratio);
  void join_lines();
  double scale_of(int segment) const;
  void join_ranks();
  bool have_moderate_range();

  FieldRows &rows_;
  Box box_;
  bool by_sign_;
  AlongWalls along_walls_;
  std::vector<Line> lines_;          // by id
  std::vector<int> first_segments_;  // of each owned line
  std::vector<Segment> segments_;
  double equations_ = 0;  // that count
  double two_way_couplings_ = 0;
  bool exist_ = true;
};

}  // namespace gmg
