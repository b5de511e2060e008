// Keeps a command within its range and its limits of rate, acceleration and jerk.
//
// Time is counted in steps: a command's change is its first difference, and its bend its second.
#pragma once

#include "law/data.hpp"

namespace arslo {

// The limits of one command.
struct Smoothness {
  Smoothness() = default;
  Smoothness(const Eigen::Vector3d& differences, double low, double high);

  // The largest change from which the command stops gently within `distance`.
  double pace(double distance) const;

  double first = 0;
  double second = 0;
  double third = 0;
  double lowest = 0;
  double highest = 0;
  // A wanted command that keeps to these passes unchanged.
  double top = 0;
  double steepest = 0;
  double unbending = 0;  // the most steps until the bend is 0
  double stopping = 0;   // and the change
};

// One command with its limits, its last three values, and the motion of the wanted one.
class SmoothCommand {
 public:
  SmoothCommand() = default;
  explicit SmoothCommand(const Smoothness& limits) : limits_(limits) {}

  double value() const { return command_; }
  bool is_moving() const { return command_ != before_ || before_ != earlier_; }
  bool allows(double wanted) const;

  void rest_on(double command);
  void take(double command);
  // Step toward `wanted`, and say whether it has been reached and is smooth again.
  bool catch_up(double wanted, bool has_trend);
  // Step toward rest: at `goal`, or where that is NaN, at once.
  void halt(double goal);

 private:
  struct Trend {
    double change = 0;
    double bend = 0;
    double raw_change = 0;
    double raw_bend = 0;
    int run = 0;  // steps for which it has kept to the limits
  };

  Trend trend_after(const Trend& trend, double raw_change) const;
  double next(double bend, double goal) const;

  Smoothness limits_;
  double command_ = 0;
  double before_ = 0;
  double earlier_ = 0;
  double wanted_ = 0;
  Trend trend_;
};

// All the commands of a law that has `largest_differences`.
class Smoother {
 public:
  explicit Smoother(const Law& law);

  bool is_moving() const;
  void rest_on(const Joints& command);
  Joints follow(const Joints& wanted);
  Joints halt(const Joints& goal);

 private:
  Joints values() const;

  std::vector<SmoothCommand> commands_;
  bool has_trend_ = false;  // false while the commands are the wanted ones
};

}  // namespace arslo
