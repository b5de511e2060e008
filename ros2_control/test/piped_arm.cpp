// Hardware whose arm is simulated by the process at the other end of a Unix socket.
//
// Each read sends the time of the last write, the active interface and its commands. It waits for
// the positions, the velocities and the speed slider. As real drivers do, it keeps a command that
// nobody writes. With the parameter `resets`, a switch puts the position commands where the arm is,
// as Universal Robots' driver does.
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <hardware_interface/system_interface.hpp>
#include <pluginlib/class_list_macros.hpp>

namespace arslo {

class PipedArm : public hardware_interface::SystemInterface {
  using Outcome = hardware_interface::return_type;
  static constexpr std::array<const char*, 3> kModes = {"/effort", "/velocity", "/position"};

 public:
  CallbackReturn on_configure(const rclcpp_lifecycle::State& /*before*/) override {
    sockaddr_un address{AF_UNIX, {}};
    info_.hardware_parameters.at("socket").copy(address.sun_path, sizeof address.sun_path - 1);
    socket_ = socket(AF_UNIX, SOCK_SEQPACKET, 0);
    const bool is_there =
        connect(socket_, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
    return is_there && exchange() ? CallbackReturn::SUCCESS : CallbackReturn::ERROR;
  }

  CallbackReturn on_cleanup(const rclcpp_lifecycle::State& /*before*/) override {
    close(socket_);
    return CallbackReturn::SUCCESS;
  }

  Outcome perform_command_mode_switch(const std::vector<std::string>& starting,
                                      const std::vector<std::string>& /*stopping*/) override {
    for (int mode = 0; mode < 3; ++mode) {
      const std::string name = info_.joints.front().name + kModes.at(mode);
      if (std::find(starting.begin(), starting.end(), name) != starting.end()) {
        mode_ = mode;
      }
    }
    if (info_.hardware_parameters.count("resets") > 0) {
      for (const auto& joint : info_.joints) {
        set_command(joint.name + "/position", get_state(joint.name + "/position"));
      }
    }
    return Outcome::OK;
  }

  Outcome read(const rclcpp::Time& /*time*/, const rclcpp::Duration& /*period*/) override {
    return exchange() ? Outcome::OK : Outcome::ERROR;
  }

  Outcome write(const rclcpp::Time& /*time*/, const rclcpp::Duration& /*period*/) override {
    const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
    commands_ = {now.count(), static_cast<double>(mode_)};
    for (const auto& joint : info_.joints) {
      commands_.push_back(mode_ < 0 ? NAN : get_command(joint.name + kModes.at(mode_)));
    }
    return Outcome::OK;
  }

 private:
  bool exchange() {
    const std::size_t joints = info_.joints.size();
    std::vector<double> values(2 * joints + 1);
    if (send(socket_, commands_.data(), sizeof(double) * commands_.size(), MSG_NOSIGNAL) <= 0) {
      return false;
    }
    if (recv(socket_, values.data(), sizeof(double) * values.size(), 0) <= 0) {
      return false;
    }
    for (std::size_t index = 0; index < joints; ++index) {
      set_state(info_.joints[index].name + "/position", values[index]);
      set_state(info_.joints[index].name + "/velocity", values[joints + index]);
    }
    set_state("slider/factor", values.back());
    return true;
  }

  int socket_ = -1;
  int mode_ = -1;
  std::vector<double> commands_ = {0, -1};
};

}  // namespace arslo

PLUGINLIB_EXPORT_CLASS(arslo::PipedArm, hardware_interface::SystemInterface)
