import math

import pytest

from arslo_ros.signals.seniority import Bid


def test_the_longest_in_command_wins_and_then_the_lot():
    bids = [Bid(1.0, "z", "/a"), Bid(2.0, "b", "/a"), Bid(math.inf, "a", "/b")]
    bids.append(Bid(math.inf, "b", "/a"))
    assert sorted(Bid.from_json(bid.to_json()) for bid in reversed(bids)) == bids


@pytest.mark.parametrize("text", ["", "3", "{}", '{"since": "now", "lot": 1, "node": 2}'])
def test_other_text_is_no_bid(text):
    assert Bid.from_json(text) is None
