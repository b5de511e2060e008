"""The other end of `PipedArm`: a seven-joint arm in MuJoCo, which keeps an even beat of its own.

Usage: simulated_arm.py FOLDER. The folder has the arm's options, and the files that it shares with
the rig: `knobs`, which the rig sets, and `trace`, with a row for each step.
"""

import json
import os
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from arslo_ros.plants.simulation import Simulation

PERIOD, JOINTS = 0.002, 7
MODES = ("effort", "velocity", "position")
KNOBS = LOAD, SLIDER, PUSH, STEPS = range(4)  # kg, a factor, N·m on the fourth joint, and a count
ROW = 1 + 3 * JOINTS  # the time, the true state and the command
MOST_STEPS = 400_000
GRASP = 0.2  # seconds in which a kilogram is taken or given
SERVO = 4.0  # of today's PD: the stiffness of an effort arm's drives while they take positions


def shared(folder, mode="r+"):
    knobs = np.memmap(folder / "knobs", float, mode, shape=len(KNOBS))
    return knobs, np.memmap(folder / "trace", float, mode, shape=(MOST_STEPS, ROW))


def serve(connection, simulation, gains, knobs, trace):
    arm, native = simulation.arm, MODES.index(simulation.options.interface)
    knobs, trace = np.asarray(knobs), np.asarray(trace)  # a plain array is quicker
    beat, load, reading = None, 0.0, simulation.measure()
    push = np.eye(JOINTS)[3]
    while data := connection.recv(4096):
        numbers, now = np.frombuffer(data), time.time()
        written, mode, command = numbers[0], int(numbers[1]), numbers[2:]
        is_commanded = mode >= 0 and np.isfinite(command).all()
        if beat is None and is_commanded:  # until then, the brakes hold it
            beat = now - PERIOD
        while beat and now - beat > 0.75 * PERIOD:
            beat += PERIOD
            has_come = is_commanded and written < beat  # or the drives keep the one before
            sent = command if has_come else simulation.command
            if has_come and mode != native:
                q, v = np.split(arm.state, 2)
                sent = SERVO * gains[0] * (command - q) - np.sqrt(SERVO) * gains[1] * v
            load += np.clip(knobs[LOAD] - load, -PERIOD / GRASP, PERIOD / GRASP)
            arm.carry(load)
            simulation.advance(sent, knobs[PUSH] * push)
            reading = simulation.measure()
            trace[int(knobs[STEPS])] = np.concatenate(([beat], arm.state, sent))
            knobs[STEPS] += 1
        if beat:
            beat += 0.005 * (now - beat)  # so that the manager's cycles stay in the middle
        connection.send(np.append(reading, knobs[SLIDER]).tobytes())


def main(folder):
    given = json.loads((folder / "arm.json").read_text())
    simulation = Simulation(str(folder / "plain.urdf"), **given["options"])
    simulation.job = None  # the rig's goals and its payload take its place
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(60))
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
        server.bind(str(folder / "socket"))
        server.listen()
        with server.accept()[0] as connection:
            serve(connection, simulation, np.array(given["gains"]), *shared(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
