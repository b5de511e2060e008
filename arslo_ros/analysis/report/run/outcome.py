"""The run's outcome in words: what the report leads with."""

from arslo_ros.analysis.outcome import BETTER, WORSE, Headline
from arslo_ros.analysis.report.run.improvement import Improvement, MeanCosts
from arslo_ros.analysis.report.run.story import Story
from arslo_ros.analysis.wording.layout import Table
from arslo_ros.learning.wording import compared_with_k0

__all__ = ["cost_table", "judge", "remarks_on"]

_SOURCES = {
    "twin": "was simulated on the same disturbances",
    "alone": "was measured with no noise",
    "warmup": "was measured in warm-up, whose noise adds to it",
    "estimate": "is estimated for the same steps",
}


def judge(story: Story, improvement: Improvement) -> Headline:
    """Say how the run went."""
    ratio, remarks = improvement.ratio, remarks_on(story)
    if trip := story.trip:
        headline = f"The controller stopped{_when(story, trip.step)}: {trip.reason.rstrip('.')}."
        return Headline("bad", headline, [_applied_last(story), *_faults(story), *remarks], False)
    has_model = story.settings.is_arm and story.learning_began <= story.last
    if story.is_initial(story.validated[1]) and not has_model:
        return Headline("doubtful", _why_k0(story), _last_refusal(story) + remarks, False)
    if story.settings.shadow:
        headline = "The controller only watched, so its law has never run the machine."
        if ratio is not None:
            headline += f" On a model, its cost is {compared_with_k0(ratio)}."
        return Headline("doubtful", headline, remarks, ratio is None or ratio < BETTER)
    if ratio is None:
        headline = "A gain was learned, but this recording cannot compare it with K0."
        return Headline("doubtful", headline, [_why_unknown(story, improvement), *remarks], True)
    headline = f"With the learned gain, the cost is {compared_with_k0(ratio)}."
    remarks.insert(0, _grounds(improvement))
    tone, verdict = "good", ""
    if ratio >= BETTER:
        tone, verdict = "doubtful", "Learning gained little or nothing. "
    if ratio > WORSE:
        tone, verdict = "bad", "K0 did better. "
    return Headline(tone, verdict + headline, remarks, tone == "good", cost_ratio=ratio)


def cost_table(story: Story, improvement: Improvement) -> Table:
    """Return each cost, with how it was found."""
    final, shadow = improvement.final, story.settings.shadow

    def span(stretch: MeanCosts) -> str:
        return f"from {story.time(stretch.first):.4g} to {story.time(stretch.last + 1):.4g} s"

    rows = []

    def add(name: str, cost: float, method: str) -> None:
        rows.append([name, f"{cost:.3g}", method])

    if improvement.twin is not None and improvement.cost is not None:
        add("Learned gain", improvement.cost, "Simulated, in the last quarter, with noise.")
        add("K0 alone", improvement.twin, "Simulated for the same steps and disturbances.")
        return Table(["gain", "cost per step", "how it was found"], rows)
    if final and shadow:
        add("The controller that ran", final.cost, f"Measured {span(final)}.")
    if final and improvement.cost is not None:
        method = "Estimated for those steps." if shadow else f"Measured {span(final)}, with noise."
        add("Learned gain", improvement.cost, method)
    for name, stretch, noise in (
        ("K0 alone", improvement.alone, "with no noise"),
        ("K0 in warm-up", improvement.warmup, "with the noise of warm-up"),
    ):
        if stretch:
            is_unlike = final and not stretch.has_task_of(final)
            other = " The setpoint moved differently then." if is_unlike else ""
            add(name, stretch.cost, f"Measured {span(stretch)}, {noise}.{other}")
    if final and improvement.estimate is not None:
        method = f"Estimated {span(final)}, with no noise, from a linear model of the machine."
        add("K0 on the same task", improvement.estimate, method)
    return Table(["gain", "cost per step", "how it was found"], rows)


def _when(story: Story, step: int) -> str:
    return (
        f" after {story.time(step):.4g} s, at step {step}" if story.is_timed else f" at step {step}"
    )


def _grounds(improvement: Improvement) -> str:
    assert improvement.baseline
    initial, source = improvement.baseline
    return (
        f"It was {improvement.cost:.3g} a step at the end. K0's, {initial:.3g}, {_SOURCES[source]}."
    )


def _applied_last(story: Story) -> str:
    before = [K for step, K in story.gains if story.trip and step <= story.trip.step]
    if story.learning_began > story.last:
        return "Only K0 had been applied, with the noise of warm-up."
    whose = "K0 had taken over" if story.is_initial(before[-1]) else "A gain had been learned"
    return f"{whose} by then. The events below show what led up to the stop."


def _faults(story: Story) -> list[str]:
    lasting = (fault for fault in story.left_out if fault.end > story.last)
    return [f"Since step {fault.start}: {fault.reason}." for fault in lasting]


def _why_k0(story: Story) -> str:
    if story.learning_began > story.last:
        return "No gain was learned: the run ended under K0, still in warm-up."
    if story.is_initial(story.gains[-1][1]):
        return "No learned gain lasted: the run ended under K0."
    return "No gain was validated yet: the run ended during a trial."


def _last_refusal(story: Story) -> list[str]:
    causes = {"refused": "The last solve gave no gain", "rolled_back": "The last roll-back"}
    told = [f"{causes[e.kind]}: {e.reason}." for e in story.events if e.kind in causes]
    return told[-1:]


def _why_unknown(story: Story, improvement: Improvement) -> str:
    if not story.is_timed:
        return "That needs the controller's sample topic, and a recording of a single run."
    if improvement.final is None:
        return "It ran for too few steps."
    return (
        "K0 was not measured on this task, and the model is too unsure for an estimate. To measure "
        "it, record some steps between `arslo ctl fall_back` and `arslo ctl resume`."
    )


def remarks_on(story: Story) -> list[str]:
    """Say what else a reader should know of the run."""
    remarks = []
    if story.is_cut_short:
        remarks.append(f"The run is taken to end at {story.time(story.last):.4g} s, as was asked.")
    if story.stop and not story.trip:
        remarks.append(f"An operator stopped it{_when(story, story.stop.step)}.")
    stops = [phase for phase in story.phases[:-1] if phase.kind == "stopped"]
    if stops:
        remarks.append(f"It had stopped{_when(story, stops[-1].start)}: {stops[-1].reason}.")
    if changes := [event for event in story.events if event.kind == "changed"]:
        remarks.append(f"The plant changed{_when(story, changes[-1].step)}, so K0's cost may have.")
    ending = story.phases[-1]
    if ending.kind == "fallback":
        remarks.append(f"The run ended in a fallback: {ending.reason}.")
    if ending.kind == "warmup" and not (story.trip or story.is_initial(story.validated[1])):
        remarks.append("Warm-up was not over, so a longer run may do better.")
    return remarks
