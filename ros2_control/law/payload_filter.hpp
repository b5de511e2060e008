// A Kalman filter of the payload, of each joint's drag, and of a velocity sum's unknown zero.
#pragma once

#include "law/data.hpp"

namespace arslo {

class PayloadFilter {
 public:
  // If the setpoint `drifts`, as the integral of a velocity does, it has no known zero.
  PayloadFilter(Index joints, double spacing, bool drifts);

  // The payload now, less the model's mean one.
  Eigen::Vector4d change() const { return state_.head<4>(); }

  // Assume the mean payload.
  void forget();
  // Take the setpoint's zero as unknown.
  void cut() { is_zero_known_ = !drifts_; }
  // Take in what the setpoint had beyond the model. `effect` is the payload's on that setpoint.
  void take(const ArmModel& model, const JointColumns<4>& effect, const Joints& residual,
            const Joints& direction);

 private:
  static constexpr int kMostSize = 4 + 2 * kMostJoints;
  using Wide = Matrix<kMostJoints, kMostSize>;
  using Square = Matrix<kMostSize, kMostSize>;

  void predict(const ArmModel& model);
  void correct(const Joints& innovation, const Joints& variances);
  void find_zero(const Joints& innovation, const Joints& variances);

  Index joints_;
  bool drifts_;
  double fresh_;    // the share of the payload that is new at each sample
  double lasting_;  // the share of a drag that stays
  Wide H_;
  Vector<kMostSize> state_;
  Square covariance_;
  bool is_zero_known_ = true;
};

}  // namespace arslo
