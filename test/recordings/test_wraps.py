import numpy as np
import pytest
from support.machines.motor import analysed, assert_near_optimal, driven_by

from arslo_ros.recordings import spool
from arslo_ros.recordings.series import Series
from arslo_ros.recordings.wraps import unwrap_counter

STEPS = np.arange(1000.0)
NOISE = np.random.default_rng(0).standard_normal(1000)


def unwrapped(values):
    series = Series("q")
    series.extend(STEPS, STEPS, values)
    return unwrap_counter(series), series.spool.rows(0, 1000)[:, 2]


@pytest.mark.parametrize("block", [17, 2**15])
@pytest.mark.parametrize(
    ("truth", "low", "span"),
    [
        (3 * STEPS + 0.1 * NOISE, 0, 360),
        (np.round(-200 * STEPS + NOISE), -32768, 65536),
        (np.round(2**32 - 5000 + 9 * STEPS + NOISE), 0, 2**32),
        (np.round(30 * STEPS + NOISE), 0, 4000),
        (0.5 * np.sin(STEPS / 30) + 0.1 * NOISE, 0, 360),
        (0.004 * STEPS + 1e-5 * NOISE, 0, 1),
    ],
    ids=["degrees", "int16", "uint32 once", "an encoder's counts", "about zero", "turns"],
)
def test_any_span_is_found(monkeypatch, truth, low, span, block):
    monkeypatch.setattr(spool, "BLOCK_ROWS", block)
    flaw, values = unwrapped((truth - low) % span + low)
    assert f"span of {span}," in flaw.text
    np.testing.assert_allclose(np.diff(values), np.diff(truth), atol=1e-6)


@pytest.mark.parametrize(
    "values",
    [
        100.0 * (STEPS // 100 % 2) + NOISE,
        256.0 * (STEPS // 100 % 2),
        255.0 * (STEPS // 100 % 2),
        NOISE + 360 * (STEPS == 500),
        NOISE,
        0 * STEPS,
    ],
    ids=["square wave", "clean square wave", "full scale", "outlier", "noise", "constant"],
)
def test_other_jumps_are_left_alone(values):
    flaw, kept = unwrapped(values)
    assert flaw is None and (kept == values).all()


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "low", "span"), [(180 / np.pi, 0, 360), (4000, -32768, 65536)])
def test_a_wrapped_position_gives_the_optimal_gain(capsys, tmp_path, unit, low, span):
    x, u = driven_by(1 + NOISE)
    x[:, 0] = (unit * x[:, 0] - low) % span + low
    found = analysed(
        capsys, tmp_path, x, u, costs=["--state-cost", f"{unit**-2},1", "--input-cost", 0.1]
    )
    assert "position wraps" in found["warnings"][0] and "line" in found["warnings"][0]
    assert_near_optimal(found, scale=(unit, 1))
