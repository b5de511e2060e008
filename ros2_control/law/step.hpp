// One step of a law, and the few other things that change its memory. Only the constructor
// allocates.
#pragma once

#include "law/arm_term.hpp"
#include "law/data.hpp"
#include "law/ring.hpp"
#include "law/smoothing.hpp"

namespace arslo {

// States and references are measured from the law's origin. The law must outlive this.
class Stepper {
 public:
  explicit Stepper(const Law& law);

  const std::shared_ptr<const Policy>& policy() const { return policy_; }
  const Joints& last() const { return last_; }
  bool is_moving() const { return smoother_ && smoother_->is_moving(); }

  // Begin at rest at `state`, with `last` as the command so far.
  void start(const std::shared_ptr<const Policy>& policy, const States& state, const Joints& last);
  // Go over to `policy` in `fade` steps.
  void change_policy(const std::shared_ptr<const Policy>& policy, int fade);
  // Note that the next state does not follow the last by one period.
  void cut();

  // Return the command for `state`.
  const Joints& step(const States& state, const Reference& reference, const Joints& noise,
                     bool integrates, bool adapts);
  // Return the next command on the way to the safe one. `threshold` says which joints are lost.
  const Joints& halt(const States& threshold);
  // Return the safe command, where that needs no way to it. A position stays as it is.
  Joints safe_command();

 private:
  struct Forward {
    Joints command;
    Joints holding;  // the part that the reference's motion needs
  };

  Forward forward_of(const Policy& policy, const Reference& reference, const Joints& offset) const;
  void take_over(const Joints& offset);
  void aim(const Reference& reference);
  void integrate_as_owner(const States& error);
  Joints feedback() const;
  Joints limited(const Joints& command);
  void end_step(const States& state, bool adapts);
  void integrate();
  Joints goal_of_halt(const States& threshold);
  void rest_on(const Joints& command);

  const Law& law_;
  std::optional<ArmTerm> arm_;
  std::optional<Smoother> smoother_;
  Ring past_;  // a row is [u, e], with u less the command that its reference needed

  std::shared_ptr<const Policy> policy_;
  std::shared_ptr<const Policy> leaving_;
  Joints leaving_offset_;
  int fade_ = 0;
  int fading_ = 0;

  Reference reference_;
  Joints holding_;   // the command that the reference needs now, less the trim
  Joints resting_;   // the same with the trim
  Joints constant_;  // all of the command but feedback and noise
  Joints last_;
  std::optional<Joints> stay_;  // where a halt of positions ends

  Joints offset_;  // of the integral action
  States mean_error_;
  double mean_cost_ = 0;
  double integrated_ = 0;  // steps
  int block_ = 0;          // steps since the integral action last looked
};

}  // namespace arslo
