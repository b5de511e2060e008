"""The plots of the identified plant."""

import numpy as np

from arslo_ros.analysis.report.drawing import COLOURS, WIDTH, Plot, as_plot, as_url, new_axes
from arslo_ros.arrays import Array

__all__ = ["autocorrelation", "curves", "frequency_plot", "poles"]


def poles(plant: Array, in_use: Array, recommended: Array, *, zoom: bool) -> str:
    """Draw poles against the unit circle: all of it, or only where the poles are."""
    axes = new_axes(WIDTH / 2, 3.6)
    turn = np.exp(1j * np.linspace(-np.pi, np.pi, 1441))
    axes.plot(turn.real, turn.imag, color=COLOURS["muted"], linewidth=1, scalex=False, scaley=False)
    for values, marker, colour in (
        (plant, "x", "state"),
        (in_use, "o", "command"),
        (recommended, "+", "second"),
    ):
        axes.plot(values.real, values.imag, marker, color=COLOURS[colour], fillstyle="none", ms=9)
    every = np.r_[plant, in_use, recommended]
    centre, reach = 0.0, 1.1 * max(1.0, np.abs(every).max())
    if zoom:
        distance = np.abs(every - 1)
        slow = np.r_[every[distance <= 3 * np.median(distance)], 1]
        centre = (slow.real.max() + slow.real.min()) / 2
        reach = 1.15 * max(np.ptp(slow.real) / 2 / 1.25, slow.imag.max(), 1e-4)
    axes.set(xlim=(centre - 1.25 * reach, centre + 1.25 * reach), ylim=(-reach, reach))
    return as_url(axes)


def autocorrelation(values: Array, count: int) -> str:
    """Draw the residuals' autocorrelation, over the band that holds 99% of it for white noise."""
    axes = new_axes(WIDTH, 1.8)
    band = 2.58 / np.sqrt(max(count, 1))
    lags = np.arange(1, len(values) + 1)
    axes.axhspan(-band, band, color="#dfe6ee", linewidth=0)
    axes.plot(lags, values, ".-", color=COLOURS["state"], linewidth=0.7, alpha=0.7)
    axes.set_xticks(lags[::3], [f"lag {lag}" for lag in lags[::3]])
    return as_url(axes)


def curves(
    time: Array, lines: dict[str, Array], *, wide: bool, ceiling: float | None = None
) -> Plot:
    """Draw lines, given by their colours, against time. `ceiling` cuts off one that diverges."""
    axes = new_axes(WIDTH, 1.8)
    for colour, values in lines.items():
        axes.plot(time, values, color=COLOURS[colour], linewidth=1.3)
    if ceiling:
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, -ceiling), min(high, ceiling))
    axes.xaxis.set_major_formatter("{x:g} s")
    return as_plot(axes, wide=wide)


def frequency_plot(loops: dict[str, tuple[Array, Array]], *, phase: bool) -> Plot:
    """Draw the size or the phase of loop gains, by colour, with each margin as a bar."""
    axes, critical = new_axes(WIDTH, 2.2), -180.0 if phase else 0.0
    for colour, (hertz, L) in loops.items():
        size, angle = 20 * np.log10(np.abs(L) + 1e-12), np.degrees(np.unwrap(np.angle(L)))
        angle -= 360 * np.round((angle[np.abs(size).argmin()] + 180) / 360)
        shown, other = (angle, size) if phase else (size, angle + 180)
        axes.semilogx(hertz, shown, color=COLOURS[colour], linewidth=1.3)
        at = np.flatnonzero(other[:-1] * other[1:] < 0)
        axes.vlines(hertz[at], critical, shown[at], color=COLOURS[colour], linewidth=3, alpha=0.5)
    axes.axhline(critical, color=COLOURS["limit"], linewidth=0.8, linestyle="--")
    axes.set_ylim(*((-360, 30) if phase else (-50, 50)))
    axes.xaxis.set_major_formatter("{x:g} Hz")
    axes.yaxis.set_major_formatter("{x:g}°" if phase else "{x:g} dB")
    return as_plot(axes, wide=False)
