"""What removing a baseline gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from isoline.records.display import Displayed
from isoline.records.plots import Panel, plot_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class BaselineResult(Displayed):
    """One lead, aligned with its input. Missing samples are NaN, with a confidence of 0."""

    cleaned: NDArray[np.float64]  # mV
    baseline: NDArray[np.float64]  # mV
    confidence: NDArray[np.float64]  # 0 to 1
    beats: NDArray[np.int64]  # sample indices of R peaks, counted from the start of the recording
    knots: NDArray[np.int64]  # likewise, of the points where the baseline was read
    start: int = 0  # the index of `cleaned[0]`; not 0 for a later block of a stream
    fs: float | None = None

    def plot(self, start_s: float = 0.0, duration_s: float | None = None) -> "Figure":
        """The baseline under the signal, the cleaned signal with its beats, and the confidence."""
        # Not called the input: where a design ends in a notch or a low-pass, this sum is filtered too.
        before = {"cleaned + baseline": self.cleaned + self.baseline, "baseline": self.baseline}
        panels = [
            Panel("With wander (mV)", before, {"knots": self.knots}, marked="baseline"),
            Panel("Cleaned (mV)", {"cleaned": self.cleaned}, {"beats": self.beats}),
            Panel("Confidence", {"confidence": self.confidence}, height=0.8),
        ]
        figure = plot_panels(panels, self.fs, start_s, duration_s, first_index=self.start)
        figure.axes[-1].set_ylim(-0.05, 1.05)
        return figure

    def to_frame(self, index: Any = None) -> Any:
        """A pandas frame with a row for each sample, indexed by its time in seconds or by `index`."""
        import pandas

        samples = self.start + np.arange(len(self.cleaned))
        if index is None:
            index = pandas.Index(samples / self.fs, name="time_s") if self.fs else samples
        columns = {"cleaned_mv": self.cleaned, "baseline_mv": self.baseline, "confidence": self.confidence}
        return pandas.DataFrame(columns | {"beat": np.isin(samples, self.beats)}, index)

    def _facts(self) -> dict[str, object]:
        counts = {name: len(getattr(self, name)) for name in ("beats", "knots")}
        return {"cleaned": self.cleaned, "fs": self.fs, "start": self.start or None, **counts}

    def _glimpse(self) -> tuple[NDArray[np.float64], float | None]:
        return self.cleaned, self.fs
