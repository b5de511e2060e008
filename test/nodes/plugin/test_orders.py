import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from arslo_ros.law.deployed.program import Order, Stage
from arslo_ros.law.policy import feedback_only
from arslo_ros.nodes.plugin.link import Step
from arslo_ros.nodes.plugin.orders import Orders

ONE, OTHER = (Stage(feedback_only(-gain * np.eye(1), 1), np.ones(1)) for gain in (1, 2))


def step(number, order, stage=0):
    return Step(number, 0, order, stage, 0, 0, 0.0, 1.0, False, *np.zeros((4, 1)))


def test_an_order_is_given_once_and_again_only_when_it_changes():
    orders = Orders(0.01)
    assert orders.to_give(Order((ONE,)), 5)["stages"][0]["policy"]["K"] == [[-1.0]]
    assert not any(orders.lapse(step(number, 5)) for number in range(8, 500))
    assert orders.to_give(Order((ONE,)), 500) is None
    assert orders.to_give(Order((ONE,), adapts=False), 501)
    assert orders.to_give(Order((OTHER,), adapts=False), 502)


@pytest.mark.parametrize(
    ("order", "stage", "first", "cause"), [(-1, 0, 31, "in time"), (5, 1, 6, "went back")]
)
def test_one_that_does_not_apply_is_told_once_and_is_repeated_later(order, stage, first, cause):
    orders = Orders(0.01)
    orders.to_give(Order((OTHER, ONE)), 5)
    lapses = {n: reason for n in range(6, 100) if (reason := orders.lapse(step(n, order, stage)))}
    assert list(lapses) == [first] and cause in lapses[first]
    assert orders.to_give(Order((OTHER, ONE)), 100) is None
    assert orders.to_give(Order((OTHER, ONE)), 106)


def test_new_orders_do_not_hide_that_none_arrives():
    orders, lapses = Orders(0.01), []
    for number in range(60):
        lapses.append(orders.lapse(step(number, -1)))
        orders.to_give(Order((ONE,), fade=number // 10), number)
    assert any(lapses)
