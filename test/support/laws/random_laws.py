"""Seeded random programs, and steps for them, which use every part of the law."""

import numpy as np
from scipy.spatial.transform import Rotation

from arslo_ros.law.arm.model import Arm, ArmModel
from arslo_ros.law.data import Law
from arslo_ros.law.deployed.program import Order, Program, Stage
from arslo_ros.law.deployed.runner import Runner
from arslo_ros.law.feed_forward import LinearFeedForward, width
from arslo_ros.law.policy import Integral, Policy
from arslo_ros.law.reference import Reference
from arslo_ros.law.smoothing import Smoothness
from arslo_ros.robot.chain import Chain, parameters_of
from arslo_ros.robot.description import Mass

KINDS = ("linear", "effort", "velocity", "position")
LIMIT = 0.5  # of each error


def random_chain(rng, m):
    """A tree with slides, and now and then a body that mimics a joint."""
    bodies = m + rng.integers(2)
    coupling = np.vstack((np.eye(m), -0.5 * np.eye(bodies - m, m)))
    masses = [
        Mass(rng.uniform(0.5, 3), 0.1 * rng.normal(size=3), np.diag(rng.uniform(0.01, 0.02, 3)))
        for _ in range(bodies)
    ]
    parents = [-1]
    for body in range(bodies - 1):  # depth first, as a URDF is read
        parents.append(parents[body] if rng.random() < 0.2 else body)
    axes = rng.normal(size=(bodies, 3))
    return Chain(
        parents=parents,
        rotations=Rotation.from_rotvec(rng.normal(size=(bodies, 3))).as_matrix(),
        offsets=0.2 * rng.normal(size=(bodies, 3)),
        axes=axes / np.linalg.norm(axes, axis=1, keepdims=True),
        slides=(rng.random(bodies) < 0.2).tolist(),
        coupling=coupling,
        shifts=np.r_[np.zeros(m), np.full(bodies - m, 0.1)],
        parameters=np.array([parameters_of(mass) for mass in masses]),
        tip=m - 1,
        tool=0.1 * rng.normal(size=3),
    )


def random_model(rng, arm):
    m, size = len(arm.positions), 1.0 if arm.interface == "effort" else 1e-3
    links = arm.chain.parameters * rng.uniform(0.8, 1.2, (1, 10)) if arm.chain else np.zeros(0)
    spread = np.diag([1.0, 0.05, 0.05, 0.05]) @ rng.normal(size=(4, 4))
    return ArmModel(
        lead=rng.uniform(0, 0.14),
        compliance=size * rng.uniform(0.8, 1.2, m),
        moving=links.ravel(),
        weight=rng.random() * links.ravel(),
        own=size * np.c_[[0.3, 1.0, 0.3, 0.003, 0.5]] * rng.random((5, m)),
        payload=spread[:, 0] / 10,
        payload_spread=spread @ spread.T / 4 * (arm.chain is not None and rng.random() < 0.9),
        noise=size * rng.uniform(0.2, 1, m),
        drag=size * rng.uniform(0.2, 1, m),
        most=np.outer([2.0, 3.0, 10.0], np.ones(m)),
    )


def random_policy(rng, n, m, model, *, is_learned):
    history = rng.integers(1, 12) if is_learned else 0
    K = 0.3 * rng.normal(size=(m, n + history * (n + m))) / np.sqrt((1 + history) * (n + m))
    holding, bias = 0.01 * rng.normal(size=(2, m, width(n)))
    high = rng.uniform(0.5, 1.5, width(n))
    integral = Integral(np.eye(n), 0.05 * rng.normal(size=(m, n)), rng.uniform(50, 150))
    feed_forward = LinearFeedForward(holding, bias, -high, high)
    return Policy(K, feed_forward, integral if is_learned else None, model)


