#include "law/motion_filter.hpp"

#include <algorithm>
#include <cmath>

namespace arslo {
namespace {

constexpr double kWindow = 0.16;       // seconds
constexpr double kSpacing = 0.02;      // seconds between two samples
constexpr double kLongestLead = 0.14;  // seconds
constexpr double kCreep = 0.01;        // rad/s or m/s
constexpr Index kFewestTaps = 7;

Rows kernels_of(double period) {
  const Index taps = std::max<Index>(2 * std::lrint(kWindow / period / 2) + 1, kFewestTaps);
  Eigen::VectorXd bell(taps - 4);
  for (Index index = 0; index < bell.size(); ++index) {
    const double angle = 2 * M_PI * static_cast<double>(index + 1) / static_cast<double>(taps - 3);
    bell[index] = std::pow(0.5 - 0.5 * std::cos(angle), 1.5);
  }
  bell /= bell.sum();
  const Eigen::Matrix<double, 4, 5> differences{
      {0, 0, 12, 0, 0}, {-1, 8, 0, -8, 1}, {-1, 16, -30, 16, -1}, {6, -12, 0, 12, -6}};
  Rows kernels = Rows::Zero(taps, 4);
  for (int order = 0; order < 4; ++order) {
    for (int shift = 0; shift < 5; ++shift) {
      kernels.col(order).segment(shift, bell.size()) += differences(order, shift) * bell;
    }
    kernels.col(order) /= 12 * std::pow(period, order);
  }
  return kernels;
}

}  // namespace

MotionFilter::MotionFilter(double period, Index joints)
    : period_(period),
      stride_(std::max<Index>(std::lrint(kSpacing / period), 1)),
      longest_(static_cast<Index>(std::ceil(kLongestLead / period)) + 1),
      kernels_(kernels_of(period)),
      depth_(kernels_.rows() + longest_),
      positions_(depth_, joints),
      setpoints_(depth_, joints) {}

bool MotionFilter::push(const Joints& q, const Joints& setpoint) {
  positions_.advance();
  positions_.set(0, q);
  setpoints_.advance();
  setpoints_.set(0, setpoint);
  ++run_;
  return run_ >= depth_ && run_ % stride_ == 0;
}

Motion MotionFilter::motion() const {
  const auto window = positions_.newest(kernels_.rows());
  Motion motion(window.cols(), 4);
  for (Index joint = 0; joint < window.cols(); ++joint) {
    Eigen::RowVector4d sums = Eigen::RowVector4d::Zero();
    for (Index tap = 0; tap < window.rows(); ++tap) {
      sums += window(tap, joint) * kernels_.row(tap).head<4>();
    }
    motion.row(joint) = sums;
  }
  return motion;
}

Joints MotionFilter::direction(const Motion& motion) const {
  const double half = static_cast<double>(kernels_.rows() - 1) * period_ / 2;
  const auto v = motion.col(1).array();
  return (v.abs() > kCreep + motion.col(2).array().abs() * half / 2).select(v.sign(), 0.0);
}

Joints MotionFilter::setpoint_before(double seconds) const {
  const double age = std::clamp(seconds / period_, 0.0, static_cast<double>(longest_ - 1));
  const auto steps = static_cast<Index>(age);
  const auto smoothed = [this](Index steps_ago) -> Joints {
    return setpoints_.newest(kernels_.rows(), steps_ago).transpose().lazyProduct(kernels_.col(0));
  };
  const Joints later = smoothed(steps);
  return later + (age - static_cast<double>(steps)) * (smoothed(steps + 1) - later);
}

}  // namespace arslo
