"""A controller's status in words, for the screen and the log alike."""

from arslo_ros.learning.events import Event
from arslo_ros.learning.wording import compared_with_k0, margins_in_words
from arslo_ros.nodes.clients.vitals import Vitals, Watched

__all__ = [
    "alarms",
    "cost",
    "counts",
    "doing",
    "event_line",
    "margins",
    "payload",
    "phase",
    "progress",
    "silence",
    "trial",
]

_MODES = {
    "exploring": "the validated gain, with noise",
    "trial": "a new gain is on trial",
    "riding": "no noise or learning during a fault",
    "calming": "no noise until the state settles",
    "resuming": "K0 until the state settles",
    "frozen": "learning is paused, with no noise",
    "frozen_calming": "learning is paused, and the state is settling",
    "frozen_resuming": "learning is paused; K0 until the state settles",
    "held": "today's controller, until resume",
    "stopped": "the safe command",
}


def phase(vitals: Vitals) -> str:
    """Return the phase, or "inactive"."""
    return vitals.phase if vitals.active else "inactive"


def doing(watched: Watched) -> str:
    """Say what the commands are."""
    vitals = watched.vitals
    if not vitals.active:
        return "no commands"
    if vitals.shadow:
        return "shadow mode: no commands"
    if vitals.safe or vitals.level == "error":
        return "the safe command"
    if not vitals.steps:
        return "no state yet"
    if vitals.mode == "exploring" and not vitals.updates:
        return "K0, with noise"
    if vitals.mode == "trial" and watched.trial and watched.trial.is_arm_model:
        return "a new model of the arm is on trial"
    return _MODES.get(vitals.mode, vitals.mode)


def silence(watched: Watched) -> str:
    """Say that the controller is no longer heard."""
    return f"no message for {watched.silence:.0f} s: it has ended, hangs, or is out of reach"


def alarms(vitals: Vitals) -> list[tuple[str, str]]:
    """Return the error, if any, and then each warning, with their levels."""
    error = [vitals.message] if vitals.level == "error" else []
    warnings = [text for text in vitals.warnings if text not in error]
    return [("error", text) for text in error] + [("warning", text) for text in warnings]


def cost(vitals: Vitals) -> tuple[str, str]:
    """Return the cost against K0's, and where K0's comes from."""
    now, initial = vitals.cost, vitals.initial_cost
    if now is None:
        return "not measured yet", ""
    if vitals.shadow:
        return f"{now:.3g} per step, under the other controller", ""
    if vitals.safe or vitals.level == "error" or not vitals.active:
        return f"{now:.3g} per step, when last in control", ""
    if not initial:
        return f"{now:.3g} per step", "K0's is not known; `arslo ctl fall_back` measures it"
    how = "in warm-up, with its noise" if vitals.initial_cost_has_noise else "with no noise"
    is_k0 = not vitals.updates or vitals.mode == "held"
    against = "under K0" if is_k0 else compared_with_k0(now / initial)
    return f"{now:.3g} per step, {against}", f"K0's was {initial:.3g}, {how}"


def margins(vitals: Vitals) -> str:
    """Return the margins of the gain in use."""
    return margins_in_words(vitals.margins) if vitals.margins else "not known for this gain"


def payload(vitals: Vitals) -> str:
    """Return the mass that an arm is taken to carry, or nothing if there is no estimate."""
    return f"{vitals.payload:+.2f} kg at the tool, by the model" if vitals.payload else ""


def trial(watched: Watched) -> tuple[float | None, str]:
    """Return how far a trial has come, if there is one, and the words for it."""
    vitals = watched.vitals
    begun = watched.trial
    verdict = watched.verdict
    # Events come at once, and the status only each second.
    if begun and "trial" not in begun.details:  # an arm's model, whose trial has no set length
        if not verdict and vitals.mode == "trial":
            return None, f"a new model of the arm, since step {begun.step}"
    elif begun and not verdict and not vitals.shadow:
        length = max(begun.details["trial"], 1)
        done = vitals.steps - begun.step
        if vitals.mode == "trial" or done <= 0:
            done = min(max(done, 0), length)
            return done / length, f"{done} of {length} steps"
    if vitals.proposal:
        whose = f" ({margins_in_words(vitals.proposal_margins)})" if vitals.proposal_margins else ""
        return None, f"a gain waits for `arslo ctl approve`{whose}"
    if verdict:
        how = "passed" if verdict.kind == "proven" else "was rolled back"
        return None, f"none now; the last one {how} at step {verdict.step}"
    if vitals.mode == "trial":
        return None, "under way"
    return None, f"none yet: {watched.refusal}" if watched.refusal else "none"


def counts(watched: Watched) -> str:
    """Return the gains and the samples that were lost."""
    vitals = watched.vitals
    parts = [f"{vitals.updates} accepted", f"{watched.rollbacks} rolled back"]
    if lost := vitals.left_out + vitals.skipped_transitions:
        parts.append(f"{lost} {'sample' if lost == 1 else 'samples'} left out")
    return ", ".join(parts)


def progress(vitals: Vitals) -> str:
    """Return the step, and what the reference is doing."""
    tasks = {"setpoint": "holding a setpoint"}
    task = tasks.get(vitals.following, f"following a {vitals.following}")
    pace = f" at {1 / vitals.period:.4g} Hz" if vitals.period else ""
    return f"{vitals.steps}{pace}, {'approaching its setpoint' if vitals.approaching else task}"


def event_line(event: Event) -> str:
    """Return an event as the node logs it."""
    return f"step {event.step}, {event.subject}: {event.reason}"
