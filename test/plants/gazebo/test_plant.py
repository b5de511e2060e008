"""Gazebo itself, against closed forms."""

import gc
import ipaddress
import math
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from support.gazebo import PENDULUM

from arslo_ros.errors import ArsloError
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import initial_law, run
from arslo_ros.plants.simulation import Simulation

pytestmark = pytest.mark.usefixtures("gazebo")

INERTIA, WEIGHT = 0.51, 2 * 0.5 * 9.8


@pytest.fixture
def pendulum(tmp_path):
    (tmp_path / "model.sdf").write_text(PENDULUM)
    return str(tmp_path / "model.sdf")


def test_a_pendulum_has_its_closed_form_with_friction_lag_and_a_limit(pendulum):
    simulation = Simulation(pendulum, disturbance=0, friction=1.0, start=[0.3, 0])
    plant, holding = simulation.plant, WEIGHT * math.cos(0.3)
    model = plant.linearise(plant.state)
    rates = np.array([[0, 1, 0], [WEIGHT * math.sin(0.3), 0, 1], [0, 0, 0]]) / [[1], [INERTIA], [1]]
    assert model.trim == pytest.approx([holding])
    assert np.hstack((model.A, model.B)) == pytest.approx(expm(0.02 * rates)[:2], abs=1e-4)

    simulation.advance([holding + 0.9])
    assert plant.state == pytest.approx([0.3, 0], abs=1e-6)  # it sticks
    simulation.advance([100.0])
    assert plant.state[1] == pytest.approx((30 - holding - 1) / INERTIA * 0.02, rel=0.01)

    lagging = simulation.again(friction=0.0, lag=0.02, motor_strength=0.5, change_at=0)
    lagging.advance([2 * holding + 2])
    assert lagging.plant.state[1] == pytest.approx(0.02 / math.e / INERTIA, rel=0.06)


def test_the_wind_is_the_seeds_and_has_its_stated_force():
    first = Simulation("gazebo_cartpole", seed=1)
    settings = controller_settings(first)
    runs = [
        run(each, initial_law(each, settings), 400)
        for each in (first, first.again(), Simulation("gazebo_cartpole", seed=2))
    ]
    assert (runs[0][0] == runs[1][0]).all() and (runs[0][0][1:] != runs[2][0][1:]).all()
    (states, commands), model = runs[0], first.plant.linearise(np.zeros(4))
    kicks = states[1:] - states[:-1] @ model.A.T - commands[:-1] @ model.B.T
    mass = np.array([[1.1, 0.04], [0.04, 0.005336 + 0.016]])
    force = (kicks[:, 2:] @ mass)[:, 0] / 0.02  # the mean of five physics steps
    assert force.std() * math.sqrt(5) == pytest.approx(0.08, rel=0.15)


def test_a_model_from_fuels_cache_that_stands_free_gets_a_gain(tmp_path, monkeypatch):
    folder = tmp_path / "fuel.invalid/me/models/my pendulum/2"
    folder.mkdir(parents=True)
    mount = PENDULUM[PENDULUM.index('<joint name="mount"') : PENDULUM.index('<joint name="hinge"')]
    (folder / "model.sdf").write_text(PENDULUM.replace(mount, ""))
    (folder / "model.config").write_text('<model><sdf version="1.6">model.sdf</sdf></model>')
    monkeypatch.setenv("GZ_FUEL_CACHE_PATH", str(tmp_path))
    uri = "https://fuel.invalid/1.0/Me/models/My Pendulum"
    world = f'<world name="w"><include><name>left</name><uri>{uri}</uri></include></world>'
    (tmp_path / "world.sdf").write_text(f'<sdf version="1.6">{world}</sdf>')
    settings = controller_settings(Simulation(str(tmp_path / "world.sdf")))
    assert settings.state[0] == "/joint_states:hinge.position"
    assert (settings.trim, settings.input_limit) == (pytest.approx([WEIGHT]), [30])


def test_a_world_that_gazebo_refuses_gets_its_reason_in_one_line(pendulum):
    Path(pendulum).write_text(PENDULUM.replace("<child>rod", "<child>stick"))
    with pytest.raises(ArsloError, match=r"^Gazebo cannot run .*model\.sdf: .*stick[^\n]*$"):
        Simulation(pendulum)


def test_a_server_listens_on_loopback_and_ends_with_its_plant(pendulum):
    gc.collect()  # an earlier test's server would be shared
    before = _children()
    simulation = Simulation(pendulum)
    (server,) = _children() - before
    sockets = {os.readlink(link) for link in Path(f"/proc/{server}/fd").iterdir()}
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    addresses = [row[1][:8] for row in rows if f"socket:[{row[9]}]" in sockets]
    assert addresses
    assert all(ipaddress.ip_address(bytes.fromhex(a)[::-1]).is_loopback for a in addresses)
    del simulation
    assert server not in _children()


def _children():
    return {
        int(stat.parent.name)
        for stat in Path("/proc").glob("[0-9]*/stat")
        if _parent(stat) == os.getpid()
    }


def _parent(stat):
    try:
        return int(stat.read_text().rpartition(")")[2].split()[1])
    except OSError:
        return None
