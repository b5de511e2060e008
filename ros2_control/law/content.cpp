#include "law/content.hpp"

#include <algorithm>
#include <limits>

namespace arslo {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kShortestPeriod = 1e-5;  // seconds; the motion's window grows as it shrinks

void require(bool holds, const std::string& fault) {
  if (!holds) {
    throw LawError(fault);
  }
}

Index size_of(const Json& values) { return static_cast<Index>(values.size()); }

// `none` stands for null, where that is allowed.
Eigen::VectorXd vector_of(const Json& values, Index size, std::optional<double> none = {}) {
  require(values.is_array() && size_of(values) == size, "a list has the wrong size");
  Eigen::VectorXd vector(size);
  for (Index index = 0; index < size; ++index) {
    const Json& value = values[index];
    vector[index] = none && value.is_null() ? *none : value.get<double>();
  }
  return vector;
}

Rows rows_of(const Json& values, Index rows, Index columns) {
  require(values.is_array() && size_of(values) == rows, "a matrix has the wrong size");
  Rows matrix(rows, columns);
  for (Index row = 0; row < rows; ++row) {
    matrix.row(row) = vector_of(values[row], columns);
  }
  return matrix;
}

std::optional<Joints> optional_of(const Json& values, Index size, std::optional<double> none) {
  return values.is_null() ? std::nullopt : std::optional<Joints>(vector_of(values, size, none));
}

std::vector<Index> indices_of(const Json& values, Index states) {
  auto indices = values.get<std::vector<Index>>();
  for (const Index index : indices) {
    require(0 <= index && index < states, "it names a state that it lacks");
  }
  return indices;
}

Interface interface_of(const Json& name) {
  require(name == "effort" || name == "velocity" || name == "position", "its interface is unknown");
  if (name == "effort") {
    return Interface::kEffort;
  }
  return name == "velocity" ? Interface::kVelocity : Interface::kPosition;
}

// The parameters that a unit mass at the tool adds, and those of a unit first moment about it.
Eigen::Matrix<double, 10, 4> payload_basis(const Eigen::Vector3d& tool) {
  const Eigen::Matrix3d one = Eigen::Matrix3d::Identity();
  const auto parameters = [](double mass, const Eigen::Vector3d& moment, const Eigen::Matrix3d& I) {
    return (Inertia() << mass, moment, I(0, 0), I(1, 0), I(1, 1), I(2, 0), I(2, 1), I(2, 2))
        .finished();
  };
  Eigen::Matrix<double, 10, 4> basis;
  basis.col(0) = parameters(1, tool, tool.squaredNorm() * one - tool * tool.transpose());
  for (Index axis = 0; axis < 3; ++axis) {
    const Eigen::Matrix3d outer = tool * one.row(axis);
    basis.col(1 + axis) =
        parameters(0, one.col(axis), 2 * tool[axis] * one - outer - outer.transpose());
  }
  return basis;
}

Chain chain_of(const Json& values, Index joints) {
  const Index count = size_of(values.at("parents"));
  require(count <= kMostBodies, "it has over " + std::to_string(kMostBodies) + " moving bodies");
  Chain chain;
  for (Index index = 0; index < count; ++index) {
    Body body;
    body.parent = values.at("parents").at(index);
    require(-1 <= body.parent && body.parent < index, "a body comes before its parent");
    body.rotation = rows_of(values.at("rotations").at(index), 3, 3);
    body.offset = vector_of(values.at("offsets").at(index), 3);
    body.axis = vector_of(values.at("axes").at(index), 3).normalized();
    body.slides = values.at("slides").at(index);
    chain.bodies.push_back(body);
  }
  chain.coupling = rows_of(values.at("coupling"), count, joints);
  chain.shifts = vector_of(values.at("shifts"), count);
  chain.tip = values.at("tip");
  require(0 <= chain.tip && chain.tip < count, "its tip is no body");
  chain.payload_basis = payload_basis(vector_of(values.at("tool"), 3));
  return chain;
}

Arm arm_of(const Json& values, const Law& law) {
  const Index m = law.m();
  const bool is_effort = law.interface == Interface::kEffort;
  Arm arm;
  arm.positions = indices_of(values.at("positions"), law.n());
  arm.velocities = indices_of(values.at("velocities"), law.n());
  const Index velocities = size_of(values.at("velocities"));
  require(size_of(values.at("positions")) == m && (velocities == 0 || velocities == m),
          "its joints are not those of its commands");
  arm.origin = pick(law.origin, arm.positions);
  if (const Json& chain = values.at("chain"); !chain.is_null()) {
    arm.chain = chain_of(chain, m);
    const Rows parameters = rows_of(chain.at("parameters"), arm.chain->shifts.size(), 10);
    const bool carries = is_effort && !values.at("gravity_compensated").get<bool>();
    arm.today.moving.setZero(10, parameters.rows());
    arm.today.weight = (carries ? 1.0 : 0.0) * parameters.transpose();
  }
  arm.today.compliance.setConstant(m, is_effort ? 1.0 : 0.0);
  arm.today.own.setZero(m, 5);
  arm.today.most.setZero(m, 3);
  arm.today.noise = arm.today.drag = Joints::Zero(m);
  return arm;
}

// Return the value that is kept under `key`, which `make` gives if there is none yet.
template <typename Shelf, typename Make>
auto shelved(Shelf& shelf, const Json& key, const Make& make) {
  const auto is_it = [&key](const auto& entry) { return entry.first == key; };
  if (const auto found = std::find_if(shelf.begin(), shelf.end(), is_it); found != shelf.end()) {
    return found->second;
  }
  const auto is_unused = [](const auto& entry) { return entry.second.use_count() == 1; };
  shelf.erase(std::remove_if(shelf.begin(), shelf.end(), is_unused), shelf.end());
  return shelf.emplace_back(key, make()).second;
}

}  // namespace

