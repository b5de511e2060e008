// All that passes between the real-time loop and the world: samples, orders, noise and the log.
//
// The loop's end only pushes to and pops from lock-free queues. docs/plugin.md lists the topics.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <rclcpp/rclcpp.hpp>
#include <rclcpp_lifecycle/lifecycle_node.hpp>
#include <realtime_tools/lock_free_queue.hpp>
#include <std_msgs/msg/float64_multi_array.hpp>
#include <std_msgs/msg/string.hpp>
#include <string>

#include "law/content.hpp"
#include "law/runner.hpp"

namespace arslo {

// One step, exactly as the law saw it. States are measured from the origin.
struct Sample {
  std::int64_t step = -1;
  std::int64_t first_step = -1;  // of this activation
  std::int64_t order = -1;       // the step at which the learner gave the order in force
  int stage = 0;
  Stop stop;
  double gap = 0;  // seconds since the last step, if that was not one period
  double time_scale = 1;
  bool was_altered = false;        // the last command, after the law had written it
  bool was_trial_dropped = false;  // for want of a learner
  States state;
  Reference reference;
  Joints command;
};

class LearnerLink : public std::enable_shared_from_this<LearnerLink> {
 public:
  // Throws as `law_of` does.
  LearnerLink(Json content, rclcpp::Logger logger);

  const Law& law() const { return law_; }
  // The stages of the file. Call this before `connect`.
  Order first_order() { return store_.order_of(content_); }
  // Begin to write the log. Only if it `learns`, it has topics too.
  void connect(rclcpp_lifecycle::LifecycleNode& node, bool learns);

  // The rest is for the real-time loop.

  // Say that the next step is the first of an activation.
  void begin();
  // Begin a step: pass on new orders, heed the watchdog, and return the noise.
  Joints steer(Runner& runner);
  // End that step. The sample's numbers of steps are filled in here.
  void report(Sample& sample);

 private:
  using Numbers = std_msgs::msg::Float64MultiArray;
  using Text = std_msgs::msg::String;

  struct Dated {
    std::int64_t step = -1;
    Order order;
  };

  struct Noise {
    std::int64_t step = -1;
    Joints values;
  };

  bool is_current(double step) const;
  void on_order(const Text& message);
  void on_noise(const Numbers& message);
  void on_timer();
  void tell_law();
  void log(const Sample& sample);

  Json content_;  // with the newest validated stages
  Law law_;
  Store store_;
  rclcpp::Logger logger_;
  rclcpp::Publisher<Numbers>::SharedPtr samples_publisher_;
  rclcpp::Publisher<Text>::SharedPtr law_publisher_;
  rclcpp::Subscription<Text>::SharedPtr orders_subscription_;
  rclcpp::Subscription<Numbers>::SharedPtr noise_subscription_;
  rclcpp::TimerBase::SharedPtr timer_;
  Sample logged_;
  std::string told_;  // the law that is being sent
  std::size_t piece_ = 0;

  realtime_tools::LockFreeSPSCQueue<Sample> samples_;
  realtime_tools::LockFreeSPSCQueue<Dated> orders_;
  realtime_tools::LockFreeSPSCQueue<Noise> noises_;
  std::atomic<bool> is_heard_ = false;
  std::atomic<std::int64_t> step_ = -1;
  std::atomic<std::int64_t> first_step_ = 0;
  std::atomic<std::int64_t> judged_ = -1;  // the last step that the learner has seen

  // Only the real-time loop touches these.
  Dated order_;
  bool is_watched_ = false;
  Noise next_noise_;
  Joints noise_;
  double presence_ = 0;  // the share of `noise_` that is added
  int reported_stage_ = 0;
  Stop::Cause reported_stop_ = Stop::kNone;
};

}  // namespace arslo
