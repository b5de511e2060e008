"""The one loop: monitors, supervisor, law and learner, in that order, once a step."""

from dataclasses import replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.applied import Applied
from arslo_ros.control.findings import LASTING, Finding, Kind
from arslo_ros.control.gains import Gain, History
from arslo_ros.control.gate import Gate
from arslo_ros.control.guide import Guide
from arslo_ros.control.journal import Journal
from arslo_ros.control.modes import LEARNS, ON_K0, SETTLES, Mode, phase_of
from arslo_ros.control.monitors.cost import CostMonitor
from arslo_ros.control.monitors.limits import LimitMonitor, limits_of
from arslo_ros.control.monitors.watch import Scene, Watch
from arslo_ros.control.samples import require_finite
from arslo_ros.control.start import Start
from arslo_ros.control.supervisor import Supervisor
from arslo_ros.identification.trail import Trail
from arslo_ros.law.halt import begin_at, halt
from arslo_ros.law.policy import feedback_only
from arslo_ros.law.reference import Reference
from arslo_ros.law.step import follow_along, restart, step
from arslo_ros.learning.arm.activity import Activity
from arslo_ros.learning.arm.learner import ArmLearner
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.explorer import Explorer
from arslo_ros.learning.learner import Learner
from arslo_ros.learning.tuning import SolveOutcome
from arslo_ros.lqr.decimation import expanded_history
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Loop"]

_SHOWS_LATE = (Kind.FORCE, Kind.BLOCKED, Kind.NO_EFFECT, Kind.STUCK_SENSOR)
_LOUD = (Kind.OSCILLATION, Kind.NEAR_LIMIT)
_AGAINST_THE_GAIN = (Kind.OSCILLATION, Kind.VERY_NEAR_LIMIT, Kind.PAST_THRESHOLD, Kind.BLOCKED)


