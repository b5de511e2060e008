// The motion that an arm has made, and the commands that made it, both through one filter.
#pragma once

#include "law/data.hpp"
#include "law/ring.hpp"

namespace arslo {

class MotionFilter {
 public:
  MotionFilter(double period, Index joints);

  double spacing() const { return static_cast<double>(stride_) * period_; }

  // Make no window across the last step.
  void cut() { run_ = 0; }
  // Take in a step, and say whether a sample is due.
  bool push(const Joints& q, const Joints& setpoint);

  // The middle of the newest window.
  Motion motion() const;
  // ±1 for a joint that moves throughout that window, and else 0.
  Joints direction(const Motion& motion) const;
  // The setpoint of that window, as it was so much earlier.
  Joints setpoint_before(double seconds) const;

 private:
  double period_;
  Index stride_;
  Index longest_;  // steps of lead
  Rows kernels_;   // a smoothing one and its three derivatives, as columns
  Index depth_;
  Ring positions_;
  Ring setpoints_;
  Index run_ = 0;
};

}  // namespace arslo
