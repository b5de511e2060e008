#include "law/arm_term.hpp"

#include <algorithm>
#include <cmath>

namespace arslo {
namespace {

constexpr double kSlip = 0.003;       // rad/s or m/s, over which dry friction comes in
constexpr double kJerkLag = 0.01;     // seconds
constexpr double kPayloadLag = 0.02;  // seconds

ArmModel between(const ArmModel& from, const ArmModel& to, double share) {
  ArmModel model = from;
  const auto blend = [&](auto field) { model.*field += share * (to.*field - from.*field); };
  blend(&ArmModel::lead);
  blend(&ArmModel::compliance);
  blend(&ArmModel::moving);
  blend(&ArmModel::weight);
  blend(&ArmModel::own);
  blend(&ArmModel::payload);
  blend(&ArmModel::most);
  return model;  // the payload's filter goes by the target alone
}

}  // namespace

ArmTerm::ArmTerm(const Law& law)
    : arm_(law.arm.value()),
      interface_(law.interface),
      period_(law.period),
      jerk_share_(-std::expm1(-period_ / kJerkLag)),
      payload_share_(-std::expm1(-period_ / kPayloadLag)),
      filter_(period_, law.m()),
      payloads_(law.m(), filter_.spacing(), interface_ == Interface::kVelocity) {
  if (arm_.chain) {
    dynamics_.emplace(*arm_.chain);
  }
  reset();
}

void ArmTerm::reset() {
  const Index joints = arm_.origin.size();
  model_ = arm_.today;
  target_.reset();
  scale_.reset();
  offset_.reset();
  fading_ = 0;
  payloads_.forget();
  payload_.setZero();
  motion_.setZero(joints, 4);
  sum_.setZero(joints);
  cut();
}

void ArmTerm::change_to(const std::shared_ptr<const ArmModel>& model, int steps) {
  if (model == target_) {
    return;
  }
  if (model && dynamics_ && interface_ == Interface::kEffort) {
    if (!scale_) {
      scale_.emplace(arm_.origin.size());
    }
    const Joints rotors = model->own.col(2).cwiseQuotient(model->compliance);
    scale_->use(*dynamics_, arm_.origin, loaded(model->moving, model->payload), rotors);
  } else {
    scale_.reset();
  }
  payloads_.cut();  // each model has a zero of its own
  source_ = model_;
  target_ = model;
  fade_ = std::max({steps, static_cast<int>(std::lrint(kModelFade / period_)), 1});
  fading_ = fade_;
}

void ArmTerm::cut() {
  filter_.cut();
  payloads_.cut();
}

Joints ArmTerm::command(const Reference& reference) {
  take(reference);
  if (fading_ > 0) {
    fade_on();
  }
  const bool is_velocity = interface_ == Interface::kVelocity;
  Joints v = motion_.col(1);
  if (!target_ && fading_ == 0) {
    offset_ = Joints::Zero(v.size());
    return is_velocity ? v : at_rest(reference.state);
  }
  payload_ += payload_share_ * (payloads_.change() - payload_);
  Joints w = setpoint();
  if (!is_velocity) {
    return w;
  }
  const Joints offset = w - base_of(motion_);
  if (offset_) {
    v += (offset - *offset_) / period_;
  }
  offset_ = offset;
  return v;
}

Joints ArmTerm::at_rest(const States& state) {
  const Joints q = arm_.origin + pick(state, arm_.positions);
  if (interface_ == Interface::kVelocity) {
    return Joints::Zero(q.size());
  }
  Joints held = model_.own.col(0);
  if (interface_ == Interface::kPosition) {
    held += q;
  }
  if (dynamics_ && (model_.compliance.array() != 0).any()) {
    dynamics_->place(q);
    dynamics_->rest();
    const Joints weight = dynamics_->efforts(loaded(model_.weight, model_.payload + payload_));
    held += model_.compliance.cwiseProduct(weight);
  }
  return held;
}

void ArmTerm::note(const States& state, const Joints& command, bool adapts) {
  const bool is_velocity = interface_ == Interface::kVelocity;
  if (is_velocity) {
    sum_ += period_ * command;
  }
  const Joints q = arm_.origin + pick(state, arm_.positions);
  if (!filter_.push(q, is_velocity ? sum_ : command) || !dynamics_) {
    return;
  }
  if (adapts && target().follows_payload()) {
    follow_payload();
  }
  if (scale_) {
    scale_->move_to(*dynamics_, q);
  }
}

void ArmTerm::take(const Reference& reference) {
  const bool has_velocities = !arm_.velocities.empty();
  const Joints v = has_velocities ? pick(reference.state, arm_.velocities)
                                  : pick(reference.rate, arm_.positions);
  const Joints a = has_velocities ? pick(reference.rate, arm_.velocities)
                                  : Joints((v - motion_.col(1)) / period_);
  motion_.col(3) += jerk_share_ * ((a - motion_.col(2)) / period_ - motion_.col(3));
  motion_.col(0) = arm_.origin + pick(reference.state, arm_.positions);
  motion_.col(1) = v;
  motion_.col(2) = a;
}

void ArmTerm::fade_on() {
  --fading_;
  const double sine = std::sin(M_PI / 2 * (1 - static_cast<double>(fading_) / fade_));
  // A velocity drive's integral already bears the load, so a new model must not move it.
  const bool keeps_offset = interface_ == Interface::kVelocity && offset_;
  const Joints before = keeps_offset ? setpoint() : Joints();
  model_ = fading_ > 0 ? between(source_, target(), sine * sine) : target();
  if (fading_ == 0 && !model_.follows_payload()) {
    payloads_.forget();
    payload_.setZero();
  }
  if (keeps_offset) {
    offset_ = *offset_ + setpoint() - before;
  }
}

Joints ArmTerm::setpoint() {
  const double t = model_.lead;
  const Eigen::Matrix4d taylor{
      {1, t, t * t / 2, t * t * t / 6}, {0, 1, t, t * t / 2}, {0, 0, 1, t}, {0, 0, 0, 1}};
  const auto most = model_.most.rightCols<2>();
  Motion now = motion_;
  now.rightCols<2>() = motion_.rightCols<2>().cwiseMax(-most).cwiseMin(most);
  const Motion ahead = now.lazyProduct(taylor.transpose());
  const Joints sign = (ahead.col(1).array() / kSlip).tanh();
  return beyond_base(model_, model_.payload + payload_, ahead, sign) + base_of(ahead);
}

Joints ArmTerm::base_of(const Motion& motion) const {
  if (interface_ == Interface::kEffort) {
    return Joints::Zero(motion.rows());
  }
  // A sum of velocity commands runs half a step ahead of their integral.
  const double lead = interface_ == Interface::kVelocity ? period_ / 2 : 0.0;
  return motion.col(0) + lead * motion.col(1);
}

Joints ArmTerm::beyond_base(const ArmModel& model, const Eigen::Vector4d& payload,
                            const Motion& motion, const Joints& sign) {
  Joints w = model.own.col(0) + model.own.col(4).cwiseProduct(sign);
  w += model.own.middleCols<3>(1).cwiseProduct(motion.rightCols<3>()).rowwise().sum();
  if (dynamics_) {
    dynamics_->place(motion.col(0));
    dynamics_->rest();
    Joints efforts = dynamics_->efforts(model.weight - model.moving);
    dynamics_->move(motion.col(1), motion.col(2));
    efforts += dynamics_->efforts(loaded(model.moving, payload));
    w += model.compliance.cwiseProduct(efforts);
  }
  return w;
}

Inertias ArmTerm::loaded(const Inertias& links, const Eigen::Vector4d& payload) const {
  Inertias inertias = links;
  inertias.col(arm_.chain->tip) += arm_.chain->payload_basis * payload;
  return inertias;
}

void ArmTerm::follow_payload() {
  const ArmModel& model = target();
  const Motion seen = filter_.motion();
  const Joints direction = filter_.direction(seen);
  // This leaves the dynamics in that motion.
  const Joints needed = beyond_base(model, model.payload, seen, direction) + base_of(seen);
  JointColumns<4> effect(seen.rows(), 4);
  for (Index part = 0; part < 4; ++part) {
    const Joints efforts = dynamics_->tip_efforts(arm_.chain->payload_basis.col(part));
    effect.col(part) = model.compliance.cwiseProduct(efforts);
  }
  payloads_.take(model, effect, filter_.setpoint_before(model.lead) - needed, direction);
}

}  // namespace arslo