class Loop:
    """Joins the parts of the controller, none of which knows it. Only `handle` moves the mode."""

    def __init__(self, settings: LearnerSettings, journal: Journal, learner: Learner) -> None:
        self.settings = settings
        self._journal = journal
        self._limit = limits_of(settings)
        self._K0 = feedback_only(np.array(settings.initial_gain), settings.n)
        self.guide = Guide(settings, self._limit, Clock.of(settings))
        self.gate = Gate(settings.state_name)
        self.applied = Applied(settings, self._K0, learner.arm.arm if learner.arm else None)
        self.has_commanded = self._is_commanding = False
        self.begin(learner, None)

    def begin(self, learner: Learner, history: History | None) -> None:
        """Go on with this learner and these validated gains, or with K0. Then call `settle`."""
        self.supervisor = Supervisor(self.settings, self._K0, history, self._journal.report)
        if learner.arm and history and history.top.policy.arm:
            learner.arm.activity.has_job = True
        self.equip(self.settings, learner)
        self.gate.stuck = {}
        self.gate.waiting = False
        self._is_arriving = True
        self._is_vouched_for = False

    def equip(self, settings: LearnerSettings, learner: Learner) -> None:
        """Make anew all that depends on the period, or that has learned what is usual."""
        self.settings = settings
        self.learner = learner
        lags, d = learner.tuning.lags, learner.decimation
        clock = Clock.of(settings, d)
        self.guide.retime(settings.period, clock)
        self._start = Start(settings, clock, self._limit)
        self._limits = LimitMonitor(settings, clock)
        self._costs = CostMonitor(settings, clock)
        self.watch = Watch(settings, clock, self._limit) if learner.tuning.tries_gains else None
        self.explorer = Explorer(settings, learner, clock, self._limit, self._journal.steps)
        depth = max(clock.samples(clock.scales.patience), self.explorer.depth)
        self._trail = Trail(np.array(settings.trim), settings.n, depth * d, d, settings.is_arm)
        self.applied = self.applied.renewed(settings, expanded_history(lags, d))
        self._unheard: Finding | None = None  # one that came while a finding was handled
        self._sets_off: bool | None = None  # at the next step; true if it is to keep moving
        self._is_due = self._is_closed = False
        self._caught_up = -1

    @property
    def has_learned(self) -> bool:
        """Whether warm-up is over, and a learned gain or an arm's model is there to apply."""
        history = self.supervisor.history
        return not self._is_warming and bool(history.learned or history.top.policy.arm)

    @property
    def _is_warming(self) -> bool:
        return self.learner.tuning.warming and not self.supervisor.history.top.policy.arm

    def step(self, state: Array) -> Array:
        """Return the command for a state. Raises StateError if that is not finite."""
        guide = self.guide
        watch = self.watch
        limits = self._limits
        x = measured = guide.locate(state)
        if self._is_closed and not self._opens(x):
            return self._idle()
        if watch and watch.screens and not watch.is_plain(x):
            x = self._screen(x, watch)
        if guide.is_busy:
            self._lead(x)
        if self._is_arriving or self._sets_off is not None:
            self._set_off(x)
        if (activity := self.explorer.activity) and not activity.has_job:
            self._look_for_job(activity)
        error = x - guide.reference.state
        if self._is_arriving or limits.settling or not limits.is_small(error):
            self._check_limits(x, error)
        if limits.bounded and not self._is_closed and (breach := limits.breach(x)):
            self.handle(Finding(Kind.PAST_LIMIT, breach, self.has_commanded))
        if not self._is_closed:
            self._is_commanding = self.has_commanded = True
            self._take_in(measured)
        if self._is_closed:
            return self._idle()
        memory, reference = self.applied.memory, guide.reference
        command = self._command(x, reference, self.explorer.next_noise(reference))
        if memory.arm and memory.arm.seen:
            self.learner.see(*memory.arm.seen, counts=self.supervisor.mode in LEARNS)
        if watch:
            self._is_due = watch.is_due(memory.newest())
        if self._costs.trial and (not activity or activity.is_active(reference.rate)):
            self.handle(self._costs.trial.take(memory.newest(), reference.rate))
        self._journal.steps += 1
        return command

    def observe(self, state: Array, command: Array, *, has_noise: bool = False) -> None:
        """Learn from another controller's finite `command` at a finite state."""
        guide = self.guide
        arm_learner = None if has_noise else self.learner.arm
        if arm_learner and self._is_arriving:
            guide.rest_at_setpoint()
        x = guide.locate(state)
        if not self._is_closed or self._opens(x):
            if self._is_commanding:
                self._restart_monitors()
                self.handle(Finding(Kind.UNJUDGED, "another controller is commanding"))
            if guide.is_busy:
                guide.lead(guide.reference.state, self._journal.steps)
            if self._is_arriving:
                restart(self.applied.law, self.applied.memory, x, guide.reference)
            self._is_commanding = self._is_due = self._is_arriving = False
            if self._limits.settling:
                self._check_limits(guide.reference.state, 0 * x)
            if arm_learner:
                self._learn_model_only(arm_learner)
                # The model bears the loads that the other controller's integral does.
                law = replace(self.applied.law, integral_gain=None)
            else:
                self._take_in(x)
                self.explorer.noises.pop()
                law = self.applied.law
            follow_along(law, self.applied.memory, x, guide.reference, command)
            if (arm := self.applied.memory.arm) and arm.seen:
                self.learner.see(*arm.seen, counts=self.supervisor.mode in LEARNS)
        self._journal.steps += 1

    def catch_up(self) -> None:
        """Do now the bookkeeping that would delay the next step."""
        if self._is_closed or self._is_arriving or not self.watch:
            return  # the paper's tuning wants each transition before its command
        self._caught_up = self._journal.steps
        if self.learner.has_solved:
            self.adopt(self.learner.end_solve())
        if not self.explorer.noises:
            self._next_stride(ahead=1)

    def skip(self, gap: float | None = None) -> None:
        """Make no transition from the last state to the next, which comes `gap` seconds later."""
        self.cut()
        self._trail.run = 0
        if self.applied.memory.arm:
            self.applied.memory.arm.cut()
        if self.watch and self._is_commanding:
            self.watch.timing.note_gap(self._journal.steps, gap)
            self.watch.outliers.relax()

    def cut(self) -> None:
        """Keep the transition from the last state to the next from the learner."""
        self._absorb()
        self.explorer.cut()

    def interrupt(self, finding: Finding) -> None:
        """Note that control breaks off, and will begin anew."""
        self.gate.waiting = not self.settings.auto_resume
        self.handle(finding)
        self.cut()
        self._restart_monitors()
        self._is_arriving = True
        self._is_vouched_for = finding.kind is not Kind.INTERRUPT

    def stay_at(self, setpoint: Array) -> None:
        """Assume that the reference and the machine have rested at this setpoint."""
        guide = self.guide
        pose = self.guide.locate(setpoint)
        self.cut()
        guide.aim(setpoint, None)
        guide.lead(pose, self._journal.steps)
        guide.set_off(pose, moving=False)
        guide.settle()
        restart(self.applied.law, self.applied.memory, pose, guide.reference)

    def update(self) -> None:
        """Solve now, inline, unless a gain is on trial."""
        self._absorb()
        if self.supervisor.mode is not Mode.TRIAL and not self.learner.proposal:
            self._solve(inline=True)

    def validated(self) -> History:
        """Return the validated gains, with the newest as its integral action has left it."""
        history = self.supervisor.history
        if history.top.policy is self.applied.policy:
            return history.with_top(policy=self.applied.as_it_stands)
        return history

    def handle(self, finding: Finding | None) -> None:
        """Give a finding to the supervisor, and bring all else in line with what it decides."""
        supervisor, before = self.supervisor, self.supervisor.mode
        if finding is None or (finding.over and finding.kind not in supervisor.faults):
            return
        kind = finding.kind
        if kind in _SHOWS_LATE and not supervisor.faults:
            self._take_back()
        self._absorb()
        self._journal.note_finding(finding)
        for news in supervisor.handle(finding, self._journal.steps):
            if self.learner.hear(news) and not supervisor.history.learned:
                self._costs.forget_K0()
        mode = supervisor.mode
        if self._costs.trial and mode is not Mode.TRIAL:
            self._costs.end_trial(finding)
        if (
            before is Mode.EXPLORING
            and mode is Mode.CALMING
            and kind in _LOUD
            and self.explorer.governor
        ):
            self.explorer.governor.back_off()
        if (before in LEARNS) != (mode in LEARNS):
            self.explorer.cut()
        if mode not in LEARNS and self.watch:
            self.learner.pending = None
        if mode in SETTLES and (mode is not before or kind not in LASTING):
            self._limits.unsettle(excused=mode in ON_K0 and kind in _AGAINST_THE_GAIN)
        if kind is Kind.BLOCKED and not finding.over:
            self._sets_off = False
        elif kind is Kind.BLOCKED and self._start.is_direct:  # it has stood, so it is calm
            self._limits.settling = min(self._limits.settling, 1)
        elif before in ON_K0 and mode not in ON_K0 | SETTLES and supervisor.history.learned:
            self._sets_off = True  # for a stiffer gain; K0 would only sag anew from there
        self.settle(finding.reason, self._start.fade if self._sets_off and self.watch else 0)

    def settle(self, reason: str, fade: int = 0) -> None:
        """Bring the law, the gate and the phase in line with the supervisor."""
        supervisor = self.supervisor
        applied = self.applied
        warming = self._is_warming
        gain, mode = supervisor.gain, supervisor.mode
        if gain.policy is not applied.policy:
            applied.apply(gain.policy, fade)
            if self.watch:
                self.watch.oscillation.since = self._journal.steps
        applied.law = replace(
            applied.law,
            threshold=self._threshold(),
            integrates=supervisor.faults.keys() <= {Kind.NO_EFFECT, Kind.LOST_TIMING},
            adapts=supervisor.faults.keys() <= {Kind.FORCE} and mode not in ON_K0,
        )
        self.explorer.noises = []
        self._is_closed = mode is Mode.STOPPED or self.gate.obstacle is not None
        self._journal.note_phase(phase_of(mode, warming), warming, reason)

    def adopt(self, outcome: SolveOutcome | None) -> None:
        """Act on what a solve has found."""
        can_try = self._is_commanding and self.supervisor.mode is Mode.EXPLORING
        if outcome and outcome.policy:
            gain = Gain(outcome.policy, outcome.details.get("margins"))
            terms = outcome.terms
            if terms and can_try:
                finding = Finding(Kind.NEW_GAIN, outcome.reason, gain)
                self._begin_trial(finding, terms.steps, terms.fade * self.learner.decimation)
            else:
                untried = replace(gain, tried=terms is None)
                self.handle(Finding(Kind.UNTRIED_GAIN, "warm-up is over", untried))
        else:
            self.settle("warm-up is over")

    def _command(self, x: Array, reference: Reference, noise: Array | None) -> Array:
        return step(self.applied.law, self.applied.memory, x, reference, noise)

    def _threshold(self) -> Array:
        """Return the errors at which the gain in use is given up."""
        supervisor, costs = self.supervisor, self._costs
        has_gains = supervisor.history.learned > 0
        if supervisor.mode is Mode.TRIAL:
            return self._limits.threshold(costs.peaks if has_gains else costs.K0_peaks)
        # A trial of warm-up is too short to show a slow fall, so its gain stays under suspicion.
        is_suspect = (self._is_warming and has_gains) or not supervisor.gain.tried
        if is_suspect and self.watch and supervisor.mode is Mode.EXPLORING:
            return self._limits.threshold(np.maximum(costs.K0_peaks, costs.inherited))
        return self._limits.threshold()

    def _idle(self) -> Array:
        self._journal.steps += 1
        return halt(self.applied.law, self.applied.memory)

    def _opens(self, x: Array) -> bool:
        require_finite(x, self.settings.state_name)
        self.gate.watch(x)
        # A position command that copied each reading would creep by the arm's sag.
        if not self.gate.enabled or np.isnan(self.applied.memory.last).any():
            begin_at(self.applied.law, self.applied.memory, x)
        self._is_closed = self.supervisor.mode is Mode.STOPPED or self.gate.obstacle is not None
        return not self._is_closed

    def _screen(self, x: Array, watch: Watch) -> Array:
        require_finite(x, self.settings.state_name)
        x, outlier = watch.examine(x, self._trail, self.applied.memory.last - self.applied.law.trim)
        if outlier or watch.outliers.doubted:
            self.cut()
        if outlier:
            self._trail.run = 0
            self._journal.note_finding(outlier)
        return x

    def _restart_monitors(self) -> None:
        self._trail.restart()
        for finding in self.watch.restart() if self.watch else ():
            self.handle(finding)

    def _lead(self, x: Array) -> None:
        faults = self.supervisor.faults
        is_near = self.watch and not (self.watch.is_alarmed or faults or self._is_arriving)
        if not (is_near and self.settings.screening):
            require_finite(x, self.settings.state_name)
        # A blocked joint must be pulled enough to show when it is free.
        is_blocked = Kind.BLOCKED in faults and (
            self.settings.interface != "effort" or self.applied.pulls(self.settings.excitation)
        )
        self.guide.lead(x, self._journal.steps, lagging=not is_near, blocked=is_blocked)

    def _set_off(self, x: Array) -> None:
        """Let the reference set off from where the machine is."""
        require_finite(x, self.settings.state_name)
        guide = self.guide
        start = self._start
        before = self.guide.reference
        moving = bool(self._sets_off) and not self._is_arriving
        self._sets_off = None
        is_behind = guide.approaching and self.has_commanded  # a stream went on during a break
        if self._is_vouched_for or not self._is_arriving or start.allows(x - before.state):
            policy = self.supervisor.history.top.policy
            pose = start.pose(x, before.state, policy, moving=moving, is_behind=is_behind)
            if pose is not None:
                guide.set_off(pose, moving=moving)
        if self._is_arriving:
            guide.settle()
            begin_at(self.applied.law, self.applied.memory, x, is_limp=not self.has_commanded)
        if guide.reference is not before:
            self.cut()
            restart(self.applied.law, self.applied.memory, x, guide.reference)

    def _look_for_job(self, activity: Activity) -> None:
        if activity.begins_job(self.guide.reference, is_ramp=self.guide.approaching):
            reason = "the arm has begun to move, so its feedback gain is learned again, in motion"
            self.handle(Finding(Kind.JOB, reason))

    def _check_limits(self, x: Array, error: Array) -> None:
        require_finite(x, self.settings.state_name)
        limits = self._limits
        supervisor = self.supervisor
        is_first = self._is_arriving
        self._is_arriving = self._is_vouched_for = False
        is_untested = self._journal.warmup_steps is None and not self.learner.updates
        is_untested = is_untested and self.settings.interface != "position"  # whose K0 is zero
        threshold = self.applied.law.threshold
        self.handle(limits.check(error, threshold, is_first=is_first, is_untested=is_untested))
        if supervisor.mode not in SETTLES or limits.settling:
            return
        policy = supervisor.history.top.policy
        is_blocked = Kind.BLOCKED in supervisor.faults
        if is_blocked or (supervisor.mode in ON_K0 and not self._start.is_gentle(error, policy)):
            limits.settling = 1
            return
        self.handle(Finding(Kind.CALM, "the state has settled"))
        if self._sets_off:
            self._set_off(x)

    def _take_in(self, x: Array) -> None:
        """Let the monitors and the learner have the state, before the law answers it."""
        memory = self.applied.memory
        learner = self.learner
        reference = self.guide.reference
        self._trail.push(x, memory.last, reference.state, memory.holding, memory.reference.rate)
        self.explorer.run += 1
        if self._is_due and self.watch:
            self._consult(self.watch, x)
        # A solve that has ended since `catch_up` waits for the next, as it would delay the command.
        if learner.pending and self._caught_up != self._journal.steps and learner.has_solved:
            self.adopt(learner.end_solve())
        if not self.explorer.noises:
            self._next_stride(ahead=0)

    def _learn_model_only(self, arm_learner: ArmLearner) -> None:
        """With no noise, an arm's motion shows its feed-forward, and says little of feedback."""
        learner = self.learner
        self.cut()
        self._trail.run = 0
        if not arm_learner.activity.has_job:
            self._look_for_job(arm_learner.activity)
        if learner.has_solved:
            self.adopt(learner.end_solve())
        is_free = not (learner.pending or learner.proposal)
        if is_free and self.supervisor.mode is Mode.EXPLORING and arm_learner.is_due:
            self._solve(inline=learner.solves_inline)

    def _consult(self, watch: Watch, x: Array) -> None:
        history = self.supervisor.history
        self._is_due = False
        is_known = self.has_learned or history.learned > 1
        is_usual = self.has_learned and history.top.tried and not self.guide.approaching
        scene = Scene(history.top.policy, self.learner.statistics, is_known, is_usual)
        for finding in watch.findings(self._trail, scene, self._journal.steps):
            if finding.kind is Kind.STUCK_SENSOR:
                return self.interrupt(self.gate.close_for(finding, x))
            self.handle(finding)

    def _next_stride(self, ahead: int) -> None:
        """Fold in the new samples, solve if that is due, and prepare the next noise."""
        self._absorb()
        learner = self.learner
        finding = self._unheard
        self._unheard = None
        if finding and finding.kind is Kind.COSTLY:
            self._begin_trial(finding, None, self._start.fade)
        else:
            self.handle(finding)
        is_free = self.supervisor.mode is Mode.EXPLORING and not (
            learner.pending or learner.proposal
        )
        can_judge = self._costs.can_judge or not (self.watch and self._is_commanding)
        if is_free and can_judge and learner.is_due:
            self._solve(inline=learner.solves_inline)
        self.explorer.prepare(learns=self.supervisor.mode in LEARNS, ahead=ahead)

    def _absorb(self) -> None:
        """Pass the new samples to all who learn from them."""
        if not (batch := self.explorer.take(self._trail)):
            return
        supervisor = self.supervisor
        watch = self.watch
        is_returning = self.guide.returning
        steps = batch.size * self.learner.decimation
        if supervisor.faults:
            self._journal.left_out += steps
        elif not (watch and watch.unresponsive.is_still):
            self.explorer.mark(self._journal.steps - steps, self.applied.offset)
        if watch and self._is_commanding and not supervisor.faults:
            self.explorer.govern(batch)
        if supervisor.mode in LEARNS:
            is_new = is_returning or (watch is not None and watch.force.is_new_motion)
            self.explorer.learn(batch, watch=not (is_new or self.settings.is_arm))
        if not (watch and self._is_commanding):
            return
        is_catching_up = self.guide.approaching and supervisor.history.learned > 0
        if supervisor.faults or is_catching_up or supervisor.mode in SETTLES | ON_K0:
            self._costs.upset()
        elif supervisor.mode is not Mode.TRIAL:
            finding = self._costs.take(batch, supervisor.history)
            self._unheard = finding or self._unheard

    def _take_back(self) -> None:
        mark, lost = self.explorer.take_back()
        reason = f"the samples from step {mark.step} on are left out of learning"
        self._journal.report("left_out", reason, first=mark.step)
        self._journal.left_out += lost
        self.applied.unwind(mark.offset)

    def _solve(self, *, inline: bool) -> None:
        policy = self.validated().top.policy
        errors = self.explorer.errors(self._trail)
        self.learner.begin_solve(policy, errors, self._journal.steps, inline=inline)
        if inline:
            self.adopt(self.learner.end_solve())

    def _begin_trial(self, finding: Finding, samples: int | None, fade: int) -> None:
        self._absorb()
        if self.supervisor.mode is Mode.EXPLORING:
            self.learner.pending = None
            self.supervisor.refresh(self.validated().top.policy)
            self.supervisor.handle(finding, self._journal.steps)
        if self.supervisor.mode is Mode.TRIAL and not self._costs.trial:
            self._costs.begin_trial(samples)
        self.settle(finding.reason, fade)
