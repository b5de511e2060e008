// Which of ros2_control's interfaces a law reads and writes.
#pragma once

#include <string>
#include <vector>

#include "law/data.hpp"
#include "src/sampled_reference.hpp"

namespace arslo {

constexpr std::array<const char*, 3> kDerivatives = {"position", "velocity", "acceleration"};

// What the manager's parameters say. Joints or an interface that are empty are the law's own.
struct Expected {
  std::vector<std::string> joints;
  std::string interface;
  double period = 0;
};

class Wiring {
 public:
  // Throws LawError for a law that is not as expected, or whose states are not joints'.
  Wiring(const Law& law, const Expected& expected);

  const std::vector<std::string>& commands() const { return commands_; }
  const std::vector<std::string>& states() const { return states_; }

  // The positions of the driven joints, in a state that is measured from the origin.
  Joints positions_in(const States& state) const;
  // The reference of the whole state, from the origin. Joints that are not driven stay there.
  Reference reference_of(const Point& point) const;

 private:
  struct Place {
    Index state;
    Index joint;
    Index derivative;
  };

  States origin_;
  std::vector<std::string> commands_;
  std::vector<std::string> states_;
  std::vector<Place> places_;
  std::vector<Index> positions_;
};

}  // namespace arslo
