import json

import numpy as np
import pytest
from support.urdf import ARM, ARM_WEIGHT, CARTPOLE, saved

from arslo_ros.errors import SettingsError
from arslo_ros.launching.sim_programs import plan_run
from arslo_ros.plants.judge import run_under_initial_gain
from arslo_ros.plants.simulation import Simulation

pytest.importorskip("mujoco", reason="needs the mujoco extra")


def configuration(joints, places=None, **more):
    places = range(len(joints)) if places is None else places
    gains = {} if "initial_gain" in more else {"initial_kp": 30, "initial_kd": 0.5}
    return (
        {
            "period": 0.005,
            "state": [
                f"/js:{name}.{field}" for field in ("position", "velocity") for name in joints
            ],
            "command": [f"/torque/commands:data[{place}]" for place in places],
            "state_cost": 1,
            "input_cost": 1,
            "state_limit": 1,
        }
        | gains
        | more
    )


def plan(tmp_path, urdf, values, plant=None, **options):
    path = saved(tmp_path, urdf)
    path = saved(tmp_path, json.dumps({"model": path} | plant), "plant.yaml") if plant else path
    return plan_run(path, config=saved(tmp_path, json.dumps(values), "robot.yaml"), **options)


@pytest.mark.parametrize(
    ("places", "motors"), [([0, 1], ["elbow", "shoulder"]), ([1, 0], ["shoulder", "elbow"])]
)
def test_each_command_drives_the_joint_that_k0_computes_it_from(tmp_path, places, motors):
    values = configuration(
        ["elbow", "shoulder"], places, setpoint=[-0.5, 0.5, 0, 0], handover="arm"
    )
    run = plan(tmp_path, ARM, values | {"enable": "/drives:data"})
    assert run.simulation.plant.joints == ("shoulder", "elbow")
    assert run.simulation.options.motors == motors
    assert run.simulation.plant.state == pytest.approx([0.5, -0.5, 0, 0])
    assert (run.settings.handover, run.settings.enable) == (None, None)


def test_the_shaking_moves_a_state_by_3_percent_of_its_limit_under_k0(tmp_path):
    values = configuration(["shoulder", "elbow"], setpoint=0, trim=ARM_WEIGHT, initial_kd=[3, 1])
    run = plan(tmp_path, ARM, values, imperfections={"delay": 2})
    states, _ = run_under_initial_gain(run.simulation, run.settings, 4000)
    assert states[500:].std(axis=0).max() == pytest.approx(0.03, rel=0.25)


def test_drives_that_carry_the_weight_are_rehearsed_without_it(tmp_path):
    values = configuration(["shoulder", "elbow"], setpoint=0)
    for carried, weight in ((False, ARM_WEIGHT), (True, [0, 0])):
        plant = plan(tmp_path, ARM, values | {"gravity_compensated": carried}).simulation.plant
        assert plant.holding(plant.state) == pytest.approx(weight, abs=1e-9)


@pytest.mark.parametrize("joints", [["slider", "hinge"], ["hinge", "slider"]])
def test_a_joint_with_no_effort_gets_no_motor(tmp_path, joints):
    run = plan(tmp_path, CARTPOLE, configuration(joints, [0], initial_gain=[1, 2, 3, 4]))
    assert run.simulation.options.motors == ["slider"]


def test_a_plant_file_and_the_flags_have_the_last_word(tmp_path):
    values = configuration(["shoulder", "elbow"], setpoint=0, initial_kd=5)
    own = {"start": [0.1, 0.2, 0, 0], "disturbance": 0}
    run = plan(tmp_path, ARM, values, own, imperfections={"friction": [2, 1], "armature": 0.5})
    options, plant = run.simulation.options, run.simulation.plant
    assert (options.start, options.disturbance, options.gust) == (own["start"], 0, [1, 0.5])
    bare = Simulation(options.model, moving=options.moving).plant
    inertias = [
        0.005 * np.linalg.inv(plant.linearise(np.zeros(4)).B[2:]),
        0.02 * np.linalg.inv(bare.linearise(np.zeros(4)).B[2:]),
    ]
    np.testing.assert_allclose(inertias[0] - inertias[1], 0.5 * np.eye(2), atol=2e-3)


def test_a_configuration_that_names_a_mimic_gets_a_motor_for_it(tmp_path):
    joints = ["shoulder", "elbow", "finger_left", "finger_right"]
    assert plan(tmp_path, ARM, configuration(joints)).simulation.plant.inputs == 4


def test_another_robots_configuration_is_refused(tmp_path):
    with pytest.raises(SettingsError, match=r"robot\.urdf: .* joint elbo, .* did you mean elbow"):
        plan(tmp_path, ARM, configuration(["shoulder", "elbo"]))


@pytest.mark.parametrize(
    ("slip", "message"), [({"trim": [1, 2, 3]}, "trim: got 3"), ({"trin": 1}, "trin")]
)
def test_a_slip_in_a_whole_configuration_is_not_blamed_on_its_joints(tmp_path, slip, message):
    with pytest.raises(SettingsError, match=rf"robot\.yaml: {message}"):
        plan(tmp_path, ARM, configuration(["shoulder", "elbow"], setpoint=0, **slip))
