"""Machines that have finished learning. Each is run once, and every test gets a copy."""

from copy import deepcopy
from functools import cache

import pytest
from support.closed_loop import CART_LIMITS, Rig
from support.machines.slide import Slide, lap


@cache
def _learned(**options):
    rig = Rig.cart()
    rig.start(**CART_LIMITS, **options)
    rig.run(3000, until="learning")
    rig.run(1000)
    rig.finish_trial()
    return rig


@cache
def _slide():
    slide = Slide(load=-3.0)
    slide.start()
    slide.run(8000, until="learning")
    slide.run(1000)
    slide.finish_trial()
    return slide


@cache
def _following():
    slide = Slide(load=-3.0)
    slide.start()
    slide.follow(lap(25))
    return slide


@pytest.fixture
def learned():
    """A linear cart, under a proven gain."""
    return deepcopy(_learned())


@pytest.fixture
def unscreened():
    """The same, which believes a state that is put anywhere."""
    return deepcopy(_learned(screening=False))


@pytest.fixture
def slide():
    """A loaded slide that has only held still, under a proven gain."""
    return deepcopy(_slide())


@pytest.fixture
def following():
    """The same slide, which has swung to and fro from its first step."""
    return deepcopy(_following())
