"""The one loop: monitors, supervisor, law and learner, in that order, once a step."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from arslo_ros.arrays import Array
from arslo_ros.control.applied import Applied
from arslo_ros.control.exploration import Exploration
from arslo_ros.control.findings import LASTING, Finding, Kind
from arslo_ros.control.gains import Gain, History
from arslo_ros.control.gate import Gate
from arslo_ros.control.guide import Guide
from arslo_ros.control.journal import Journal
from arslo_ros.control.modes import LEARNS, ON_K0, SETTLES, Mode, phase_of
from arslo_ros.control.monitors.cost import CostMonitor
from arslo_ros.control.monitors.limits import LimitMonitor, limits_of
from arslo_ros.control.monitors.screening import Scene
from arslo_ros.control.monitors.trial import Trial
from arslo_ros.control.monitors.watch import Watch
from arslo_ros.control.samples import require_finite
from arslo_ros.control.start import Start
from arslo_ros.control.supervisor import Supervisor
from arslo_ros.control.trail import Samples, Trail
from arslo_ros.law.policy import feedback_only
from arslo_ros.law.step import follow_along, restart, step
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.learner import Learner
from arslo_ros.learning.tuning import LONGEST_STRIDE, Outcome
from arslo_ros.lqr.decimation import expanded_history
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Loop"]

SIGN_HINT = (
    "if K0 never held the plant, its sign is the likely cause: the law here is u = K x, "
    "so negate a gain from python-control or MATLAB"
)
_SCREENED = (Kind.FORCE, Kind.BLOCKED, Kind.NO_EFFECT, Kind.STUCK_SENSOR)
_AGAINST_THE_GAIN = (Kind.OSCILLATION, Kind.BRINK, Kind.PAST_THRESHOLD, Kind.BLOCKED)


class Loop:
    """Joins the parts of the controller, none of which knows it. Only `handle` moves the mode."""

    def __init__(self, settings: LearnerSettings, journal: Journal, learner: Learner) -> None:
        self.settings, self.journal = settings, journal
        self._limit = limits_of(settings)
        self._C = block_diag(settings.input_cost, settings.state_cost)
        self._K0 = feedback_only(np.array(settings.initial_gain), settings.n)
        self.guide = Guide(settings, self._limit, Clock.of(settings, 1))
        self.gate = Gate(settings.state_name)
        self.applied = Applied(settings, self._K0, 0)
        self.has_commanded = self._is_commanding = False
        self.begin(learner, History((Gain(self._K0),)))

    def begin(self, learner: Learner, history: History | None = None) -> None:
        """Go on with this learner and these validated gains, or with K0. Then call `handle`."""
        self.supervisor = Supervisor(
            self._K0,
            history or History((Gain(self._K0),)),
            Clock.of(self.settings, 1),
            self.journal.report,
            tries=learner.tuning.tries_gains,
        )
        self.equip(self.settings, learner)
        self.gate.stuck, self.gate.waiting = {}, False
        self._is_arriving, self._is_vouched_for = True, False

    def equip(self, settings: LearnerSettings, learner: Learner) -> None:
        """Make anew all that depends on the period, or that has learned what is usual."""
        self.settings, self.learner = settings, learner
        clock = self._clock = Clock.of(settings, learner.decimation)
        self.guide.retime(settings.period, clock)
        self._start = Start(settings, clock, self._limit)
        self._limits = LimitMonitor(settings, clock)
        self._costs = CostMonitor(settings.n, clock)
        self.watch = Watch(settings, clock, self._limit) if learner.tuning.tries_gains else None
        self._screening = self.watch.screening if self.watch else None
        self.exploration = Exploration(settings, learner, clock, self._limit, self.journal.steps)
        lags, d = learner.tuning.lags, learner.decimation
        depth = max(self.watch.depth if self.watch else 0, LONGEST_STRIDE + lags + 4)
        self._trail = Trail(np.array(settings.trim), settings.n, depth * d, d)
        self.applied = self.applied.renewed(settings, expanded_history(lags, d))
        self._trial: Trial | None = None
        self._unheard: list[Finding] = []
        self._sets_off: bool | None = None  # at the next step; true if it is to keep moving
        self._is_due = self._is_closed = False
        self._caught_up = -1

    @property
    def has_learned(self) -> bool:
        """Whether warm-up is over, and a learned gain is there to apply."""
        return self.supervisor.history.learned > 0 and not self.learner.tuning.warming

    def step(self, state: Array) -> Array:
        """Return the command for a state. Raises StateError if that is not finite."""
        guide = self.guide
        x = measured = guide.locate(state)
        if self._is_closed and not self._opens(x):
            return self._idle()
        if self._screening and not self._screening.is_plain(x):
            x = self._screen(x)
        if guide.is_busy:
            self._lead(x)
        if self._is_arriving or self._sets_off is not None:
            self._set_off(x)
        error = x - guide.reference.state
        limits = self._limits
        if self._is_arriving or limits.settling or limits.bounded or not limits.is_small(error):
            self._check_limits(x, error)
        if not self._is_closed:
            self._is_commanding = self.has_commanded = True
            self._take_in(measured)
        if self._is_closed:
            return self._idle()
        law, memory = self.applied.law, self.applied.memory
        command = step(law, memory, x, guide.reference, self.exploration.noises.pop())
        if self.watch:
            self._is_due = self.watch.is_due(memory.newest())
        if self._trial:
            self.handle(self._trial.take(memory.newest(), guide.reference.rate, self._C, law.Q))
        self.journal.steps += 1
        return command

    def observe(self, state: Array, command: Array) -> None:
        """Learn from another controller's finite `command` at a finite state."""
        guide = self.guide
        x = guide.locate(state)
        if not self._is_closed or self._opens(x):
            if self._is_commanding:
                self._restart_screening()
                self.handle(Finding(Kind.UNJUDGED, "another controller is commanding"))
            self._is_commanding = self._is_due = False
            if guide.is_busy:
                guide.lead(guide.reference.state, self.journal.steps)
            if self._is_arriving:
                restart(self.applied.law, self.applied.memory, x, guide.reference)
            self._is_arriving = False
            if self._limits.settling:
                self._check_limits(0 * x, 0 * x, bounds=False)
            self._take_in(x)
            self.exploration.noises.pop()
            follow_along(self.applied.law, self.applied.memory, x, guide.reference, command)
        self.journal.steps += 1

    def catch_up(self) -> None:
        """Do now the bookkeeping that would delay the next step."""
        if self._is_closed or self._is_arriving or not self.watch:
            return  # the paper's tuning wants each transition before its command
        self._caught_up = self.journal.steps
        if self.learner.has_solved:
            self._adopt(self.learner.end_solve())
        if not self.exploration.noises:
            self._next_stride(ahead=1)

    def skip(self, gap: float | None = None) -> None:
        """Make no transition from the last state to the next, which comes `gap` seconds later."""
        self.cut()
        self._trail.run = 0
        if self.watch and self._is_commanding:
            self.watch.timing.note_gap(self.journal.steps, gap)
        if self._screening:
            self._screening.outliers.relax()

    def cut(self) -> None:
        """Keep the transition from the last state to the next from the learner."""
        self._absorb()
        self.exploration.cut()

    def interrupt(self, finding: Finding) -> None:
        """Note that the safe command has gone out, and that control will begin anew."""
        self.cut()
        self._restart_screening()
        self.applied.send_safe()
        self._is_arriving = True
        self._is_vouched_for = finding.kind is not Kind.INTERRUPT
        self.gate.waiting = not self.settings.auto_resume
        self.handle(finding)

    def update(self) -> None:
        """Solve now, inline, unless a gain is on trial."""
        self._absorb()
        if self.supervisor.mode is not Mode.TRIAL and not self.learner.proposal:
            self._begin_solve(inline=True)
            self._adopt(self.learner.end_solve())

    def approve(self) -> None:
        """Begin the trial of the gain that waits for that."""
        self._adopt(self.learner.take_proposal())

    def validated(self) -> tuple[Gain, ...]:
        """Return the validated gains, with the newest as its integral action has left it."""
        history = self.supervisor.history
        if history.top.policy is self.applied.policy:
            history = history.with_top(policy=self.applied.as_it_stands)
        return history.gains

    def handle(self, finding: Finding | None) -> None:
        """Give a finding to the supervisor, and bring all else in line with what it decides."""
        if finding is None or (finding.over and finding.kind not in self.supervisor.faults):
            return
        supervisor, trial, before = self.supervisor, self._trial, self.supervisor.mode
        if finding.kind in _SCREENED and not (finding.over or supervisor.faults):
            self._take_back()
        self._absorb()
        self.journal.note_finding(finding)
        for news in supervisor.handle(finding, self.journal.steps):
            self.learner.hear(news)
        mode = supervisor.mode
        if trial and mode is not Mode.TRIAL:
            self._trial = None
            if finding.kind is Kind.PASSED:
                self._costs.extend(trial.block, alone=trial.is_strict)
            elif finding.kind is not Kind.UNJUDGED:
                self._costs.upset()
        if (before in LEARNS) != (mode in LEARNS) or mode in SETTLES:
            self.exploration.cut()
        if mode not in LEARNS and self.watch:
            self.learner.pending = None
        if (
            mode in SETTLES
            and not finding.over
            and (mode is not before or finding.kind not in LASTING)
        ):
            self._limits.unsettle(excused=mode in ON_K0 and finding.kind in _AGAINST_THE_GAIN)
        if finding.kind is Kind.BLOCKED and not finding.over:
            self._sets_off = False
        elif finding.kind is Kind.BLOCKED and self._start.is_direct:
            self._limits.settling = min(self._limits.settling, 1)  # it has stood, so it is calm
        elif before in ON_K0 and mode not in ON_K0 | SETTLES:
            self._sets_off = True
        self.settle(finding.reason, self._start.fade if self._sets_off and self.watch else 0)

    def settle(self, reason: str, fade: int = 0) -> None:
        """Bring the law, the gate and the phase in line with the supervisor."""
        supervisor, applied, warming = self.supervisor, self.applied, self.learner.tuning.warming
        gain, mode = supervisor.gain, supervisor.mode
        if gain.policy is not applied.policy:
            applied.apply(gain.policy, fade)
            if self.watch:
                self.watch.note_new_law()
        threshold = self._limits.threshold()
        if mode is Mode.TRIAL:
            peaks = self._costs.peaks
            if not supervisor.history.learned:  # a slow load takes K0 further than of late
                peaks = self._costs.K0_peaks
            threshold = self._limits.threshold(peaks, on_trial=True)
        elif self.watch and supervisor.history.learned and (warming or not gain.tried):
            threshold = self._limits.threshold(self._costs.K0_peaks)
        integrates = not supervisor.faults.keys() - {Kind.NO_EFFECT, Kind.LOST_TIMING}
        applied.law = replace(applied.law, threshold=threshold, integrates=integrates)
        self.exploration.noises = []
        self._is_closed = mode is Mode.STOPPED or self.gate.obstacle is not None
        if self.journal.warmup_steps is None and not warming:
            self.journal.warmup_steps = self.journal.steps
        self.journal.note_phase(phase_of(mode, warming), reason)

    def _idle(self) -> Array:
        self.journal.steps += 1
        return self.applied.send_safe()

    def _opens(self, x: Array) -> bool:
        require_finite(x, self.settings.state_name)
        self.gate.watch(x)
        self._is_closed = self.supervisor.mode is Mode.STOPPED or self.gate.obstacle is not None
        return not self._is_closed

    def _screen(self, x: Array) -> Array:
        assert self._screening
        require_finite(x, self.settings.state_name)
        command = self.applied.memory.last - self.applied.law.trim
        x, outlier = self._screening.examine(x, self._trail, command)
        if outlier or self._screening.outliers.doubted:
            self.cut()
        if outlier:
            self._trail.run = 0
            self.journal.note_finding(outlier)
        return x

    def _restart_screening(self) -> None:
        self._trail.restart()
        for finding in self._screening.restart() if self._screening else ():
            self.handle(finding)

    def _lead(self, x: Array) -> None:
        if self.watch and not (
            self.watch.is_alarmed or self.supervisor.faults or self._is_arriving
        ):
            self.guide.lead(x, self.journal.steps, lagging=False)
            return
        require_finite(x, self.settings.state_name)
        blocked = False
        if Kind.BLOCKED in self.supervisor.faults:  # it must pull enough to show when it is free
            pull = np.abs(self.applied.memory.newest()[: self.settings.m])
            blocked = bool((pull > self.settings.excitation).any())
        self.guide.lead(x, self.journal.steps, blocked=blocked)

    def _set_off(self, x: Array) -> None:
        """Let the reference set off from where the machine is."""
        require_finite(x, self.settings.state_name)
        guide, policy = self.guide, self.supervisor.history.top.policy
        before, moving = guide.reference, bool(self._sets_off) and not self._is_arriving
        self._sets_off = None
        may_move = (
            self._is_vouched_for or not self._is_arriving or self._start.allows(x - before.state)
        )
        pose = self._start.pose(x, before.state * moving, policy)
        if self.watch and may_move and pose is not None:
            is_behind = guide.approaching and self.has_commanded  # a stream went on in a break
            if is_behind or self._start.needs_ramp(pose - before.state, policy):
                guide.set_off(pose, moving=moving)
        if self._is_arriving:
            guide.settle()
        if guide.reference is not before:
            self.cut()
            restart(self.applied.law, self.applied.memory, x, guide.reference)

    def _check_limits(self, x: Array, error: Array, *, bounds: bool = True) -> None:
        limits, is_first = self._limits, self._is_arriving
        if is_first or limits.settling or not limits.is_small(error):
            require_finite(x, self.settings.state_name)
            self._is_arriving = self._is_vouched_for = False
            finding = limits.check(error, self.applied.law.threshold)
            if finding and finding.kind is Kind.PAST_LIMIT:
                self._stop(finding.reason, is_first)
            elif finding and is_first and limits.zone:
                self.handle(Finding(Kind.INTERRUPT, finding.reason))
            elif finding and (
                finding.kind is not Kind.PAST_THRESHOLD or self.supervisor.mode in LEARNS
            ):
                self.handle(finding)
            elif self.supervisor.mode in SETTLES and not limits.settling:
                self._end_settling(error)
        if bounds and limits.bounded and not self._is_closed and (breach := limits.breach(x)):
            self.handle(Finding(Kind.PAST_LIMIT, breach, self.has_commanded))

    def _stop(self, reason: str, is_first: bool) -> None:
        if is_first:
            reason += "; it was there before control began"
        elif self.journal.warmup_steps is None and not self.learner.updates:
            reason += f"; {SIGN_HINT}"
        self.handle(Finding(Kind.PAST_LIMIT, reason, not is_first))

    def _end_settling(self, error: Array) -> None:
        supervisor = self.supervisor
        is_gentle = self._start.is_gentle(error, supervisor.history.top.policy)
        if Kind.BLOCKED not in supervisor.faults and (is_gentle or supervisor.mode not in ON_K0):
            self.handle(Finding(Kind.CALM, "the state has settled"))
            if self._sets_off is not None:
                self._set_off(error + self.guide.reference.state)
        else:
            self._limits.settling = 1

    def _take_in(self, x: Array) -> None:
        """Let the monitors and the learner have the state, before the law answers it."""
        memory, exploration = self.applied.memory, self.exploration
        self._trail.push(
            x, memory.last, self.guide.reference.state, memory.holding, memory.reference.rate
        )
        exploration.run += 1
        if self._is_due:
            self._consult_monitors(x)
        # A solve that has ended since `catch_up` waits for the next, as it would delay the command.
        if (
            self.learner.pending
            and self._caught_up != self.journal.steps
            and self.learner.has_solved
        ):
            self._adopt(self.learner.end_solve())
        if not exploration.noises:
            self._next_stride(ahead=0)

    def _consult_monitors(self, x: Array) -> None:
        assert self.watch
        history, self._is_due = self.supervisor.history, False
        has_learned = self.has_learned
        is_usual = has_learned and history.top.tried and not self.guide.approaching
        scene = Scene(history.top.policy, has_learned or history.learned > 1, is_usual)
        for finding in self.watch.findings(self._trail, scene, self.learner.statistics):
            if finding.kind is not Kind.STUCK_SENSOR:
                self.handle(finding)
                continue
            self.gate.stuck = {index: float(x[index]) for index in finding.value}
            name = self.settings.state_name(finding.value[0])
            self.exploration.cut()
            self.interrupt(Finding(Kind.STUCK_SENSOR, self.gate.obstacle or "", name))
            return

    def _next_stride(self, ahead: int) -> None:
        """Fold in the new samples, solve if that is due, and prepare the next noise."""
        self._absorb()
        while self._unheard:
            self._hear(self._unheard.pop())
        learner = self.learner
        is_free = self.supervisor.mode is Mode.EXPLORING and not (
            learner.pending or learner.proposal
        )
        can_judge = not (self.watch and self._is_commanding) or self._costs.can_judge
        if is_free and can_judge and learner.tuning.is_due(learner.statistics):
            self._begin_solve(inline=False)
            if learner.solves_inline:
                self._adopt(learner.end_solve())
        self.exploration.prepare(learns=self.supervisor.mode in LEARNS, ahead=ahead)

    def _absorb(self) -> None:
        """Pass the new samples to all who learn from them."""
        exploration, supervisor = self.exploration, self.supervisor
        if not (batch := exploration.take(self._trail)):
            return
        samples, count = batch.samples, batch.size
        if supervisor.faults:
            self.journal.left_out += count * self._clock.decimation
        is_still = self._screening is not None and self._screening.unresponsive.is_still
        if not (is_still or supervisor.faults):
            exploration.mark(
                self.journal.steps - count * self._clock.decimation, self.applied.offset
            )
        if supervisor.mode in LEARNS:
            exploration.learn(batch, watch=not self.guide.returning)
        if self.watch and self._is_commanding:
            self._weigh(samples, count)

    def _weigh(self, samples: Samples, count: int) -> None:
        """Note what the new samples have cost, unless something else was to blame."""
        supervisor, governor = self.supervisor, self.exploration.governor
        errors = samples.x[1 : count + 1] - samples.r[1 : count + 1]
        if governor and not supervisor.faults:
            governor.take(errors)
        is_returning = self.guide.returning and supervisor.history.learned > 0
        if supervisor.faults or is_returning or supervisor.mode in SETTLES | ON_K0:
            self._costs.upset()
        elif supervisor.mode is not Mode.TRIAL:
            deviations = np.concatenate(
                (samples.u[:count] - samples.holding[:count], errors), axis=1
            )
            rates = samples.rate[:count]
            costs = (deviations.dot(self._C) * deviations).sum(axis=1)
            work = np.sqrt(np.abs((rates.dot(self.applied.law.Q) * rates).sum(axis=1)))
            top, is_K0 = supervisor.history.top, not supervisor.history.learned
            block = np.array((costs[::-1], work[::-1]))
            if finding := self._costs.take(block, errors, is_K0=is_K0, tried=top.tried):
                self._unheard.append(finding)

    def _hear(self, finding: Finding) -> None:
        if finding.kind is not Kind.COSTLY:
            self.handle(finding)
        elif self.supervisor.mode is Mode.EXPLORING and self.supervisor.history.learned:
            self.learner.pending = None
            self._begin_trial(finding, finding.value, self._start.fade)

    def _take_back(self) -> None:
        count = self.learner.statistics.count + self.exploration.untaken
        mark = self.exploration.take_back()
        reason = f"the samples from step {mark.step} on are taken back"
        self.journal.report("left_out", reason, first=mark.step)
        self.journal.left_out += (
            max(count - self.learner.statistics.count, 0) * self._clock.decimation
        )
        self.applied.unwind(mark.offset)

    def _begin_solve(self, *, inline: bool) -> None:
        errors = self.exploration.errors(self._trail)
        self.learner.begin_solve(
            self.validated()[-1].policy, errors, self.journal.steps, inline=inline
        )

    def _adopt(self, outcome: Outcome | None) -> None:
        can_try = self._is_commanding and self.supervisor.mode is Mode.EXPLORING
        if outcome and outcome.unfelt and self.exploration.governor:
            self.exploration.governor.acquit()
        if outcome and outcome.policy:
            gain = Gain(outcome.policy, outcome.details.get("margins"))
            if terms := outcome.terms if can_try else None:
                fade = terms.entry * self._clock.decimation
                self._begin_trial(Finding(Kind.NEW_GAIN, outcome.reason, gain), terms.steps, fade)
            else:
                gain = replace(gain, tried=not outcome.terms)
                self.handle(Finding(Kind.UNTRIED_GAIN, "warm-up is over", gain))
        elif outcome and outcome.doubt and can_try and self._costs.has_outgrown_K0(self._limit):
            reason = "the error grows, and the model says that it will go on"
            self.handle(Finding(Kind.PAST_THRESHOLD, reason))
        else:
            self.settle("warm-up is over")

    def _begin_trial(self, finding: Finding, samples: int, fade: int) -> None:
        self._absorb()
        self.supervisor.refresh(self.validated()[-1].policy)
        self.supervisor.handle(finding, self.journal.steps)
        is_strict = finding.kind is Kind.COSTLY
        self._trial = Trial(self._costs.record(), samples, self._clock.decimation, strict=is_strict)
        self.settle(finding.reason, fade)
