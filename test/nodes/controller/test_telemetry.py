import json

import numpy as np
from support.ros import LATCHED

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64MultiArray

from arslo_ros.learning.events import Event
from arslo_ros.nodes.controller.reporting.refusals import Refusals
from arslo_ros.nodes.controller.reporting.telemetry import Telemetry

MARGINS = {"disk": 0.6, "gain_db": 5.38, "phase_deg": 33.4, "delay_s": None}


def test_a_trial_and_its_end_are_logged_and_the_gain_follows(ros, capfd):
    telemetry, gains = Telemetry(ros.node), ros.listen(Float64MultiArray, "~/gain", LATCHED)
    for count, (kind, gain) in enumerate([("accepted", [[-2.0]]), ("rolled_back", [[-1.0]])], 1):
        details = {"gain": gain, "margins": MARGINS} | ({"trial": 40} if count == 1 else {})
        telemetry.note(Event(count, kind, "for a reason", details))
        telemetry.flush(np.array(gain))
        ros.wait_for(lambda count=count: len(gains) == count, "the gain")
    assert [list(message.data) for message in gains] == [[-2], [-1]]
    accepted, rolled_back = (line for line in capfd.readouterr().err.splitlines() if "step" in line)
    assert "INFO" in accepted
    assert accepted.endswith("on trial for 40 steps (margins: 5.38 dB, 33.4 degrees)")
    assert "WARN" in rolled_back and "(back to a gain with margins: 5.38 dB" in rolled_back


def test_the_diagnostics_hold_the_status_as_json(ros):
    telemetry, heard = Telemetry(ros.node), ros.listen(DiagnosticArray, "/diagnostics")
    status = {"margins": MARGINS, "on_trial": True, "approaching": False}

    def published():
        telemetry.publish_diagnostics(error=None, warnings=[], summary="learning", values=status)
        return heard

    values = ros.wait_for(published, "diagnostics")[0].status[0].values
    assert {item.key: json.loads(item.value) for item in values} == status | {"warnings": []}


def test_a_stream_of_bad_messages_does_not_flood_the_events():
    told = []
    refusals = Refusals("/setpoint", told.append)
    for _ in range(100):
        refusals.add("ignored: too short")
    assert told == ["a message on /setpoint was ignored: too short"]
    for number in range(1000):
        refusals.add(f"ignored: [{number}, nan]")
    assert len(told) == 50 and "[999, nan]" in refusals.reason
