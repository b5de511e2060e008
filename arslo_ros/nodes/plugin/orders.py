"""Keeps the plugin's order in line with the learner's, and says when it is not."""

from typing import Any

from arslo_ros.law.deployed.content import order_content
from arslo_ros.law.deployed.program import Order
from arslo_ros.nodes.plugin.link import Step

__all__ = ["Orders"]

# Both in seconds.
_DELIVERY = 0.25  # in which an order must have taken effect, as for the plugin's watchdog
_REPEAT = 1.0  # before an order that does not apply is given again


class Orders:
    """Those of one activation of the plugin."""

    def __init__(self, period: float) -> None:
        self._delivery = _DELIVERY / period
        self._repeat = _REPEAT / period
        self._order: Order | None = None
        self._given_at = self._awaited_since = -1
        self._is_lapsed = False

    def lapse(self, step: Step) -> str | None:
        """Say why the order does not apply at this step, if that is news."""
        if self._order is None or self._is_lapsed:
            return None
        if step.order == self._given_at:
            self._awaited_since = -1
            self._is_lapsed = step.stage > 0
            reason = (
                "the plugin went back to an earlier law, because an error was large or the learner "
                "was late"
            )
        else:
            self._is_lapsed = step.number - self._awaited_since > self._delivery
            reason = "the plugin has not applied the learner's law in time"
        return reason if self._is_lapsed else None

    def to_give(self, order: Order, step: int) -> dict[str, Any] | None:
        """Return the content to send, if the order is new or is due again."""
        is_due = self._is_lapsed and step - self._given_at > self._repeat
        if self._order and _are_alike(order, self._order) and not is_due:
            return None
        self._order = order
        self._given_at = step
        self._is_lapsed = False
        if self._awaited_since < 0 or is_due:
            self._awaited_since = step
        return order_content(order)


def _are_alike(one: Order, other: Order) -> bool:
    if vars(one) | {"stages": len(one.stages)} != vars(other) | {"stages": len(other.stages)}:
        return False
    return all(
        ours.policy is theirs.policy and (ours.threshold == theirs.threshold).all()
        for ours, theirs in zip(one.stages, other.stages, strict=True)
    )
