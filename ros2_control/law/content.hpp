// From JSON values to a law and its orders. Each function throws LawError, or one of Json's errors.
#pragma once

#include <utility>

#include "law/data.hpp"
#include "law/file.hpp"

namespace arslo {

Law law_of(const Json& content);

// Owns every policy and model, so that a real-time thread is never the one to free them.
// Equal ones are one object, so that a policy which is ordered again just goes on.
class Store {
 public:
  explicit Store(const Law& law) : law_(law) {}

  // Read a learner's order, or the stages of a law's content.
  Order order_of(const Json& values);

 private:
  template <typename Value>
  using Shelf = std::vector<std::pair<Json, std::shared_ptr<const Value>>>;

  std::shared_ptr<const Policy> policy_of(const Json& values);
  std::shared_ptr<const ArmModel> model_of(const Json& values);

  const Law& law_;
  Shelf<Policy> policies_;
  Shelf<ArmModel> models_;
};

}  // namespace arslo
