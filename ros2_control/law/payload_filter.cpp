#include "law/payload_filter.hpp"

#include <Eigen/Cholesky>
#include <cmath>

namespace arslo {
namespace {

constexpr double kCarried = 4.0;  // seconds for which a payload is expected to stay
constexpr double kDrag = 0.3;     // seconds for which a drag is
constexpr double kCrest = 3.0;    // of the payload's deviations

}  // namespace

PayloadFilter::PayloadFilter(Index joints, double spacing, bool drifts)
    : joints_(joints),
      drifts_(drifts),
      fresh_(spacing / kCarried),
      lasting_(std::exp(-spacing / kDrag)),
      H_(Wide::Zero(joints, 4 + (drifts ? 2 : 1) * joints)) {
  H_.middleCols(4, joints).setIdentity();
  H_.rightCols(joints).setIdentity();
  forget();
}

void PayloadFilter::forget() {
  state_.setZero(H_.cols());
  covariance_.setZero(H_.cols(), H_.cols());
  cut();
}

void PayloadFilter::take(const ArmModel& model, const JointColumns<4>& effect,
                         const Joints& residual, const Joints& direction) {
  H_.leftCols<4>() = effect;
  predict(model);
  // Friction holds a joint that stands against any load within its band.
  const Joints band = (direction.array() == 0).select(model.own.col(4).cwiseAbs(), 0.0);
  const Joints variances = model.noise.array().square() + band.array().square() + 1e-30;
  const Joints innovation = residual - H_.lazyProduct(state_);
  if (is_zero_known_) {
    correct(innovation - innovation.cwiseMax(-band).cwiseMin(band), variances);
  } else {
    find_zero(innovation, variances);
  }
  const Eigen::Vector4d most = kCrest * model.payload_spread.diagonal().cwiseSqrt();
  state_.head<4>() = change().cwiseMax(-most).cwiseMin(most);
  const Square transposed = covariance_.transpose();
  covariance_ = (covariance_ + transposed) / 2;
}

void PayloadFilter::predict(const ArmModel& model) {
  Vector<kMostSize> kept = Vector<kMostSize>::Ones(state_.size());
  kept.head<4>().setConstant(std::sqrt(1 - fresh_));
  kept.segment(4, joints_).setConstant(lasting_);
  state_.segment(4, joints_) *= lasting_;  // not the payload, or a resting load would sink
  covariance_.array() *= kept.lazyProduct(kept.transpose()).array();
  covariance_.topLeftCorner<4, 4>() += fresh_ * model.payload_spread;
  covariance_.diagonal().segment(4, joints_) += (1 - lasting_ * lasting_) * model.drag.cwiseAbs2();
  if (drifts_) {
    covariance_.diagonal().tail(joints_) += fresh_ * model.drag.cwiseAbs2();
  }
}

void PayloadFilter::correct(const Joints& innovation, const Joints& variances) {
  const Wide shared = H_.lazyProduct(covariance_);
  JointMatrix spread = shared.lazyProduct(H_.transpose());
  spread.diagonal() += (innovation.array() == 0).select(1e30, variances);
  const Eigen::LLT<JointMatrix> factors(spread);
  if (factors.info() == Eigen::Success) {
    const Wide gain = factors.solve(shared);
    state_ += gain.transpose().lazyProduct(innovation);
    covariance_ -= gain.transpose().lazyProduct(shared);
  }
}

void PayloadFilter::find_zero(const Joints& innovation, const Joints& variances) {
  state_.tail(joints_) += innovation;
  Square moved = Square::Identity(state_.size(), state_.size());
  moved.bottomRows(joints_) -= H_;
  const Square half = moved.lazyProduct(covariance_);
  covariance_ = half.lazyProduct(moved.transpose());
  covariance_.diagonal().tail(joints_) += variances;
  is_zero_known_ = true;
}

}  // namespace arslo
