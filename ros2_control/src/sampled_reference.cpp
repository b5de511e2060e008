#include "src/sampled_reference.hpp"

#include <algorithm>
#include <cmath>

namespace arslo {
namespace {

constexpr double kBeatMemory = 0.5;  // seconds in which the beat follows the manager's own
constexpr double kMissed = 0.75;     // of a period: a cycle this late stands for two
constexpr double kMoving = 0.02;     // rad/s or m/s, from which the time scale shows
constexpr double kScaleLag = 0.02;   // seconds
constexpr double kUnscaled = 0.05;   // a scale this near 1 is the clock's jitter
constexpr double kFastest = 2.0;

}  // namespace

double SampledReference::time_scale() const {
  return std::abs(scale_ - 1) < kUnscaled ? 1 : scale_;
}

void SampledReference::rest_at(const Joints& q) {
  now_.setZero(q.size(), 3);
  now_.col(0) = q;
  last_ = now_;
  lateness_ = 0;
}

void SampledReference::take(Point next, double elapsed) {
  keep_time(elapsed);
  if (!next.col(0).allFinite()) {
    now_.rightCols<2>().setZero();
    return;
  }
  next = next.array().isFinite().select(next, 0.0);
  measure_scale(next, elapsed);
  // A finished trajectory's last point is repeated with its acceleration.
  if (next.col(0) == last_.col(0) && next.col(1).norm() < kMoving) {
    next.rightCols<2>().setZero();
  }
  last_ = next;
  const double scale = time_scale();
  const double back = period_ + scale * lateness_;
  now_.col(0) = next.col(0) - back * next.col(1) + back * back / 2 * next.col(2);
  now_.col(1) = scale * (next.col(1) - back * next.col(2));
  now_.col(2) = scale * scale * next.col(2);
}

// The drives keep their own even beat, so jitter would reach them as acceleration.
void SampledReference::keep_time(double elapsed) {
  lateness_ = lateness_ * std::exp(-period_ / kBeatMemory) + elapsed - period_;
  follows_gap_ = std::abs(lateness_) > kMissed * period_;
  if (follows_gap_) {
    lateness_ -= period_ * std::round(lateness_ / period_);
  }
}

void SampledReference::measure_scale(const Point& next, double elapsed) {
  const Joints v = (next.col(1) + last_.col(1)) / 2;
  if (v.norm() < kMoving || elapsed <= 0) {
    return;
  }
  const double shown = v.dot(next.col(0) - last_.col(0)) / (v.squaredNorm() * elapsed);
  scales_ = {std::clamp(shown, 0.0, kFastest), scales_[0], scales_[1]};
  // The median passes over the jump from one trajectory to another.
  const auto [low, high] = std::minmax(scales_[0], scales_[1]);
  scale_ -= std::expm1(-period_ / kScaleLag) * (std::clamp(scales_[2], low, high) - scale_);
}

}  // namespace arslo
