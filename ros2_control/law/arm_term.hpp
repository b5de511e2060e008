// The arm's part of a step: from a reference to the command that it needs.
#pragma once

#include "law/data.hpp"
#include "law/dynamics.hpp"
#include "law/mass_scale.hpp"
#include "law/motion_filter.hpp"
#include "law/payload_filter.hpp"

namespace arslo {

constexpr double kModelFade = 0.3;  // seconds, at least, in which one model gives way to another

class ArmTerm {
 public:
  explicit ArmTerm(const Law& law);

  // Only an effort arm with a model has one.
  const std::optional<MassScale>& scale() const { return scale_; }

  // Begin anew, at rest, with the owner's feed-forward.
  void reset();
  // Go over to a model, or with none to the owner's feed-forward, in so many steps.
  void change_to(const std::shared_ptr<const ArmModel>& model, int steps);
  // Note that the next state does not follow the last by one period.
  void cut();

  // Return the command that this step's reference needs.
  Joints command(const Reference& reference);
  // Return the command that holds the arm at rest at `state`.
  Joints at_rest(const States& state);
  // Take in a step's state and its command. If it `adapts`, the payload is followed.
  void note(const States& state, const Joints& command, bool adapts);

 private:
  const ArmModel& target() const { return target_ ? *target_ : arm_.today; }
  void take(const Reference& reference);
  void fade_on();
  Joints setpoint();
  Joints base_of(const Motion& motion) const;
  Joints beyond_base(const ArmModel& model, const Eigen::Vector4d& payload, const Motion& motion,
                     const Joints& sign);
  Inertias loaded(const Inertias& links, const Eigen::Vector4d& payload) const;
  void follow_payload();

  const Arm& arm_;
  Interface interface_;
  double period_;
  double jerk_share_;
  double payload_share_;
  std::optional<Dynamics> dynamics_;
  MotionFilter filter_;
  PayloadFilter payloads_;
  std::optional<MassScale> scale_;

  ArmModel model_;  // the one in use, which may be on its way from `source_` to `target_`
  ArmModel source_;
  std::shared_ptr<const ArmModel> target_;
  int fade_ = 0;
  int fading_ = 0;
  Eigen::Vector4d payload_;       // less the model's mean one
  Motion motion_;                 // of the reference
  std::optional<Joints> offset_;  // of the last setpoint from its base
  Joints sum_;                    // of the velocity commands
};

}  // namespace arslo
