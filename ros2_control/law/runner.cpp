#include "law/runner.hpp"

#include <utility>

namespace arslo {

Runner::Runner(const Law& law, Order order) : law_(law), stepper_(law), order_(std::move(order)) {}

bool Runner::has_halted() const { return stop_.cause != Stop::kNone && !stepper_.is_moving(); }

void Runner::start(const States& state, const Joints& last) {
  stop_ = {};
  stage_ = order_.is_provisional ? 1 : 0;
  order_.integrates = order_.adapts = true;
  stepper_.start(order_.stages[stage_].policy, state, last);
}

void Runner::take(const Order& order) {
  order_ = order;
  if (order.stops && stop_.cause == Stop::kNone) {
    stop_ = {Stop::kOrder, 0};
  }
  enter(0, order.fade);
}

void Runner::go_alone() {
  if (order_.is_provisional && stage_ == 0) {
    enter(1, order_.fade);
  }
  order_.integrates = order_.adapts = true;
}

const Joints& Runner::step(const States& state, const Reference& reference, const Joints& noise) {
  const States errors = (state - reference.state).cwiseAbs();
  const States& threshold = order_.stages[stage_].threshold;
  if (stop_.cause == Stop::kNone) {
    stop_ = breach(state, errors);
  }
  if (stop_.cause != Stop::kNone) {
    return stepper_.halt(threshold);
  }
  if (stage_ + 1 < order_.count && (errors.array() >= threshold.array()).any()) {
    enter(stage_ + 1, 0);
  }
  const Joints added = stage_ == 0 ? noise : Joints::Zero(law_.m());
  return stepper_.step(state, reference, added, order_.integrates, order_.adapts);
}

Stop Runner::breach(const States& state, const States& errors) const {
  for (Index index = 0; index < law_.n(); ++index) {
    if (!(errors[index] <= law_.limit[index])) {  // which NaN is not
      return {Stop::kLimit, index};
    }
  }
  for (Index index = 0; index < law_.n(); ++index) {
    if (state[index] < law_.low[index] || state[index] > law_.high[index]) {
      return {Stop::kBound, index};
    }
  }
  return {};
}

void Runner::enter(int stage, int fade) {
  stage_ = stage;
  if (order_.stages[stage].policy != stepper_.policy()) {
    stepper_.change_policy(order_.stages[stage].policy, fade);
  }
}

}  // namespace arslo
