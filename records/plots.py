"""Signals on one time axis, as a matplotlib figure. The `plot` method of each result draws with this."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, _ACCENT, _MARK = "#27364b", "#d9480f", "#1c7ed6"
_MOST_POINTS = 100_000


@dataclass(frozen=True)
class Panel:
    label: str
    lines: Mapping[str, NDArray[np.float64]]
    marks: Mapping[str, NDArray[np.int64]] = field(default_factory=dict)
    """Sample indices, drawn as dots on the first line, or on the line that `marked` names."""
    marked: str = ""
    height: float = 2.0


def plot_panels(
    panels: Sequence[Panel],
    fs: float | None,
    start_s: float,
    duration_s: float | None,
    *,
    first_index: int = 0,
    figure: "Figure | None" = None,
) -> "Figure":
    """The lines begin at sample `first_index`. Without a rate, the axis and the two times count samples."""
    rate, length = fs or 1.0, len(next(iter(panels[0].lines.values())))
    if not (0 <= start_s < math.inf and (duration_s is None or duration_s > 0)):
        raise ValueError(f"start_s must be 0 or more and duration_s above 0, not {start_s} and {duration_s}")
    start = max(round(start_s * rate) - first_index, 0)
    stop = round(min(start + (duration_s or math.inf) * rate, length))
    if start >= stop:
        end_s = (first_index + length) / rate
        raise ValueError(f"there is nothing to plot from {start_s:g} s: the signal ends at {end_s:g} s")
    if figure is None:
        from matplotlib import pyplot  # slow to import; it is what makes pyplot.show() and notebooks work

        from isoline.records.notebook_figure import NotebookFigure

        size = (9, sum(panel.height for panel in panels) + 0.5)
        figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=NotebookFigure)
    heights = [panel.height for panel in panels]
    column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, panel in zip(column, panels, strict=True):
        for (name, values), colour in zip(panel.lines.items(), (INK, _ACCENT), strict=False):
            places = start + _outline(values[start:stop])
            axes.plot((first_index + places) / rate, values[places], color=colour, linewidth=0.8, label=name)
        for (name, indices), colour in zip(panel.marks.items(), (_MARK, _ACCENT), strict=False):
            if len(at := indices[(indices >= first_index + start) & (indices < first_index + stop)]):
                values = panel.lines[panel.marked or next(iter(panel.lines))]
                axes.plot(at / rate, values[at - first_index], ".", color=colour, markersize=4, label=name)
        if len(axes.lines) > 1:
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=4, frameon=False, fontsize=9)
        axes.set_ylabel(panel.label)
        axes.spines[["top", "right"]].set_visible(False)
    column[-1].set(
        xlabel="Time (s)" if fs else "Sample",
        xlim=((first_index + start) / rate, (first_index + stop) / rate),
    )
    return figure


def _outline(values: NDArray[np.float64]) -> NDArray[np.int64]:
    """Which samples to draw: all, or of a long signal the lowest and highest of each stretch."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    width = -(-2 * len(values) // _MOST_POINTS)
    stretches = values[: len(values) // width * width].reshape(-1, width)
    extremes = np.sort([stretches.argmin(axis=1), stretches.argmax(axis=1)], axis=0) + np.arange(
        0, stretches.size, width
    )
    return np.concatenate([extremes.T.ravel(), np.arange(stretches.size, len(values))])
