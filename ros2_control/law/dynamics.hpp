// The recursive Newton-Euler algorithm, for inertial parameters that need not be physical.
//
// A fit may leave a body with no mass and yet a first moment, which rigid-body libraries cannot
// hold except through the whole regressor.
#pragma once

#include "law/data.hpp"

namespace arslo {

// Call `place`, then `move` or `rest`, and then ask for efforts. Gravity is along −z.
class Dynamics {
 public:
  explicit Dynamics(const Chain& chain);

  void place(const Joints& q);
  void move(const Joints& v, const Joints& a, double gravity = 9.81);
  void rest();

  Joints efforts(const Inertias& inertias) const;
  Joints tip_efforts(const Inertia& inertia) const;  // for that body alone
  JointMatrix mass_matrix(const Inertias& inertias);

 private:
  // A body in its parent's frame, and its motion in its own.
  struct Frame {
    Eigen::Matrix3d rotation;
    Eigen::Vector3d offset;
    Eigen::Vector3d spin;
    Eigen::Vector3d spin_rate;
    Eigen::Vector3d acceleration;
  };

  struct Wrench {
    Eigen::Vector3d force;
    Eigen::Vector3d torque;
  };

  Wrench wrench_of(Index body, const Inertia& inertia) const;
  Wrench in_parent(Index body, const Wrench& wrench) const;
  void add_effort(Index body, const Wrench& wrench, Joints& efforts) const;

  const Chain& chain_;
  Index count_;
  std::array<Frame, kMostBodies> frames_;
};

}  // namespace arslo