Law law_of(const Json& content) {
  const Index n = size_of(content.at("origin"));
  const Index m = size_of(content.at("trim"));
  require(0 < m && m <= kMostJoints && 0 < n && n <= kMostStates,
          "it must have 1 to 16 commands, and 1 to 32 states");
  Law law;
  law.period = content.at("period");
  require(law.period >= kShortestPeriod, "its period is too short");
  law.interface = interface_of(content.at("interface"));
  law.joints = content.at("joints").get<std::vector<std::string>>();
  law.states = content.at("states").get<std::vector<std::string>>();
  law.origin = vector_of(content.at("origin"), n);
  law.angles = indices_of(content.at("angles"), n);
  law.limit = vector_of(content.at("state_limit"), n);
  law.low = vector_of(content.at("state_min"), n, -kInfinity);
  law.high = vector_of(content.at("state_max"), n, kInfinity);
  law.lowest = vector_of(content.at("input_min"), m, -kInfinity);
  law.highest = vector_of(content.at("input_max"), m, kInfinity);
  law.largest_change = optional_of(content.at("largest_change"), m, kInfinity);
  law.authority = optional_of(content.at("authority"), m, kInfinity);
  law.trim = vector_of(content.at("trim"), m);
  law.safe_command = optional_of(content.at("safe_command"), m, {});
  law.Q = rows_of(content.at("Q"), n, n);
  if (const Json& differences = content.at("largest_differences"); !differences.is_null()) {
    law.largest_differences = rows_of(differences, 3, m).transpose();
  }
  if (const Json& gain = content.at("integral_gain"); !gain.is_null()) {
    law.integral_gain = rows_of(gain, m, n);
  }
  if (const Json& arm = content.at("arm"); !arm.is_null()) {
    law.arm = arm_of(arm, law);
  }
  require(law.arm || law.interface == Interface::kEffort, "its interface needs an arm");
  return law;
}

Order Store::order_of(const Json& values) {
  const Json& stages = values.at("stages");
  Order order;
  order.count = static_cast<int>(stages.size());
  order.fade = values.value("fade", 0);
  order.is_provisional = values.value("is_provisional", false);
  order.integrates = values.value("integrates", true);
  order.adapts = values.value("adapts", true);
  order.stops = values.value("stops", false);
  require(order.count > (order.is_provisional ? 1 : 0), "it has no validated stage");
  require(order.count <= kMostStages, "it has too many stages");
  require(order.fade >= 0, "its fade is negative");
  for (int index = 0; index < order.count; ++index) {
    const Json& stage = stages.at(index);
    order.stages[index] = {policy_of(stage.at("policy")),
                           vector_of(stage.at("threshold"), law_.n())};
  }
  return order;
}

std::shared_ptr<const Policy> Store::policy_of(const Json& values) {
  return shelved(policies_, values, [&] {
    const Index n = law_.n();
    const Index m = law_.m();
    const Index columns = size_of(values.at("K").at(0));
    const bool fits = columns >= n && (columns - n) % (n + m) == 0;
    require(fits && (columns - n) / (n + m) <= kMostHistory, "its gain has the wrong size");
    auto policy = std::make_shared<Policy>();
    policy->K = rows_of(values.at("K"), m, columns);
    policy->holding = rows_of(values.at("holding"), m, 1 + 4 * n);
    policy->bias = rows_of(values.at("bias"), m, 1 + 4 * n);
    policy->low = vector_of(values.at("low"), 1 + 4 * n);
    policy->high = vector_of(values.at("high"), 1 + 4 * n);
    if (const Json& integral = values.at("integral"); !integral.is_null()) {
      policy->integral = {rows_of(integral.at("curable"), n, n),
                          rows_of(integral.at("inverse"), m, n), integral.at("steps")};
      require(policy->integral->steps > 0, "its integral action has no time");
    }
    if (const Json& model = values.at("model"); !model.is_null()) {
      policy->model = model_of(model);
    }
    return policy;
  });
}

std::shared_ptr<const ArmModel> Store::model_of(const Json& values) {
  require(law_.arm.has_value(), "it has a model, but no arm");
  return shelved(models_, values, [&] {
    const Index m = law_.m();
    const Index bodies = law_.arm->today.moving.cols();
    auto model = std::make_shared<ArmModel>();
    model->lead = values.at("lead");
    model->compliance = vector_of(values.at("compliance"), m);
    model->moving = vector_of(values.at("moving"), 10 * bodies).reshaped(10, bodies);
    model->weight = vector_of(values.at("weight"), 10 * bodies).reshaped(10, bodies);
    model->own = rows_of(values.at("own"), 5, m).transpose();
    model->payload = vector_of(values.at("payload"), 4);
    model->payload_spread = rows_of(values.at("payload_spread"), 4, 4);
    model->noise = vector_of(values.at("noise"), m);
    model->drag = vector_of(values.at("drag"), m);
    model->most = rows_of(values.at("most"), 3, m).transpose();
    return model;
  });
}

}  // namespace arslo
