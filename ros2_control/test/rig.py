"""Real ros2_control on a simulated arm, with goals that go to the stock trajectory controller."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.ros import LATCHED  # first: it skips where there is no ROS

pytest.importorskip("controller_manager_msgs", reason="needs ros2_control")
pytest.importorskip("mujoco", reason="needs the arms extra")

import simulated_arm
from ament_index_python import get_package_prefix, get_packages_with_prefixes
from control_msgs.action import FollowJointTrajectory
from controller_manager_msgs import srv
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.duration import Duration
from rclpy.parameter import Parameter
from rclpy.time import Time
from scipy.optimize import minimize_scalar
from simulated_arm import JOINTS, LOAD, PERIOD, SLIDER, STEPS
from std_msgs.msg import String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectoryPoint

from arslo_ros.benchmark.arms.catalog import own_arm
from arslo_ros.benchmark.arms.trial import plant_options_of
from arslo_ros.plants.simulation import Simulation

LIBRARIES = Path(get_packages_with_prefixes().get("arslo_ros2_control", "/nowhere"), "lib")
if not (LIBRARIES / "libarslo_piped_arm.so").exists():
    pytest.skip("needs arslo_ros2_control, built with ARSLO_TEST_RIG", allow_module_level=True)

ARM = own_arm("light7_effort")
PROGRAMS = Path(get_package_prefix("controller_manager"), "lib", "controller_manager")
TODAY, PLUGIN, CHAINED = "today", "arslo", "arslo_trajectory_controller"
STOCK = "joint_trajectory_controller/JointTrajectoryController"
FROM_COMMAND = "set_last_command_interface_value_as_state_on_activation"
VELOCITY_KP = 6.0
PAUSE = 0.6  # seconds between two moves, in which the payload is taken or given
# A servo bears the arm's weight, and answers 8 ms late with a lag of 10 ms.
SERVOED = {"gravity": True, "delay": 4, "lag": 0.01, "servo_stiffness": None, "servo_damping": None}


def todays_parameters(interface):
    """The stock controller, with the arm's usual gains and all else at its default."""
    gains = {
        "effort": [{"p": p, "d": d} for p, d in zip(ARM.spec.kp, ARM.spec.kd, strict=True)],
        "velocity": [{"p": VELOCITY_KP, "ff_velocity_scale": 1.0}] * JOINTS,
    }.get(interface)
    return {
        "joints": ARM.joints,
        "command_interfaces": [interface],
        "state_interfaces": ["position", "velocity"],
    } | ({"gains": dict(zip(ARM.joints, gains, strict=True))} if gains else {})


def hardware(socket, resets):
    resetting = '<param name="resets">true</param>' if resets else ""
    commands = "".join(f'<command_interface name="{mode}"/>' for mode in simulated_arm.MODES)
    states = '<state_interface name="position"/><state_interface name="velocity"/>'
    return (
        '<ros2_control name="arm" type="system"><hardware>'
        f'<plugin>arslo_ros2_control/PipedArm</plugin><param name="socket">{socket}</param>'
        f"{resetting}</hardware>"
        + "".join(f'<joint name="{name}">{commands}{states}</joint>' for name in ARM.joints)
        + '<sensor name="slider"><state_interface name="factor"/></sensor></ros2_control>'
    )


