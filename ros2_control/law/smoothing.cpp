#include "law/smoothing.hpp"

#include <algorithm>
#include <cmath>

namespace arslo {
namespace {

constexpr double kNone = 1e100;  // stands in for a missing limit
constexpr double kBraking = 0.5;
constexpr double kGentle = 6.0;
constexpr double kRounding = 1e-14;
constexpr int kTrusted = 4;
constexpr double kCalm = 0.25;
constexpr double kFilter = 0.15;

double clip(double value, double low, double high) { return std::min(std::max(value, low), high); }

double within(double value, double limit) { return clip(value, -limit, limit); }

// The speed s for which the positive terms of s + (s − braking) + ... sum to `distance`.
double stoppable(double distance, double braking) {
  const double steps = std::floor(std::sqrt(0.25 + 2 * distance / (braking + 1e-300)) - 0.5);
  return distance / (steps + 1) + steps * braking / 2;
}

double closing(double gap, double braking) {
  return std::copysign(stoppable(std::abs(gap), braking), gap);
}

}  // namespace

Smoothness::Smoothness(const Eigen::Vector3d& differences, double low, double high)
    : first(differences[0]),
      second(differences[1]),
      third(differences[2]),
      lowest(std::max(low, -kNone)),
      highest(std::min(high, kNone)),
      top(std::min(first, pace(highest - lowest))),
      steepest(std::min(second, 2 * std::sqrt(top * third))),
      unbending(steepest / third) {
  const double braking = std::min(kBraking * second, std::sqrt(top * third) / kGentle);
  stopping = top / (braking + 1e-300) + 2 * unbending;
}

double Smoothness::pace(double distance) const {
  const double gentle = std::cbrt(distance * (third * third)) / kGentle;
  return stoppable(distance, std::min(kBraking * second, gentle));
}

bool SmoothCommand::allows(double wanted) const {
  const double change = wanted - command_;
  const double bend = change - (command_ - before_);
  const double jerk = bend - (command_ - 2 * before_ + earlier_);
  const double coasting = change + limits_.unbending / 2 * bend;
  const auto is_inside = [this](double x) { return limits_.lowest <= x && x <= limits_.highest; };
  return std::abs(jerk) <= limits_.third && std::abs(bend) <= limits_.steepest &&
         std::abs(change) <= limits_.top && std::abs(coasting) <= limits_.top &&
         is_inside(wanted) && is_inside(wanted + limits_.stopping * change) &&
         is_inside(wanted + limits_.stopping * coasting);
}

void SmoothCommand::rest_on(double command) { command_ = before_ = earlier_ = wanted_ = command; }

void SmoothCommand::take(double command) {
  earlier_ = before_;
  before_ = command_;
  command_ = wanted_ = command;
}

bool SmoothCommand::catch_up(double wanted, bool has_trend) {
  wanted = clip(wanted, limits_.lowest, limits_.highest);
  const double last_change = command_ - before_;
  if (!has_trend) {
    const double last_bend = last_change - (before_ - earlier_);
    trend_ = {last_change, last_bend, last_change, last_bend, kTrusted};
  }
  trend_ = trend_after(trend_, wanted - wanted_);
  const double lag = wanted - trend_.change - command_;
  const double closing_pace = std::copysign(limits_.pace(std::abs(lag)), lag);
  const double change = within(trend_.change + closing_pace, limits_.first);
  const double lack = change - last_change - trend_.bend;
  take(next(trend_.bend + closing(lack, kBraking * limits_.third), wanted));
  wanted_ = wanted;
  return command_ == wanted && trend_.run >= kTrusted;
}

void SmoothCommand::halt(double goal) {
  const double end = std::isnan(goal) ? command_ : goal;
  const double way = end - command_;
  const double change = within(std::copysign(limits_.pace(std::abs(way)), way), limits_.first);
  take(next(closing(change - (command_ - before_), limits_.third), end));
}

SmoothCommand::Trend SmoothCommand::trend_after(const Trend& trend, double raw_change) const {
  const double raw_bend = raw_change - trend.raw_change;
  const bool was_trusted = trend.run >= kTrusted;
  const double share = was_trusted ? 1.0 : kCalm;
  const bool is_smooth = std::abs(raw_bend - trend.raw_bend) <= share * limits_.third &&
                         std::abs(raw_bend) <= share * limits_.second;
  const int run = is_smooth ? std::min(trend.run + 1, kTrusted) : 0;
  if (run >= kTrusted) {
    return {raw_change, within(raw_bend, limits_.second), raw_change, raw_bend, run};
  }
  // The step before may have been the start of a jump, so its bend is taken back.
  const bool is_jump = was_trusted && !is_smooth;
  const double expected = trend.change + (is_jump ? -trend.bend : trend.bend);
  const double correction = kFilter * (within(raw_change, limits_.first) - expected);
  const double bend = (is_jump ? 0.0 : trend.bend) + kFilter / 2 * correction;
  return {expected + correction, within(bend, limits_.second), raw_change, raw_bend, run};
}

double SmoothCommand::next(double bend, double goal) const {
  const double change = command_ - before_;
  const double last_bend = change - (before_ - earlier_);
  const auto most_toward = [&](double side, double room) {
    const double speed = side * change;
    const double push = std::max(side * last_bend, 0.0);
    // The command runs on while its bend is taken back.
    const double steps = push / limits_.third;
    const double run = steps * (std::max(speed, 0.0) + steps * push / 2);
    const double top = std::min(limits_.pace(std::max(room - run, 0.0)), limits_.first);
    return closing(top - speed, limits_.third);
  };
  bend = clip(bend, -most_toward(-1, command_ - limits_.lowest),
              most_toward(1, limits_.highest - command_));
  bend = last_bend + within(within(bend, limits_.second) - last_bend, limits_.third);
  const double command = command_ + (change + bend);
  return std::abs(command - goal) <= kRounding * (1 + std::abs(goal)) ? goal : command;
}

Smoother::Smoother(const Law& law) {
  for (Index joint = 0; joint < law.m(); ++joint) {
    const Eigen::Vector3d differences = law.largest_differences.value().row(joint);
    commands_.emplace_back(Smoothness(differences, law.lowest[joint], law.highest[joint]));
  }
}

bool Smoother::is_moving() const {
  const auto moves = [](const SmoothCommand& command) { return command.is_moving(); };
  return std::any_of(commands_.begin(), commands_.end(), moves);
}

void Smoother::rest_on(const Joints& command) {
  for (Index joint = 0; joint < command.size(); ++joint) {
    commands_[joint].rest_on(command[joint]);
  }
  has_trend_ = false;
}

Joints Smoother::follow(const Joints& wanted) {
  bool passes = !has_trend_;
  for (Index joint = 0; passes && joint < wanted.size(); ++joint) {
    passes = commands_[joint].allows(wanted[joint]);
  }
  bool has_caught_up = true;
  for (Index joint = 0; joint < wanted.size(); ++joint) {
    if (passes) {
      commands_[joint].take(wanted[joint]);
    } else if (!commands_[joint].catch_up(wanted[joint], has_trend_)) {
      has_caught_up = false;
    }
  }
  has_trend_ = !has_caught_up;
  return values();
}

Joints Smoother::halt(const Joints& goal) {
  for (Index joint = 0; joint < goal.size(); ++joint) {
    commands_[joint].halt(goal[joint]);
  }
  has_trend_ = false;
  return values();
}

Joints Smoother::values() const {
  Joints result(static_cast<Index>(commands_.size()));
  for (Index joint = 0; joint < result.size(); ++joint) {
    result[joint] = commands_[joint].value();
  }
  return result;
}

}  // namespace arslo
