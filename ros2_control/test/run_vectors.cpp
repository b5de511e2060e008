// Usage: run_vectors LAW STEPS. Runs a law on the steps in a JSON file, and prints what it did.
//
// The file has "last", the command before the first step, and "steps". Each step has "state",
// "reference", "rate" and "noise", and may begin with an "order", with "alone" or with "cut".
#include <fstream>
#include <iostream>

#include "law/content.hpp"
#include "law/runner.hpp"
#include "test/allocations.hpp"

namespace {

using arslo::Json;

// A null is NaN.
Eigen::VectorXd numbers_of(const Json& values) {
  Eigen::VectorXd numbers(values.size());
  for (Eigen::Index index = 0; index < numbers.size(); ++index) {
    numbers[index] = values[index].is_null() ? NAN : values[index].get<double>();
  }
  return numbers;
}

Json run(const Json& content, const Json& script) {
  const arslo::Law law = arslo::law_of(content);
  arslo::Store store(law);
  const std::size_t at_first = heap_calls();
  arslo::Runner runner(law, store.order_of(content));
  Json result = {{"heap_calls_to_build", heap_calls() - at_first}};
  const arslo::Joints last = numbers_of(script.at("last"));
  std::size_t calls = 0;
  for (const Json& step : script.at("steps")) {
    const arslo::States state = numbers_of(step.at("state"));
    const arslo::Reference reference{numbers_of(step.at("reference")), numbers_of(step.at("rate"))};
    const arslo::Joints noise = numbers_of(step.at("noise"));
    const arslo::Order order =
        step.contains("order") ? store.order_of(step.at("order")) : arslo::Order();
    const bool is_first = !result.contains("commands");
    const bool is_alone = step.contains("alone");
    const bool is_cut = step.contains("cut");

    const std::size_t before = heap_calls();
    if (is_first) {
      runner.start(state, last);
    }
    if (order.count > 0) {
      runner.take(order);
    }
    if (is_alone) {
      runner.go_alone();
    }
    if (is_cut) {
      runner.cut();
    }
    const arslo::Joints command = runner.step(state, reference, noise);
    calls += heap_calls() - before;

    result["commands"].push_back(std::vector<double>(command.begin(), command.end()));
    result["stages"].push_back(runner.stop().cause == arslo::Stop::kNone ? runner.stage() : -1);
  }
  result["heap_calls"] = calls;
  return result;
}

}  // namespace

int main(int count, char** words) {
  try {
    if (count != 3) {
      throw arslo::LawError("usage: run_vectors LAW STEPS");
    }
    std::cout << run(arslo::read_law(words[1]), Json::parse(std::ifstream(words[2]))) << '\n';
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