class Rig:
    """Starts the arm, the manager and today's controller. `options` change the true arm."""

    def __init__(self, ros, interface, seed=0, today=None, resets=False, **options):
        self.ros, self.interface, self.folder = ros, interface, ros.directory
        self.config = self.folder / "robot.yaml"
        self.controllers = self.folder / "robot_controllers.yaml"
        self.law = self.folder / "robot_law.json"
        own = {"interface": interface, "period": PERIOD, "seed": seed}
        own |= {} if interface == "effort" else SERVOED
        self._options = plant_options_of(ARM.spec) | own | options
        self._start_arm()
        self._start_manager(today or todays_parameters(interface), resets)
        self._job = Simulation(str(self.folder / "plain.urdf"), **self._options).job
        self._clients, self._legs = {}, 0
        self.moves = []  # each one's steps, the job's time less the clock's, and the job's times
        self.settle(TODAY)

    def _start_arm(self):
        (self.folder / "plain.urdf").write_text(ARM.urdf)
        given = {"options": self._options, "gains": [ARM.spec.kp, ARM.spec.kd]}
        (self.folder / "arm.json").write_text(json.dumps(given, default=np.ndarray.tolist))
        self.knobs, self._trace = simulated_arm.shared(self.folder, "w+")
        self.knobs[SLIDER] = 1.0
        self.ros.run([sys.executable, simulated_arm.__file__, self.folder])
        self.ros.wait_for((self.folder / "socket").exists, "the arm")

    def _start_manager(self, today, resets):
        urdf = ARM.urdf.replace("</robot>", f"{hardware(self.folder / 'socket', resets)}</robot>")
        self.ros.node.create_publisher(String, "/robot_description", LATCHED).publish(
            String(data=urdf)
        )
        manager = {
            "update_rate": round(1 / PERIOD),
            "states": {"type": "joint_state_broadcaster/JointStateBroadcaster"},
            TODAY: {"type": STOCK},
        }
        file = self.write("today.yaml", controller_manager=manager, **{TODAY: today})
        preload = f"LD_PRELOAD={LIBRARIES / 'libarslo_allocations.so'}"
        program = PROGRAMS / "ros2_control_node"
        self.manager = self.ros.run(["env", preload, program, "--ros-args", "--params-file", file])
        self.spawn("states", TODAY)

    def write(self, name, **nodes):
        """Write a file of ROS parameters."""
        sections = {node: {"ros__parameters": parameters} for node, parameters in nodes.items()}
        (self.folder / name).write_text(yaml.safe_dump(json.loads(json.dumps(sections))))
        return self.folder / name

    def run(self, *words, status=0):
        process = self.ros.run([*map(str, words)])
        assert self.ros.exit_status(process) == status, process.output + self.manager.output[-2000:]
        return process.output

    def arslo(self, *words, status=0):
        return self.run(sys.executable, "-m", "arslo_ros.cli.main", *words, status=status)

    def spawn(self, *words, status=0):
        return self.run(PROGRAMS / "spawner", *words, status=status)

    def draft(self, *flags):
        """Run `arslo init --live` with what the owner knows."""
        spec, listed = ARM.spec, lambda numbers: ",".join(map(str, numbers))
        known = {
            "effort": ["--kp", listed(spec.kp), "--kd", listed(spec.kd)],
            "velocity": ["--kp", VELOCITY_KP],
        }.get(self.interface, [])
        if self.interface == "effort" and not self._options["gravity"]:
            known.append("--gravity-compensated")
        words = ["--live", "--wait", 60, "--interface", self.interface, "--error", 0.001]
        return self.arslo("init", *words, *known, *flags, "--output", self.config)

    def load_chain(self, *, timed=False, **chained):
        """Load the drafted controllers, inactive. `chained` adds to the trajectory controller's."""
        drafted = {
            n: s["ros__parameters"] for n, s in yaml.safe_load(self.controllers.read_text()).items()
        }
        drafted[CHAINED] |= chained
        for name, kind in ((PLUGIN, "Arslo"), (CHAINED, "Trajectory")) if timed else ():
            drafted[name]["type"] = f"arslo_ros2_control/Timed{kind}Controller"
            drafted[name]["timings"] = str(self.folder / f"{name}.timings")
        self.spawn(
            PLUGIN, CHAINED, "--inactive", "--param-file", self.write("chain.yaml", **drafted)
        )

    def timings(self, name):
        """Take the seconds and the heap calls of each update, up to the last deactivation."""
        rows = np.fromfile(path := self.folder / f"{name}.timings").reshape(-1, 2)
        path.unlink()
        return rows

    def states(self):
        answer = self.ros.call(srv.ListControllers, "/controller_manager/list_controllers")
        return {each.name: each.state for each in answer.controller}

    def wait_until_active(self, name):
        self.ros.wait_for(lambda: self.states().get(name) == "active" or self.ros.spin(0.05), name)

    def switch(self, activate, deactivate):
        self.unload()
        names = {"activate_controllers": activate, "deactivate_controllers": deactivate}
        service = "/controller_manager/switch_controller"
        assert self.ros.call(
            srv.SwitchController, service, strictness=2, activate_asap=True, **names
        ).ok

    def configure(self, name):
        """Have an inactive controller read its parameters and its file anew. Say if it could."""
        service = "/controller_manager/configure_controller"
        return self.ros.call(srv.ConfigureController, service, name=name).ok

    def set_parameter(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        answer = self.ros.call(SetParameters, f"/{node}/set_parameters", parameters=parameters)
        assert answer.results[0].successful

    def start_node(self, **parameters):
        node = self.ros.start("arslo_controller", config=self.config, **parameters)
        self.ros.wait_for(lambda: "]: active" in node.output or node.poll() is not None, "the node")
        return node

    def start_learner(self):
        """Start the node, and wait until the chain has the joints and is ready for a move."""
        self.unload()
        node = self.start_node()
        self.wait_until_active(PLUGIN)
        self.settle(CHAINED)
        return node

    def trigger(self, name):
        return self.ros.call(Trigger, f"/arslo_controller/{name}")

    @property
    def steps(self):
        return int(self.knobs[STEPS])

    def trace(self, first, last=None):
        """The times, the true positions and velocities, and the commands of these steps."""
        rows = np.array(self._trace[first : last or self.steps])
        return rows[:, 0], *np.split(rows[:, 1:], 3, axis=1)

    def rest(self, seconds):
        end = self.steps + seconds / PERIOD
        self.ros.wait_for(lambda: self.steps >= end, "the arm's clock")

    def settle(self, controller):
        """After a switch, bring the arm gently to the start of the next move."""
        pose = self._job.at(self._job.leg(self._legs).times[:1])
        self.ros.wait_for(self._submit(controller, [1.0], pose, 0.0).done, "the arm to settle")

    def rewind(self):
        """Begin the job anew with the next move."""
        self._legs = 0

    def unload(self):
        """Put the payload down. Under it, today's PD would sag anew at each switch."""
        self.knobs[LOAD] = 0.0
        self.rest(1.0)

    def send(self, controller):
        """Send the next move, with a point each 0.1 s as MoveIt does. Return its future result."""
        times = self._job.leg(self._legs).times
        times = np.linspace(times[0], times[-1], round(np.ptp(times) / 0.1) + 2)
        start = time.time() + 0.05
        self.moves.append([self.steps, None, times[0] - start, times[0], times[-1]])
        self._legs += 1
        return self._submit(controller, times - times[0], self._job.at(times), start)

    def _submit(self, controller, times, motion, start):
        if controller not in self._clients:
            action = f"/{controller}/follow_joint_trajectory"
            self._clients[controller] = ActionClient(self.ros.node, FollowJointTrajectory, action)
        client, goal = self._clients[controller], FollowJointTrajectory.Goal()
        self.ros.wait_for(client.server_is_ready, f"the action of {controller}")
        goal.trajectory.joint_names = ARM.joints
        goal.trajectory.header.stamp = Time(seconds=start).to_msg()
        for seconds, *given in zip(times, *motion.tolist(), strict=True):
            fields = dict(zip(("positions", "velocities", "accelerations"), given, strict=True))
            when = Duration(seconds=seconds).to_msg()
            goal.trajectory.points.append(JointTrajectoryPoint(time_from_start=when, **fields))
        answer = client.send_goal_async(goal)
        self.ros.wait_for(answer.done, "the answer to a goal")
        assert answer.result().accepted
        return answer.result().get_result_async()

    def finish(self, result):
        """Wait for a move's end, and change the payload. Return the goal's error code."""
        self.ros.wait_for(result.done, "the end of a goal", timeout=30)
        self.rest(PAUSE / 3)
        self.knobs[LOAD] = ARM.spec.payload * (self._legs % 2)
        self.rest(2 * PAUSE / 3)
        self.moves[-1][1] = self.steps
        return result.result().result.error_code

    def work(self, controller, seconds):
        """Make moves for about so long, all of which must succeed. Return them."""
        first, end = len(self.moves), self.steps + seconds / PERIOD
        while self.steps < end:
            assert self.finish(self.send(controller)) == 0, self.manager.output[-2000:]
        return self.moves[first:]

    def error(self, moves):
        """The true joints' RMS error in mrad, as it is and with constant delay removed."""
        traces = [(*self.trace(first, last)[:2], *plan) for first, last, *plan in moves]

        def rms(delay):
            errors = [
                q - self._job.at(np.clip(times + shift - delay, begin, end))[0]
                for times, q, shift, begin, end in traces
            ]
            return 1e3 * float(np.sqrt(np.mean(np.vstack(errors) ** 2)))

        best = minimize_scalar(rms, bounds=(-0.01, 0.25), options={"xatol": 1e-5})
        return {"late": rms(0.0), "path": min(float(best.fun), rms(0.0))}
