#include "src/wiring.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "law/file.hpp"

namespace arslo {
namespace {

constexpr double kSamePeriod = 0.01;  // of the period

std::string name_of(Interface interface) {
  if (interface == Interface::kEffort) {
    return "effort";
  }
  return interface == Interface::kVelocity ? "velocity" : "position";
}

std::string listed(const std::vector<std::string>& names) {
  std::string text;
  for (const std::string& name : names) {
    text += (text.empty() ? "" : ", ") + name;
  }
  return text;
}

Index index_in(const std::vector<std::string>& names, const std::string& name) {
  const auto found = std::find(names.begin(), names.end(), name);
  return found == names.end() ? -1 : found - names.begin();
}

void require_expected(const Law& law, const Expected& expected) {
  if (static_cast<Index>(law.joints.size()) != law.m() ||
      static_cast<Index>(law.states.size()) != law.n()) {
    throw LawError("the law names no joint for its commands; export it from a configuration file");
  }
  if (!expected.joints.empty() && expected.joints != law.joints) {
    throw LawError("the law is for the joints " + listed(law.joints) + ", not " +
                   listed(expected.joints));
  }
  if (!expected.interface.empty() && expected.interface != name_of(law.interface)) {
    throw LawError("the law is for the " + name_of(law.interface) + " interface, not " +
                   expected.interface);
  }
  if (!(std::abs(expected.period / law.period - 1) <= kSamePeriod)) {
    std::ostringstream text;
    text << "the law is for a period of " << law.period << " s, not " << expected.period
         << " s; run this controller at an update_rate of " << 1 / law.period
         << ", or set period in the configuration and learn again";
    throw LawError(text.str());
  }
}

}  // namespace

Wiring::Wiring(const Law& law, const Expected& expected) : origin_(law.origin) {
  require_expected(law, expected);
  for (const std::string& joint : law.joints) {
    commands_.push_back(joint + "/" + name_of(law.interface));
    positions_.push_back(index_in(law.states, joint + ".position"));
    if (positions_.back() < 0) {
      throw LawError("the law's state lacks the position of " + joint);
    }
  }
  for (Index state = 0; state < law.n(); ++state) {
    const std::string& name = law.states[state];
    const std::size_t dot = name.rfind('.');
    const Index derivative = index_in({"position", "velocity"}, name.substr(dot + 1));
    if (dot == std::string::npos || derivative < 0) {
      throw LawError("the law's state " + name + " is no joint's position or velocity");
    }
    states_.push_back(name.substr(0, dot) + "/" + kDerivatives[derivative]);
    if (const Index joint = index_in(law.joints, name.substr(0, dot)); joint >= 0) {
      places_.push_back({state, joint, derivative});
    }
  }
}

Joints Wiring::positions_in(const States& state) const { return pick(origin_ + state, positions_); }

Reference Wiring::reference_of(const Point& point) const {
  Reference reference{States::Zero(origin_.size()), States::Zero(origin_.size())};
  for (const auto& [state, joint, derivative] : places_) {
    reference.state[state] = point(joint, derivative) - origin_[state];
    reference.rate[state] = point(joint, derivative + 1);
  }
  return reference;
}

}  // namespace arslo
