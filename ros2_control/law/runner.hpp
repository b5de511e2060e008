// Steps a law, gives it up at its threshold, and halts past a limit.
//
// Only the constructor allocates. Nothing is freed either, as long as a `Store` holds the policies.
#pragma once

#include "law/data.hpp"
#include "law/step.hpp"

namespace arslo {

struct Stop {
  enum Cause { kNone, kOrder, kLimit, kBound };
  Cause cause = kNone;
  Index state = 0;  // the one at fault
};

// States and references are measured from the law's origin. The law must outlive this.
class Runner {
 public:
  Runner(const Law& law, Order order);

  // The number of the stage that applies. It only rises, until the next order.
  int stage() const { return stage_; }
  const Stop& stop() const { return stop_; }
  // Whether it has stopped, and the command has reached the safe one.
  bool has_halted() const;

  // Begin at rest at `state`, with the newest validated policy and `last` as the command so far.
  void start(const States& state, const Joints& last);
  // Apply a learner's order from the next step on.
  void take(const Order& order);
  // Give up all that needs a learner to watch it.
  void go_alone();
  // Note that the next state does not follow the last by one period.
  void cut() { stepper_.cut(); }

  // Return the command. After a stop, each is the next on the way to the safe one.
  const Joints& step(const States& state, const Reference& reference, const Joints& noise);
  // Return the command to leave behind, if no step will follow.
  Joints safe_command() { return stepper_.safe_command(); }

 private:
  Stop breach(const States& state, const States& errors) const;
  void enter(int stage, int fade);

  const Law& law_;
  Stepper stepper_;
  Order order_;
  int stage_ = 0;
  Stop stop_;
};

}  // namespace arslo
