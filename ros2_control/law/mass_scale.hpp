// S(q) = M(q) M(q₀)⁻¹, within a factor of 4 either way, so that one gain suits every pose.
#pragma once

#include "law/data.hpp"
#include "law/dynamics.hpp"

namespace arslo {

class MassScale {
 public:
  explicit MassScale(Index joints);

  // Both are I until the first `move_to`.
  const JointMatrix& S() const { return S_; }
  const JointMatrix& inverse() const { return inverse_; }

  void use(Dynamics& dynamics, const Joints& origin, const Inertias& inertias,
           const Joints& rotors);
  void move_to(Dynamics& dynamics, const Joints& q);

 private:
  JointMatrix mass(Dynamics& dynamics, const Joints& q) const;

  Inertias inertias_;
  Joints rotors_;
  bool is_positive_ = false;  // M(q₀) = L Lᵀ
  JointMatrix L_;
  JointMatrix L_inverse_;
  JointMatrix S_;
  JointMatrix inverse_;
};

}  // namespace arslo
