// Turns what a trajectory controller passes on into the reference of this cycle.
//
// The stock controller samples its trajectory one cycle ahead, at times that jitter with the
// manager's. Under a speed slider it slows the positions, but not their derivatives.
#pragma once

#include "law/data.hpp"

namespace arslo {

using Point = JointColumns<3>;  // position, velocity and acceleration

class SampledReference {
 public:
  explicit SampledReference(double period) : period_(period) {}

  const Point& now() const { return now_; }
  // The trajectory's seconds in one second of the clock. It is exactly 1 unless clearly otherwise.
  double time_scale() const;
  // Whether this cycle does not follow the last by about one period.
  bool follows_gap() const { return follows_gap_; }

  void rest_at(const Joints& q);
  // Take in the next point, `elapsed` seconds after the last. With NaN positions, it stays.
  void take(Point next, double elapsed);

 private:
  void keep_time(double elapsed);
  void measure_scale(const Point& next, double elapsed);

  double period_;
  Point now_;
  Point last_;
  double lateness_ = 0;  // seconds by which this cycle is behind an even beat
  bool follows_gap_ = false;
  std::array<double, 3> scales_ = {1, 1, 1};  // as the last cycles showed it
  double scale_ = 1;
};

}  // namespace arslo
