// The law as plain data. The names are those of arslo_ros/law, and docs/law.md explains them.
#pragma once

#include <Eigen/Core>
#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace arslo {

// All that a step computes has a bounded size, so it lives on the stack.
constexpr int kMostJoints = 16;
constexpr int kMostStates = 32;
constexpr int kMostBodies = 24;
constexpr int kMostHistory = 256;
constexpr int kMostStages = 3;

using Eigen::Dynamic;
using Eigen::Index;
template <int Most>
using Vector = Eigen::Matrix<double, Dynamic, 1, 0, Most, 1>;
template <int MostRows, int MostColumns>
using Matrix = Eigen::Matrix<double, Dynamic, Dynamic, 0, MostRows, MostColumns>;
template <int Columns>
using JointColumns = Eigen::Matrix<double, Dynamic, Columns, 0, kMostJoints, Columns>;

using Joints = Vector<kMostJoints>;
using States = Vector<kMostStates>;
using JointMatrix = Matrix<kMostJoints, kMostJoints>;
using Motion = JointColumns<4>;  // position, velocity, acceleration and jerk
using Rows = Eigen::Matrix<double, Dynamic, Dynamic, Eigen::RowMajor>;
// A body's m, m·c, and Ixx, Ixy, Iyy, Ixz, Iyz, Izz about its joint.
using Inertia = Eigen::Matrix<double, 10, 1>;
using Inertias = Eigen::Matrix<double, 10, Dynamic, 0, 10, kMostBodies>;

enum class Interface { kEffort, kVelocity, kPosition };

struct Body {
  int parent = -1;
  Eigen::Matrix3d rotation;
  Eigen::Vector3d offset;
  Eigen::Vector3d axis;
  bool slides = false;
};

struct Chain {
  std::vector<Body> bodies;
  Rows coupling;
  Eigen::VectorXd shifts;
  int tip = 0;
  Eigen::Matrix<double, 10, 4> payload_basis;  // what a payload adds to the tip
};

struct ArmModel {
  double lead = 0;
  Joints compliance;
  Inertias moving;
  Inertias weight;
  JointColumns<5> own;
  Eigen::Vector4d payload = Eigen::Vector4d::Zero();
  Eigen::Matrix4d payload_spread = Eigen::Matrix4d::Zero();
  Joints noise;
  Joints drag;
  JointColumns<3> most;

  bool follows_payload() const { return (payload_spread.array() != 0).any(); }
};

struct Arm {
  std::optional<Chain> chain;
  std::vector<Index> positions;
  std::vector<Index> velocities;
  Joints origin;
  ArmModel today;  // gives the owner's feed-forward
};

struct Integral {
  Rows curable;
  Rows inverse;
  double steps = 0;
};

struct Policy {
  Rows K;
  Rows holding;
  Rows bias;
  Eigen::VectorXd low;
  Eigen::VectorXd high;
  std::optional<Integral> integral;
  std::shared_ptr<const ArmModel> model;
};

// All that stays the same while a law is learned. A limit that is not set is infinite.
struct Law {
  double period = 0;
  Interface interface = Interface::kEffort;
  std::vector<std::string> joints;
  std::vector<std::string> states;
  States origin;
  std::vector<Index> angles;
  States limit;
  States low;
  States high;
  Joints lowest;
  Joints highest;
  std::optional<Joints> largest_change;
  std::optional<JointColumns<3>> largest_differences;
  std::optional<Joints> authority;
  Joints trim;
  std::optional<Joints> safe_command;
  std::optional<Rows> integral_gain;
  Rows Q;
  std::optional<Arm> arm;

  Index n() const { return origin.size(); }
  Index m() const { return trim.size(); }
};

struct Stage {
  std::shared_ptr<const Policy> policy;
  States threshold;
};

struct Order {
  std::array<Stage, kMostStages> stages;
  int count = 0;  // of the stages
  int fade = 0;
  bool is_provisional = false;
  bool integrates = true;
  bool adapts = true;
  bool stops = false;
};

// The wanted state, from the origin, and its derivative in time.
struct Reference {
  States state;
  States rate;
};

inline Joints pick(const States& state, const std::vector<Index>& indices) {
  Joints picked(static_cast<Index>(indices.size()));
  for (Index joint = 0; joint < picked.size(); ++joint) {
    picked[joint] = state[indices[joint]];
  }
  return picked;
}

}  // namespace arslo
