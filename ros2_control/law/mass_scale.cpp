#include "law/mass_scale.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace arslo {
namespace {

constexpr double kMostScale = 4.0;

}  // namespace

MassScale::MassScale(Index joints) : S_(JointMatrix::Identity(joints, joints)), inverse_(S_) {}

void MassScale::use(Dynamics& dynamics, const Joints& origin, const Inertias& inertias,
                    const Joints& rotors) {
  inertias_ = inertias;
  rotors_ = rotors;
  const Eigen::LLT<JointMatrix> factors(mass(dynamics, origin));
  is_positive_ = factors.info() == Eigen::Success;
  L_ = factors.matrixL();
  L_inverse_ = factors.matrixL().solve(JointMatrix::Identity(origin.size(), origin.size()));
}

void MassScale::move_to(Dynamics& dynamics, const Joints& q) {
  S_.setIdentity();
  inverse_.setIdentity();
  if (!is_positive_) {
    return;
  }
  const JointMatrix half = L_inverse_.lazyProduct(mass(dynamics, q));
  const JointMatrix relative = half.lazyProduct(L_inverse_.transpose());
  const Eigen::SelfAdjointEigenSolver<JointMatrix> modes(relative);
  if (modes.info() != Eigen::Success) {
    return;
  }
  const Joints ratios = modes.eigenvalues().cwiseMax(1 / kMostScale).cwiseMin(kMostScale);
  const JointMatrix forces = L_.lazyProduct(modes.eigenvectors());
  const JointMatrix axes = modes.eigenvectors().transpose().lazyProduct(L_inverse_);
  const JointMatrix scaled = forces * ratios.asDiagonal();
  const JointMatrix unscaled = forces * ratios.cwiseInverse().asDiagonal();
  S_ = scaled.lazyProduct(axes);
  inverse_ = unscaled.lazyProduct(axes);
}

JointMatrix MassScale::mass(Dynamics& dynamics, const Joints& q) const {
  dynamics.place(q);
  JointMatrix result = dynamics.mass_matrix(inertias_);
  result.diagonal() += rotors_;
  return result;
}

}  // namespace arslo
