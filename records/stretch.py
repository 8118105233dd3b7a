"""What a recording in progress hands to its file and its live page."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isoline.records.recording import Floats


@dataclass(frozen=True, eq=False)
class Stretch:
    """The next samples of one cleaned lead. Signals are in mV, and NaN while the lead is off."""

    start: int  # the index of the first sample in the whole recording
    cleaned: Floats
    confidence: Floats
    beats: NDArray[np.int64]  # counted from the start of the recording
    baseline: Floats | None = None
    raw: Floats | None = None  # only where the samples themselves reach the host
    ahead: Floats | None = None  # all later raw samples so far, which the filter still holds

    def __len__(self) -> int:
        return len(self.cleaned)
