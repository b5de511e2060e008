// The chainable controller: references and states in, one step of the law, commands out.
#pragma once

#include <controller_interface/chainable_controller_interface.hpp>
#include <memory>
#include <optional>
#include <vector>

#include "law/runner.hpp"
#include "src/learner_link.hpp"
#include "src/sampled_reference.hpp"
#include "src/wiring.hpp"

namespace arslo {

class ArsloController : public controller_interface::ChainableControllerInterface {
 public:
  controller_interface::InterfaceConfiguration command_interface_configuration() const override;
  controller_interface::InterfaceConfiguration state_interface_configuration() const override;

  CallbackReturn on_init() override;
  CallbackReturn on_configure(const rclcpp_lifecycle::State& before) override;
  CallbackReturn on_activate(const rclcpp_lifecycle::State& before) override;
  CallbackReturn on_deactivate(const rclcpp_lifecycle::State& before) override;
  CallbackReturn on_cleanup(const rclcpp_lifecycle::State& before) override;

 protected:
  std::vector<hardware_interface::CommandInterface> on_export_reference_interfaces() override;
  controller_interface::return_type update_reference_from_subscribers(
      const rclcpp::Time& time, const rclcpp::Duration& period) override;
  // It fails once a stop has reached the safe command, so that the manager ends the whole chain.
  controller_interface::return_type update_and_write_commands(
      const rclcpp::Time& time, const rclcpp::Duration& period) override;

 private:
  void release();
  bool read_state();
  Joints written() const;
  void start();
  void follow_reference(double elapsed);
  Joints easing();
  void write(const Joints& command);

  std::shared_ptr<LearnerLink> link_;  // owns the law, so it goes last
  std::optional<Wiring> wiring_;
  std::unique_ptr<Runner> runner_;
  std::optional<SampledReference> references_;

  Sample sample_;
  Joints sag_;        // of the arm under the position command that was there before
  double eased_ = 0;  // seconds since the start
};

}  // namespace arslo
