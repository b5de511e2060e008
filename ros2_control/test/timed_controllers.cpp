// The plugin and the stock trajectory controller, with each update measured in the manager's loop.
//
// On deactivation, each appends to the file in its parameter `timings` two doubles for each update:
// its seconds, and its calls to the heap. Those are counted if libarslo_allocations is preloaded.
#include <dlfcn.h>

#include <chrono>
#include <fstream>
#include <joint_trajectory_controller/joint_trajectory_controller.hpp>
#include <pluginlib/class_list_macros.hpp>

#include "src/arslo_controller.hpp"

namespace arslo {

template <typename Controller>
class Timed : public Controller {
 public:
  Timed() { rows_.reserve(kMostRows); }

  controller_interface::CallbackReturn on_deactivate(
      const rclcpp_lifecycle::State& before) override {
    const auto path = this->template auto_declare<std::string>("timings", "");
    std::ofstream(path, std::ios::binary | std::ios::app)
        .write(reinterpret_cast<const char*>(rows_.data()),
               static_cast<std::streamsize>(rows_.size() * sizeof(Row)));
    rows_.clear();
    return Controller::on_deactivate(before);
  }

 protected:
  template <typename Update>
  controller_interface::return_type timed(const Update& update) {
    const std::size_t calls = heap_calls_ ? heap_calls_() : 0;
    const auto start = std::chrono::steady_clock::now();
    const controller_interface::return_type outcome = update();
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    if (rows_.size() < kMostRows) {
      rows_.push_back(
          {seconds.count(), heap_calls_ ? static_cast<double>(heap_calls_() - calls) : NAN});
    }
    return outcome;
  }

 private:
  using Row = std::array<double, 2>;
  using Counter = std::size_t (*)();
  static constexpr std::size_t kMostRows = 1'000'000;

  std::vector<Row> rows_;
  Counter heap_calls_ = reinterpret_cast<Counter>(dlsym(RTLD_DEFAULT, "heap_calls"));
};

class TimedArsloController : public Timed<ArsloController> {
 protected:
  controller_interface::return_type update_and_write_commands(
      const rclcpp::Time& time, const rclcpp::Duration& period) override {
    return timed([&] { return ArsloController::update_and_write_commands(time, period); });
  }
};

class TimedTrajectoryController
    : public Timed<joint_trajectory_controller::JointTrajectoryController> {
 public:
  // With no file to write to it fails, as a controller may once the one before has been ended.
  controller_interface::CallbackReturn on_activate(const rclcpp_lifecycle::State& before) override {
    const bool has_file = !auto_declare<std::string>("timings", "").empty();
    return has_file ? JointTrajectoryController::on_activate(before)
                    : controller_interface::CallbackReturn::FAILURE;
  }

  controller_interface::return_type update(const rclcpp::Time& time,
                                           const rclcpp::Duration& period) override {
    return timed([&] { return JointTrajectoryController::update(time, period); });
  }
};

}  // namespace arslo

PLUGINLIB_EXPORT_CLASS(arslo::TimedArsloController,
                       controller_interface::ChainableControllerInterface)
PLUGINLIB_EXPORT_CLASS(arslo::TimedTrajectoryController, controller_interface::ControllerInterface)
