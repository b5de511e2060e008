#include "law/step.hpp"

#include <cmath>
#include <limits>

namespace arslo {
namespace {

constexpr int kBlock = 64;             // steps that the integral action takes at a time
constexpr double kSteadyShare = 0.25;  // of the error's cost; less may be chance
constexpr double kLost = 0.7;          // of the threshold

Joints clipped(const Joints& value, const Joints& low, const Joints& high) {
  return value.cwiseMax(low).cwiseMin(high);
}

}  // namespace

Stepper::Stepper(const Law& law) : law_(law), past_(kMostHistory + 1, law.m() + law.n()) {
  if (law.arm) {
    arm_.emplace(law);
  }
  if (law.largest_differences) {
    smoother_.emplace(law);
  }
}

void Stepper::start(const std::shared_ptr<const Policy>& policy, const States& state,
                    const Joints& last) {
  if (arm_) {
    arm_->reset();
  }
  policy_ = policy;
  fade_ = 0;
  block_ = 0;
  reference_ = {state, States::Zero(law_.n())};
  holding_ = resting_ = Joints::Zero(law_.m());
  take_over(Joints::Zero(law_.m()));
  past_.columns(0, law_.m() + law_.n()).setZero();
  rest_on(last);
}

void Stepper::change_policy(const std::shared_ptr<const Policy>& policy, int fade) {
  Joints offset = Joints::Zero(law_.m());
  if (law_.integral_gain && !policy->integral && !policy_->integral) {
    offset = policy_->bias.col(0) + offset_ - policy->bias.col(0);  // the PID's own
  }
  leaving_ = policy_;
  leaving_offset_ = offset_;
  policy_ = policy;
  fade_ = fade;
  take_over(offset);
}

void Stepper::cut() {
  if (arm_) {
    arm_->cut();
  }
}

const Joints& Stepper::step(const States& state, const Reference& reference, const Joints& noise,
                            bool integrates, bool adapts) {
  if (fading_ > 0) {
    --fading_;
    aim(reference);
  } else if (!arm_) {
    aim(reference);
  }
  if (arm_) {
    reference_ = reference;
    holding_ = arm_->command(reference);
    resting_ = holding_ + law_.trim;
  }
  const States error = state - reference.state;
  if (law_.integral_gain && !policy_->integral) {
    integrate_as_owner(error);
  }
  past_.advance();
  past_.set(law_.m(), error);

  Joints command = feedback() + constant_;
  if (law_.authority && policy_->integral) {
    command = clipped(command, -*law_.authority, *law_.authority);
  }
  command += noise;
  if (arm_ && arm_->scale() && policy_->integral) {
    const Joints correction = command - law_.trim;
    command = arm_->scale()->S().lazyProduct(correction) + law_.trim;
  }
  if (arm_) {
    command += holding_;
  }
  last_ = limited(command);
  end_step(state, adapts);
  block_ = (block_ + 1) % kBlock;
  if (block_ == 0 && integrates && fading_ == 0 && policy_->integral) {
    integrate();
  }
  return last_;
}

const Joints& Stepper::halt(const States& threshold) {
  const Joints goal = goal_of_halt(threshold);
  if (smoother_ && law_.interface != Interface::kEffort) {
    stay_ = goal;
    last_ = smoother_->halt(goal);
  } else {
    rest_on(goal.array().isNaN().select(last_, goal));
  }
  return last_;
}

Joints Stepper::safe_command() {
  const Joints zero = Joints::Zero(law_.m());
  if (law_.interface != Interface::kEffort) {
    return law_.interface == Interface::kPosition ? last_
                                                  : clipped(zero, law_.lowest, law_.highest);
  }
  if (law_.safe_command) {
    return *law_.safe_command;
  }
  const Reference at_rest{reference_.state, States::Zero(law_.n())};
  Joints holding = forward_of(*policy_, at_rest, zero).holding;
  if (arm_) {
    holding += arm_->at_rest(at_rest.state);
  }
  return clipped(law_.trim + holding, law_.lowest, law_.highest);
}

Stepper::Forward Stepper::forward_of(const Policy& policy, const Reference& reference,
                                     const Joints& offset) const {
  const States change = reference.rate * law_.period;
  Vector<1 + 4 * kMostStates> features(1 + 4 * law_.n());
  features << 1.0, reference.state, reference.state, change, change.cwiseSign();
  features = features.cwiseMax(policy.low).cwiseMin(policy.high);
  const Joints holding = policy.holding.lazyProduct(features);
  return {holding + policy.bias.lazyProduct(features) + features[0] * offset, holding};
}

void Stepper::take_over(const Joints& offset) {
  const Joints before = holding_;
  fading_ = fade_;
  offset_ = offset;
  mean_error_.setZero(law_.n());
  mean_cost_ = integrated_ = 0;
  if (arm_) {
    arm_->change_to(policy_->model, fade_);
  }
  aim(reference_);
  if (!arm_) {
    const Joints shift = before - holding_;
    past_.columns(0, law_.m()).rowwise() += shift.transpose();
  }
}

void Stepper::aim(const Reference& reference) {
  Forward forward = forward_of(*policy_, reference, Joints::Zero(law_.m()));
  if (fading_ > 0) {
    const double share = static_cast<double>(fading_) / fade_;
    const Forward old = forward_of(*leaving_, reference, leaving_offset_);
    forward.command += share * (old.command - forward.command);
    forward.holding += share * (old.holding - forward.holding);
  }
  reference_ = reference;
  if (!arm_) {
    holding_ = forward.holding;
    resting_ = holding_ + law_.trim;
  }
  constant_ = forward.command + law_.trim + offset_;
}

// A command at the end of its range is pushed no further.
void Stepper::integrate_as_owner(const States& error) {
  for (Index joint = 0; joint < law_.m(); ++joint) {
    const double change = law_.integral_gain->row(joint).dot(error);
    const double last = last_[joint];
    if (change > 0 ? last < law_.highest[joint] : last > law_.lowest[joint]) {
      offset_[joint] += change;
      constant_[joint] += change;
    }
  }
}

Joints Stepper::feedback() const {
  const auto of = [this](const Policy& policy) -> Joints {
    return policy.K.lazyProduct(past_.flat(law_.m(), policy.K.cols()));
  };
  if (fading_ == 0) {
    return of(*policy_);
  }
  const double share = static_cast<double>(fading_) / fade_;
  return (1 - share) * of(*policy_) + share * of(*leaving_);
}

Joints Stepper::limited(const Joints& command) {
  Joints smooth = command;
  if (smoother_) {
    smooth = smoother_->follow(command);
  } else if (law_.largest_change) {
    smooth = clipped(command, last_ - *law_.largest_change, last_ + *law_.largest_change);
  }
  return clipped(smooth, law_.lowest, law_.highest);
}

void Stepper::end_step(const States& state, bool adapts) {
  if (arm_ && arm_->scale()) {  // so that the rest is the correction before its scale
    const Joints correction = last_ - resting_;
    resting_ = last_ - arm_->scale()->inverse().lazyProduct(correction);
    holding_ = resting_ - law_.trim;
  }
  past_.set(0, last_ - resting_);
  stay_.reset();
  if (arm_) {
    arm_->note(state, last_ - law_.trim, adapts);
  }
}

void Stepper::integrate() {
  const auto commands = past_.newest(kBlock).leftCols(law_.m());
  const auto errors = past_.newest(kBlock).rightCols(law_.n());
  const double rounding = 1e-12;
  const Joints least = commands.colwise().minCoeff().transpose() + resting_;
  const Joints most = commands.colwise().maxCoeff().transpose() + resting_;
  if ((least.array() <= law_.lowest.array() + rounding).any() ||
      (most.array() >= law_.highest.array() - rounding).any()) {
    return;  // a command at the end of its range would wind the integral up
  }
  double cost = 0;
  for (Index row = 0; row < law_.n(); ++row) {
    for (Index column = 0; column < law_.n(); ++column) {
      if (law_.Q(row, column) != 0) {  // it is mostly diagonal
        cost += law_.Q(row, column) * errors.col(row).dot(errors.col(column));
      }
    }
  }
  const Integral& integral = *policy_->integral;
  const double share = -std::expm1(-kBlock / integral.steps);
  mean_error_ += share * (errors.colwise().mean().transpose() - mean_error_);
  mean_cost_ += share * (cost / kBlock - mean_cost_);
  integrated_ += kBlock;
  const States curable = integral.curable.lazyProduct(mean_error_);
  const bool is_steady = curable.dot(law_.Q.lazyProduct(curable)) > kSteadyShare * mean_cost_;
  const Joints before = offset_;
  if (is_steady && integrated_ >= integral.steps) {
    offset_ -= share / 2 * integral.inverse.lazyProduct(mean_error_);
    mean_error_ -= share / 2 * curable;
  }
  if (law_.authority) {
    offset_ = clipped(offset_, -*law_.authority, *law_.authority);
  }
  constant_ += offset_ - before;
}

// It is NaN for a position that is to stop wherever it can.
Joints Stepper::goal_of_halt(const States& threshold) {
  if (law_.interface != Interface::kPosition) {
    return safe_command();
  }
  if (stay_) {
    return *stay_;
  }
  // A joint that is far off its path may have hit something, so its command goes back to it.
  const Joints error = pick(past_.flat(law_.m(), law_.n()), law_.arm->positions);
  const Joints lost = kLost * pick(threshold, law_.arm->positions);
  const Joints at_joint = clipped(last_ + error, law_.lowest, law_.highest);
  const double anywhere = std::numeric_limits<double>::quiet_NaN();
  return (error.array().abs() > lost.array()).select(at_joint, anywhere);
}

void Stepper::rest_on(const Joints& command) {
  last_ = command;
  stay_ = command;
  if (smoother_) {
    smoother_->rest_on(command);
  }
}

}  // namespace arslo
