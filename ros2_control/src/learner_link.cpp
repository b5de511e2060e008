#include "src/learner_link.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace arslo {
namespace {

constexpr double kWatchdog = 0.25;   // seconds by which the learner may be behind
constexpr double kNoiseFade = 0.05;  // seconds in which the noise ends or begins
constexpr double kLongestLead = 1;   // seconds by which noise may come early
constexpr auto kBatch = std::chrono::milliseconds(10);
constexpr std::size_t kQueued = 2048;  // samples or noises
constexpr std::size_t kQueuedOrders = 16;
constexpr std::size_t kKeptBatches = 200;
constexpr std::size_t kPiece = 4000;      // characters of the law in one message
constexpr std::size_t kLawBatches = 100;  // from one telling of the law to the next, at least

template <typename Values>
void append(std::vector<double>& row, const Values& values) {
  row.insert(row.end(), values.begin(), values.end());
}

}  // namespace

LearnerLink::LearnerLink(Json content, rclcpp::Logger logger)
    : content_(std::move(content)),
      law_(law_of(content_)),
      store_(law_),
      logger_(std::move(logger)),
      samples_(kQueued),
      orders_(kQueuedOrders),
      noises_(kQueued),
      noise_(Joints::Zero(law_.m())) {}

void LearnerLink::connect(rclcpp_lifecycle::LifecycleNode& node, bool learns) {
  // A callback may be under way while the controller is cleaned up.
  const auto call = [weak = weak_from_this()](auto method, const auto&... message) {
    if (const auto link = weak.lock()) {
      ((*link).*method)(message...);
    }
  };
  if (learns) {
    samples_publisher_ = rclcpp::create_publisher<Numbers>(node, "~/samples", kKeptBatches);
    law_publisher_ = rclcpp::create_publisher<Text>(node, "~/law", kKeptBatches);
    orders_subscription_ = node.create_subscription<Text>(
        "~/orders", kQueuedOrders,
        [call](const Text& text) { call(&LearnerLink::on_order, text); });
    noise_subscription_ = node.create_subscription<Numbers>(
        "~/noise", kKeptBatches,
        [call](const Numbers& rows) { call(&LearnerLink::on_noise, rows); });
  }
  timer_ = node.create_wall_timer(kBatch, [call] { call(&LearnerLink::on_timer); });
}

void LearnerLink::begin() {
  first_step_ = step_ + 1;
  order_.step = -1;
  presence_ = 0;
}

Joints LearnerLink::steer(Runner& runner) {
  const std::int64_t step = ++step_;
  for (Dated order; orders_.pop(order);) {
    if (order.step >= first_step_) {
      order_ = order;
      runner.take(order.order);
    }
  }
  is_watched_ = static_cast<double>(step - judged_) * law_.period <= kWatchdog;
  if (!is_watched_) {
    runner.go_alone();
  }
  while (next_noise_.step < step && noises_.pop(next_noise_)) {
  }
  const bool has_noise = is_watched_ && next_noise_.step == step;
  if (has_noise) {
    noise_ = next_noise_.values;
  }
  presence_ = std::clamp(presence_ + (has_noise ? 1 : -1) * law_.period / kNoiseFade, 0.0, 1.0);
  return presence_ * noise_;
}

void LearnerLink::report(Sample& sample) {
  const bool is_news = sample.stage != reported_stage_ || sample.stop.cause != reported_stop_;
  sample.step = step_;
  sample.first_step = first_step_;
  sample.order = order_.step;
  sample.was_trial_dropped = !is_watched_ && order_.step >= 0 && order_.order.is_provisional;
  // One that finds the queue full is lost, which the learner sees by the numbers.
  if ((is_heard_ || is_news) && samples_.push(sample)) {
    reported_stage_ = sample.stage;
    reported_stop_ = sample.stop.cause;
  }
}

// What was decided before this activation, or for another manager, no longer holds.
bool LearnerLink::is_current(double step) const {
  return static_cast<double>(first_step_) <= step && step <= static_cast<double>(step_);
}

