#include "law/dynamics.hpp"

#include <Eigen/Geometry>

namespace arslo {

using Eigen::Vector3d;

Dynamics::Dynamics(const Chain& chain) : chain_(chain), count_(chain.shifts.size()) {}

void Dynamics::place(const Joints& q) {
  for (Index index = 0; index < count_; ++index) {
    const Body& body = chain_.bodies[index];
    Frame& frame = frames_[index];
    const double position = chain_.coupling.row(index).dot(q) + chain_.shifts[index];
    if (body.slides) {
      frame.rotation = body.rotation;
      frame.offset = body.offset + body.rotation * body.axis * position;
    } else {
      frame.rotation = body.rotation * Eigen::AngleAxisd(position, body.axis).toRotationMatrix();
      frame.offset = body.offset;
    }
  }
}

void Dynamics::move(const Joints& v, const Joints& a, double gravity) {
  const Vector3d zero = Vector3d::Zero();
  const Frame base{Eigen::Matrix3d::Identity(), zero, zero, zero, Vector3d(0, 0, gravity)};
  for (Index index = 0; index < count_; ++index) {
    const Body& body = chain_.bodies[index];
    const Frame& parent = body.parent < 0 ? base : frames_[body.parent];
    Frame& frame = frames_[index];
    const Vector3d speed = body.axis * chain_.coupling.row(index).dot(v);
    const Vector3d speed_rate = body.axis * chain_.coupling.row(index).dot(a);
    const Vector3d carried = parent.acceleration + parent.spin_rate.cross(frame.offset) +
                             parent.spin.cross(parent.spin.cross(frame.offset));
    frame.acceleration.noalias() = frame.rotation.transpose() * carried;
    frame.spin.noalias() = frame.rotation.transpose() * parent.spin;
    frame.spin_rate.noalias() = frame.rotation.transpose() * parent.spin_rate;
    if (body.slides) {
      frame.acceleration += speed_rate + 2 * frame.spin.cross(speed);
    } else {
      frame.spin_rate += speed_rate + frame.spin.cross(speed);
      frame.spin += speed;
    }
  }
}

void Dynamics::rest() {
  const Joints still = Joints::Zero(chain_.coupling.cols());
  move(still, still);
}

Joints Dynamics::efforts(const Inertias& inertias) const {
  std::array<Wrench, kMostBodies> wrenches;
  for (Index body = 0; body < count_; ++body) {
    wrenches[body] = wrench_of(body, inertias.col(body));
  }
  Joints result = Joints::Zero(chain_.coupling.cols());
  for (Index body = count_ - 1; body >= 0; --body) {
    add_effort(body, wrenches[body], result);
    if (const int parent = chain_.bodies[body].parent; parent >= 0) {
      const Wrench passed = in_parent(body, wrenches[body]);
      wrenches[parent].force += passed.force;
      wrenches[parent].torque += passed.torque;
    }
  }
  return result;
}

Joints Dynamics::tip_efforts(const Inertia& inertia) const {
  Joints result = Joints::Zero(chain_.coupling.cols());
  Wrench wrench = wrench_of(chain_.tip, inertia);
  for (int body = chain_.tip; body >= 0; body = chain_.bodies[body].parent) {
    add_effort(body, wrench, result);
    wrench = in_parent(body, wrench);
  }
  return result;
}

JointMatrix Dynamics::mass_matrix(const Inertias& inertias) {
  const Index joints = chain_.coupling.cols();
  JointMatrix mass(joints, joints);
  for (Index joint = 0; joint < joints; ++joint) {
    move(Joints::Zero(joints), Joints::Unit(joints, joint), 0.0);
    mass.col(joint) = efforts(inertias);
  }
  return mass;
}

Dynamics::Wrench Dynamics::wrench_of(Index body, const Inertia& inertia) const {
  const Frame& frame = frames_[body];
  const Vector3d moment = inertia.segment<3>(1);
  Eigen::Matrix3d rotational;
  rotational.row(0) << inertia[4], inertia[5], inertia[7];
  rotational.row(1) << inertia[5], inertia[6], inertia[8];
  rotational.row(2) << inertia[7], inertia[8], inertia[9];
  return {inertia[0] * frame.acceleration + frame.spin_rate.cross(moment) +
              frame.spin.cross(frame.spin.cross(moment)),
          rotational * frame.spin_rate + frame.spin.cross(rotational * frame.spin) +
              moment.cross(frame.acceleration)};
}

Dynamics::Wrench Dynamics::in_parent(Index body, const Wrench& wrench) const {
  const Frame& frame = frames_[body];
  const Vector3d force = frame.rotation * wrench.force;
  return {force, frame.rotation * wrench.torque + frame.offset.cross(force)};
}

void Dynamics::add_effort(Index body, const Wrench& wrench, Joints& efforts) const {
  const Body& own = chain_.bodies[body];
  const double effort = own.axis.dot(own.slides ? wrench.force : wrench.torque);
  efforts += effort * chain_.coupling.row(body).transpose();
}

}  // namespace arslo
