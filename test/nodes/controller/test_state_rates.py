"""States at a rate that `period` does not divide, against the real process."""

import pytest
from support.machines.arm import Arm

from arslo_ros.analysis.controller.log import read_log
from arslo_ros.control.checkpoints.file import read_checkpoint
from arslo_ros.recordings.bag import Bag


class FastArm(Arm):
    """Sends `every` states for each command. Its physics keep their 20 ms a command."""

    def __init__(self, ros, rate, every, **settings):
        super().__init__(ros, learned=False, **settings)
        self.spacing, self.every = 1 / rate, every

    def step(self, count=1):
        for _ in range(count):
            self.move(self.ask(*(self.state() for _ in range(self.every if self._commands else 1))))


def notices(arm):
    return [event["reason"] for event in arm.events("warning") if "period" in event["reason"]]


def test_at_60_hz_it_learns_says_so_once_and_replays(ros, capsys):
    arm = FastArm(ros, 60, 1)
    _, replay = arm.start_recorded()
    arm.step_until(lambda: arm.events("accepted"), "a gain")
    (notice,) = notices(arm)
    assert "a period of 0.0167 s, the nearest to 0.02 s" in notice
    with Bag(replay(capsys)) as bag:
        assert read_log(bag).settings.period == 0.0167


def test_at_125_hz_the_rate_limit_and_the_checkpoint_follow_the_period(ros):
    arm = FastArm(ros, 125, 2, input_rate_limit=5, safe_command=3)
    controller = arm.start()
    arm.step_until(lambda: notices(arm), "the new period")
    count = len(arm.commands)
    arm.step(300)
    assert arm.sampled()[count:, 1].mean() > 0.9 and arm.value("period") == 0.016
    arm.put(arm.joint.q + 0.1)  # how loud the noise is depends on when the solves end
    arm.step(8)
    commands = arm.sampled()[count:, 4]
    changes = abs(commands[1:] - commands[:-1])
    assert changes.max() == pytest.approx(5 * 0.016)
    controller.terminate()
    assert ros.exit_status(controller) == 0
    assert read_checkpoint(arm.checkpoint).identity["period"] == 0.016

    arm.start()
    arm.told("control", action="restore")
    assert arm.value("period") == 0.016 and arm.value("samples") > 250