void LearnerLink::on_order(const Text& message) {
  try {
    const Json values = parse_json(message.data);
    if (!is_current(values.at("step"))) {
      return;
    }
    const Dated dated{values.at("step"), store_.order_of(values)};
    judged_ = std::max(judged_.load(), dated.step);
    if (!orders_.push(dated)) {
      throw LawError("too many are waiting");
    }
    const Json& stages = values.at("stages");
    content_["stages"] = Json(stages.begin() + (dated.order.is_provisional ? 1 : 0), stages.end());
  } catch (const std::exception& error) {
    RCLCPP_ERROR(logger_, "an order of the learner's was refused: %s", error.what());
  }
}

// It has the last step that was judged, the step of its first noise, and then a noise for each
// step.
void LearnerLink::on_noise(const Numbers& message) {
  const Eigen::Map<const Eigen::VectorXd> data(message.data.data(),
                                               static_cast<Index>(message.data.size()));
  if (data.size() < 2 || !data.allFinite() || !is_current(data[0])) {
    return;
  }
  judged_ = static_cast<std::int64_t>(data[0]);
  const Index rows = (data.size() - 2) / law_.m();
  const double lead = data[1] + static_cast<double>(rows) - data[0];
  if (data[1] < 0 || lead * law_.period > kLongestLead) {
    return;
  }
  for (Index row = 0; row < rows; ++row) {
    const auto step = static_cast<std::int64_t>(data[1]) + row;
    if (!noises_.push(Noise{step, data.segment(2 + row * law_.m(), law_.m())})) {
      return;
    }
  }
}

void LearnerLink::on_timer() {
  Numbers batch;
  for (Sample sample; samples_.pop(sample);) {
    log(sample);
    append(batch.data,
           std::array<std::int64_t, 6>{sample.step, sample.first_step, sample.order, sample.stage,
                                       sample.stop.cause, sample.stop.state});
    append(batch.data, std::array{sample.gap, sample.time_scale, sample.was_altered ? 1.0 : 0.0});
    append(batch.data, States(law_.origin + sample.state));
    append(batch.data, States(law_.origin + sample.reference.state));
    append(batch.data, sample.reference.rate);
    append(batch.data, sample.command);
  }
  is_heard_ = samples_publisher_ && samples_publisher_->get_subscription_count() > 0;
  if (is_heard_ && !batch.data.empty()) {
    samples_publisher_->publish(batch);
  }
  if (law_publisher_ && law_publisher_->get_subscription_count() > 0) {
    tell_law();
  }
}

// One latched message would be simpler. But once a reader has been killed, Fast DDS's shared memory
// can fail to deliver a large message for minutes, while small ones pass.
void LearnerLink::tell_law() {
  if (piece_ == 0) {
    told_ = content_.dump(-1, ' ', /*ensure_ascii=*/true);
  }
  const std::size_t pieces = (told_.size() + kPiece - 1) / kPiece;
  if (piece_ < pieces) {
    Text message;
    message.data = std::to_string(piece_) + " " + std::to_string(pieces) + " " +
                   told_.substr(piece_ * kPiece, kPiece);
    law_publisher_->publish(message);
  }
  piece_ = (piece_ + 1) % std::max(pieces, kLawBatches);
}

void LearnerLink::log(const Sample& sample) {
  const Index index = sample.stop.state;
  const char* name = law_.states[index].c_str();
  const Stop::Cause cause =
      sample.stop.cause == logged_.stop.cause ? Stop::kNone : sample.stop.cause;
  if (cause == Stop::kOrder) {
    RCLCPP_ERROR(logger_, "stopping, as the learner has asked");
  } else if (cause == Stop::kLimit) {
    RCLCPP_ERROR(logger_, "stopping: %s is %+.3g from its reference, past its state_limit of %g",
                 name, sample.state[index] - sample.reference.state[index], law_.limit[index]);
  } else if (cause == Stop::kBound) {
    RCLCPP_ERROR(logger_, "stopping: %s is at %.4g, outside its state_min and state_max", name,
                 law_.origin[index] + sample.state[index]);
  } else if (sample.stage > logged_.stage) {
    RCLCPP_WARN(
        logger_, "back to an earlier law: %s",
        sample.was_trial_dropped ? "the learner is silent or late" : "an error is too large");
  }
  logged_ = sample;
}

}  // namespace arslo
