"""Charts of a fleet at work. They use no pyplot, so they need no display and keep no state."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

# Narrow, so that the lettering is still legible when a phone shrinks the image.
_WIDTH_IN = 5.6
_MOST_POINTS = 1500
_MOST_NAMED_BARS = 30
_LONGEST_LABEL = 28
_INK = "#1c2530"


def power_chart(
    time_s: ArrayLike, target_w: ArrayLike, powers_w: Mapping[str, ArrayLike]
) -> Figure:
    """The target, and one line for each named run; the closer a line keeps, the nearer the top."""
    figure, (axes,) = new_figure(3.2)
    time = _time_axis(axes, time_s)
    target_kw = _thinned(target_w) / 1000
    for name, power_w in powers_w.items():
        power_kw = _thinned(power_w) / 1000
        closeness = 1 / (1 + float(np.abs(power_kw - target_kw).mean()))
        axes.plot(time, power_kw, lw=1.1, label=_plain(name), zorder=2 + closeness)
    axes.plot(time, target_kw, "--", color=_INK, lw=0.8, label="target", zorder=3)
    axes.set_ylabel("Power, kW")
    _legend(figure, axes)
    return figure


def temperature_chart(
    time_s: ArrayLike, temperatures_c: ArrayLike, bands_c: Sequence[tuple[float, float]]
) -> Figure:
    """`temperatures_c` has a column for each plug. Plugs with the same band share a panel."""
    columns = np.asarray(temperatures_c).T
    distinct = sorted(set(bands_c), reverse=True)
    figure, panels = new_figure(1.4 + 1.2 * len(distinct), len(distinct))
    time = _time_axis(panels[-1], time_s)
    for axes, band_c in zip(panels, distinct, strict=True):
        axes.axhspan(*band_c, color="#e3f1e3", zorder=0)
        axes.set_ylabel("°C")
        for column, own_band_c in zip(columns, bands_c, strict=True):
            if own_band_c == band_c:
                axes.plot(time, _thinned(column), lw=0.8)
    return figure


def switches_chart(
    switches: ArrayLike, names: Sequence[str] | None = None, label: str = "Switches a day"
) -> Figure:
    """A bar for each plug if they are few and named, and otherwise a histogram."""
    counts = np.asarray(switches, dtype=float)
    if names is not None and len(names) <= _MOST_NAMED_BARS:
        figure, (axes,) = new_figure(0.9 + 0.22 * len(names))
        axes.barh(range(len(names)), counts, tick_label=[_plain(name) for name in names])
        axes.invert_yaxis()
    else:
        figure, (axes,) = new_figure(2.4)
        axes.hist(counts, bins=_even_bins(counts).tolist(), rwidth=0.9)
        axes.set_ylabel("Plugs")
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_xlabel(_plain(label))
    return figure


def sweep_chart(
    lines: Mapping[str, tuple[Sequence[float], Sequence[float]]], x_label: str, y_label: str
) -> Figure:
    """One marked line for each name, on a logarithmic y axis."""
    figure, (axes,) = new_figure(3.0)
    for name, (x, y) in lines.items():
        axes.plot(x, y, marker="o", label=_plain(name))
    axes.set(xlabel=x_label, ylabel=y_label, yscale="log")
    _legend(figure, axes)
    return figure


def new_figure(height_in: float, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
    panels = list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6eaee")
        axes.set_axisbelow(True)
    return figure, panels


def _legend(figure: Figure, axes: Axes) -> None:
    # Explicit labels, since matplotlib would drop one that starts with an underscore.
    labels = [str(line.get_label()) for line in axes.lines]
    figure.legend(axes.lines, labels, loc="outside upper center", ncols=3, frameon=False)


def _time_axis(axes: Axes, time_s: ArrayLike) -> NDArray[np.float64]:
    seconds = _thinned(time_s)
    unit, unit_s = ("hours", 3600) if np.ptp(seconds) > 7200 else ("minutes", 60)
    axes.set_xlabel(f"Time, {unit}")
    return seconds / unit_s


def _thinned(values: ArrayLike) -> NDArray[np.float64]:
    """Every nth sample. Means would smooth the error and flatter the fleet."""
    series = np.asarray(values, dtype=np.float64)
    return series[:: max(1, math.ceil(len(series) / _MOST_POINTS))]


def _even_bins(counts: NDArray[np.float64]) -> NDArray[np.float64]:
    """Bins that each hold equally many of the values that counts can take."""
    values = np.unique(counts)
    step = float(np.diff(values).min()) if len(values) > 1 else 1.0
    width = step * max(1, math.ceil(np.ptp(values) / step / 25))
    return np.arange(values[0] - step / 2, values[-1] + width, width, dtype=np.float64)


def _plain(text: str) -> str:
    """Keep a user's text out of matplotlib's formula parser, and short enough to fit."""
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 1] + "…"
    return text.replace("$", r"\$")