def random_program(rng, kind):
    m, period = int(rng.integers(1, 8)), rng.choice([0.001, 0.002, 0.004, 0.01, 0.02])
    n = int(rng.integers(1, 9)) if kind == "linear" else m * rng.choice([1, 2, 2, 2])
    origin, ones, arm = rng.normal(size=n) / 2, np.ones(m), None
    if kind != "linear":
        chain = random_chain(rng, m) if rng.random() < 0.85 else None
        arm = Arm(kind, chain, np.arange(m), np.arange(m, n), origin[:m], rng.random() < 0.3)
    reach = {"linear": 0.15, "effort": 40.0, "velocity": 0.9, "position": 0.5}[kind]
    centre = origin[:m] if kind == "position" else np.zeros(m)
    lowest, highest = (
        centre - reach * rng.uniform(0.8, 2, m),
        centre + reach * rng.uniform(0.8, 2, m),
    )
    # A command that is never free of its limits amplifies rounding, and an arm's has more of that.
    factors = (4, 40, 4e3) if kind == "linear" else (10, 1e3, 2e5)
    derivatives = [rng.choice([factor * reach, np.inf], p=[0.7, 0.3]) * ones for factor in factors]
    is_smooth = rng.random() < 0.6
    model = arm and random_model(rng, arm)
    stages = (
        Stage(random_policy(rng, n, m, model, is_learned=True), np.full(n, 0.8 * LIMIT)),
        Stage(random_policy(rng, n, m, model, is_learned=False), np.full(n, 0.9 * LIMIT)),
    )
    weights = rng.normal(size=(n, n))
    law = Law(
        period=float(period),
        policy=stages[0].policy,
        trim=0.01 * rng.normal(size=m),
        lowest=lowest,
        highest=highest,
        largest_change=4 * reach * period * ones if rng.random() < 0.5 else None,
        threshold=stages[0].threshold,
        Q=weights @ weights.T,
        safe_command=0.01 * ones if rng.random() < 0.3 else None,
        arm=arm,
        smoothness=Smoothness.of(period, derivatives, lowest, highest) if is_smooth else None,
        integral_gain=-period * np.eye(m, n) if rng.random() < 0.5 else None,
        authority=0.05 * ones if kind == "position" else None,
    )
    wide = np.full(n, 5.0)
    return Program(law, stages, [], [], origin, [], np.full(n, LIMIT), -wide, wide)


def random_steps(rng, program, count):
    """Each step is a dictionary. There are orders, a silence, gaps, a large error and a stop."""
    law, (m, n) = program.law, (len(program.law.trim), len(program.origin))
    pace, times = rng.uniform(1, 3, n), law.period * np.arange(count)[:, None]
    wave = [0.3 * (1 - np.cos(pace * times)), 0.3 * pace * np.sin(pace * times)]
    reference, rate = wave
    if law.arm and n > m:
        reference = np.hstack((wave[0][:, :m], wave[1][:, :m]))
        rate = np.hstack((wave[1][:, :m], (0.3 * pace**2 * np.cos(pace * times))[:, :m]))
    states = reference + 0.01 * np.sin(5 * times) + 0.02 * times / times[-1]
    states += 1e-5 * rng.normal(size=states.shape)
    states[round(0.8 * count), 0] += 0.85 * LIMIT
    states[round(0.9 * count), 0] += rng.choice([0.7 * LIMIT, 0.0])
    states[round(0.9 * count) + 1, 0] += rng.choice([2 * LIMIT, np.nan, 0.0])
    noises = rng.choice([0.0, 1e-6, 1e-3]) * rng.normal(size=(count, m))
    steps = [
        {"state": x, "reference": r, "rate": slope, "noise": noise}
        for x, r, slope, noise in zip(states, reference, rate, noises, strict=True)
    ]
    for step in rng.choice(count, 2):
        steps[step]["cut"] = True
    validated, fade = program.stages, int(rng.integers(60))
    model = law.arm and random_model(rng, law.arm)
    new = validated[0]._replace(policy=random_policy(rng, n, m, model, is_learned=True))
    today = validated[1]._replace(policy=random_policy(rng, n, m, None, is_learned=False))
    steps[round(0.3 * count)]["order"] = Order((new, *validated), fade, is_provisional=True)
    steps[round(0.45 * count)]["alone"] = True
    steps[round(0.5 * count)]["order"] = Order(validated[1:], fade, adapts=False)
    steps[round(0.55 * count)]["order"] = Order((today,), fade)
    steps[round(0.7 * count)]["order"] = Order((new, validated[1]), integrates=rng.random() < 0.7)
    steps[round(0.95 * count)]["order"] = Order(validated, stops=True)
    return steps


def run(program, last, steps):
    """Return each step's command, and its stage or −1 once it has stopped."""
    runner, commands, stages = Runner(program, steps[0]["state"], last), [], []
    for step in steps:
        if "order" in step:
            runner.take(step["order"])
        if "alone" in step:
            runner.go_alone()
        if "cut" in step and runner.memory.arm:
            runner.memory.arm.cut()
        reference = Reference(step["reference"], step["rate"])
        commands.append(runner.step(step["state"], reference, step["noise"]))
        stages.append(-1 if runner.stop else runner.stage)
    return np.array(commands), stages
