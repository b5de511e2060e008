#include "src/arslo_controller.hpp"

#include <cmath>
#include <limits>
#include <pluginlib/class_list_macros.hpp>

namespace arslo {
namespace {

using controller_interface::interface_configuration_type;
using controller_interface::InterfaceConfiguration;
using controller_interface::return_type;
using Result = controller_interface::CallbackReturn;

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
constexpr double kLargestSag = 0.025;  // rad or m; a command further from the arm is a stale one
constexpr double kAltered = 1e-9;      // of a command

double near(double angle, double centre) {
  return centre + std::remainder(angle - centre, 2 * M_PI);
}

}  // namespace

InterfaceConfiguration ArsloController::command_interface_configuration() const {
  return {interface_configuration_type::INDIVIDUAL, wiring_.value().commands()};
}

InterfaceConfiguration ArsloController::state_interface_configuration() const {
  return {interface_configuration_type::INDIVIDUAL, wiring_.value().states()};
}

Result ArsloController::on_init() {
  auto_declare<std::string>("law", "");
  auto_declare<std::vector<std::string>>("joints", {});
  auto_declare<std::string>("interface_name", "");
  auto_declare<bool>("learn", false);
  return Result::SUCCESS;
}

Result ArsloController::on_configure(const rclcpp_lifecycle::State& /*before*/) {
  const auto node = get_node();
  const std::string path = node->get_parameter("law").as_string();
  release();
  try {
    if (path.empty()) {
      throw LawError("missing; name the file that `arslo export` writes");
    }
    const Json content = read_law(path);
    link_ = std::make_shared<LearnerLink>(content, node->get_logger());
    const Expected expected{node->get_parameter("joints").as_string_array(),
                            node->get_parameter("interface_name").as_string(),
                            1.0 / get_update_rate()};
    wiring_.emplace(link_->law(), expected);
    runner_ = std::make_unique<Runner>(link_->law(), link_->first_order());
    references_.emplace(link_->law().period);
    if (content.at("learned_on").at("had_trial") == false) {
      RCLCPP_WARN(node->get_logger(), "law: %s has had no trial on the machine", path.c_str());
    }
    link_->connect(*node, node->get_parameter("learn").as_bool());
  } catch (const std::exception& error) {
    RCLCPP_ERROR(node->get_logger(), "law: %s%s", path.empty() ? "" : (path + ": ").c_str(),
                 error.what());
    release();
    return Result::FAILURE;
  }
  return Result::SUCCESS;
}

Result ArsloController::on_activate(const rclcpp_lifecycle::State& /*before*/) {
  sample_.state.setConstant(link_->law().n(), kUnknown);
  read_state();
  start();
  return Result::SUCCESS;
}

Result ArsloController::on_deactivate(const rclcpp_lifecycle::State& /*before*/) {
  write(runner_->safe_command());
  // The controller in front may be activated first, and would then go back to an old reference.
  std::fill(reference_interfaces_.begin(), reference_interfaces_.end(), kUnknown);
  return Result::SUCCESS;
}

Result ArsloController::on_cleanup(const rclcpp_lifecycle::State& /*before*/) {
  release();
  return Result::SUCCESS;
}

// This way of exporting is the one that every release of Jazzy has.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
std::vector<hardware_interface::CommandInterface>
ArsloController::on_export_reference_interfaces() {
  const std::vector<std::string>& joints = link_->law().joints;
  reference_interfaces_.assign(kDerivatives.size() * joints.size(), kUnknown);
  std::vector<hardware_interface::CommandInterface> interfaces;
  for (const char* derivative : kDerivatives) {
    for (const std::string& joint : joints) {
      double* value = &reference_interfaces_[interfaces.size()];
      interfaces.emplace_back(get_node()->get_name() + ("/" + joint), derivative, value);
    }
  }
  return interfaces;
}
#pragma GCC diagnostic pop

// With no controller in front, the arm stays where it was taken.
return_type ArsloController::update_reference_from_subscribers(const rclcpp::Time& /*time*/,
                                                               const rclcpp::Duration& /*period*/) {
  return return_type::OK;
}

return_type ArsloController::update_and_write_commands(const rclcpp::Time& /*time*/,
                                                       const rclcpp::Duration& period) {
  const bool is_fresh = read_state();
  const double elapsed = period.seconds();
  // The manager's own limits may have clipped it, and a learner must not take that for dynamics.
  const Joints alteration = (written() - sample_.command).cwiseAbs();
  sample_.was_altered = (alteration.array() > kAltered * (1 + sample_.command.array().abs())).any();
  follow_reference(elapsed);
  sample_.gap = references_->follows_gap() || !is_fresh ? elapsed : 0.0;
  sample_.time_scale = references_->time_scale();
  if (sample_.gap > 0 || sample_.time_scale != 1) {
    runner_->cut();  // or a lag would pass for a payload
  }

  const Joints noise = link_->steer(*runner_) + easing();
  sample_.command = runner_->step(sample_.state, sample_.reference, noise);
  write(sample_.command);

  sample_.stage = runner_->stage();
  sample_.stop = runner_->stop();
  link_->report(sample_);
  return runner_->has_halted() ? return_type::ERROR : return_type::OK;
}

void ArsloController::release() {
  runner_.reset();
  wiring_.reset();
  link_.reset();
}

// A state that the hardware is just writing keeps its last value. Say whether none did.
bool ArsloController::read_state() {
  const States& origin = link_->law().origin;
  bool is_fresh = true;
  for (Index index = 0; index < origin.size(); ++index) {
    if (const auto value = state_interfaces_[index].get_optional()) {
      sample_.state[index] = *value - origin[index];
    } else {
      is_fresh = false;
    }
  }
  return is_fresh;
}

Joints ArsloController::written() const {
  Joints values(link_->law().m());
  for (Index joint = 0; joint < values.size(); ++joint) {
    values[joint] = command_interfaces_[joint].get_optional().value_or(kUnknown);
  }
  return values;
}

// Begin at the arm, and from the command that the drives have now.
void ArsloController::start() {
  const Law& law = link_->law();
  const Joints q = wiring_->positions_in(sample_.state);
  references_->rest_at(q);
  sample_.reference = wiring_->reference_of(references_->now());
  Joints last = written();
  sag_.setZero(law.m());
  if (law.interface == Interface::kPosition) {
    const bool holds_arm = ((last - q).array().abs() <= kLargestSag).all();
    last = holds_arm ? last : q;
    sag_ = last - q;
  } else if (law.interface == Interface::kVelocity || !last.allFinite()) {
    last.setZero();
  }
  runner_->start(sample_.reference.state, last);
  link_->begin();
  eased_ = 0;
  // The hardware is written once before the first step, and must not get a stale command then.
  write(last);
  sample_.command = last;
}

void ArsloController::follow_reference(double elapsed) {
  const Law& law = link_->law();
  references_->take(Eigen::Map<const Point>(reference_interfaces_.data(), law.m(), 3), elapsed);
  Reference reference = wiring_->reference_of(references_->now());
  for (const Index angle : law.angles) {
    reference.state[angle] = near(reference.state[angle], sample_.reference.state[angle]);
    sample_.state[angle] = near(sample_.state[angle], reference.state[angle]);
  }
  sample_.reference = reference;
}

// The sag of the command before fades out as the model, with its own sag, fades in.
Joints ArsloController::easing() {
  eased_ = std::min(eased_ + link_->law().period, kModelFade);
  const double sine = std::sin(M_PI / 2 * eased_ / kModelFade);
  return (1 - sine * sine) * sag_;
}

// Whatever has gone wrong, the command before is better than one that is not finite.
void ArsloController::write(const Joints& command) {
  if (!command.allFinite()) {
    return;
  }
  for (Index joint = 0; joint < command.size(); ++joint) {
    // One that fails shows at the next step, as an altered command.
    static_cast<void>(command_interfaces_[joint].set_value(command[joint]));
  }
}

}  // namespace arslo

PLUGINLIB_EXPORT_CLASS(arslo::ArsloController, controller_interface::ChainableControllerInterface)
