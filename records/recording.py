"""What a reader finds in a file, and the lead in millivolts that is made of it."""

import contextlib
import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from isoline.records.display import Displayed
from isoline.records.plots import Panel, plot_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]
SampleReader = Callable[[int, int], Floats]
"""Returns the samples from `start` up to `stop`, with NaN where one is missing."""

MIN_FS = 100.0
MAX_FS = 2000.0
MAX_LEADS = 64
MAX_CHANNELS = 512
UNTITLED = "column"
"""Starts the name of a column that has no title."""


class RecordError(ValueError):
    """A recording cannot be read or written as asked."""


@dataclass(frozen=True, eq=False)
class Packets:
    """How the samples of a channel came in lists, one for each row of a table."""

    sizes: NDArray[np.signedinteger]
    names: tuple[str, ...] = ()
    """What the file calls each list, if it does."""


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal of a file, as the file describes it."""

    name: str
    length: int
    read: SampleReader
    fs: float | None = None
    unit: str | None = None
    gain: float | None = None
    """The converter's counts per `unit`."""
    sensor: str = ""
    """What else the file says about the kind of signal."""
    fault: str | None = None
    """What is wrong with it, which matters only if it is used."""
    counts_per_mv: float | None = None
    """The gain that the file states for values that it leaves in counts."""
    packets: Packets | None = None

    def head(self, count: int) -> Floats:
        return self.read(0, min(self.length, count)) if self.length else np.empty(0)


@dataclass(frozen=True)
class Source:
    """An opened file, or the several files of a WFDB record."""

    name: str
    files: tuple[Path, ...]
    channels: list[Channel]
    notes: list[str] = field(default_factory=list)
    start: datetime.datetime | None = None


@dataclass(frozen=True)
class Lead:
    """An ECG channel whose rate and unit are settled, to be read block by block."""

    name: str
    fs: float
    length: int
    unit: str
    """The unit that the file's values were taken to be in."""
    gain: float | None
    """The recorder's counts per mV, where known."""
    read_mv: SampleReader

    def describe(self) -> str:
        unit = f"counts at {self.gain:g} per mV" if self.unit == "counts" else self.unit
        return f"lead {self.name}, {self.fs:.10g} Hz, values in {unit}, {self.length / self.fs:,.1f} s"


@dataclass(frozen=True, eq=False)
class Recording(Displayed):
    """One lead of a recording."""

    signal_mv: Floats
    """NaN where a sample is missing."""
    fs: float
    lead: str
    name: str
    unit: str = "mV"
    """The unit that the file's values were taken to be in."""
    gain: float | None = None
    """The recorder's counts per mV, where known."""
    notes: tuple[str, ...] = ()
    """Whatever was assumed, overridden or left out in reading."""
    files: tuple[Path, ...] = ()

    def describe(self) -> str:
        """The lead, rate and unit that were used, then a line for each note."""
        lead = Lead(
            self.lead, self.fs, len(self.signal_mv), self.unit, self.gain, array_reader(self.signal_mv)
        )
        missing = int(np.isnan(self.signal_mv).sum())
        summary = f"{self.name}: {lead.describe()}" + (f", {missing:,} samples missing" if missing else "")
        return "\n".join([summary, *(f"note: {note}" for note in self.notes)])

    def plot(self, start_s: float = 0.0, duration_s: float | None = None) -> "Figure":
        """The signal over time."""
        return plot_panels(
            [Panel(f"{self.lead} (mV)", {"signal": self.signal_mv})], self.fs, start_s, duration_s
        )

    def _glimpse(self) -> tuple[Floats, float]:
        return self.signal_mv, self.fs


@contextlib.contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """File libraries meet a damaged file with whatever exception happens to come up."""
    try:
        yield
    except (RecordError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise RecordError(f"{name} needs {error.filename}, which is missing") from error
    except MemoryError as error:
        raise RecordError(f"{name} is damaged, or holds more than fits in memory") from error
    except Exception as error:
        raise RecordError(f"{name} is damaged, truncated or not {kind} ({error})") from error


def missing_extra(name: str, kind: str, package: str, extra: str) -> RecordError:
    return RecordError(f"{name} is {kind}, which needs `pip install {package}` (Isoline's extra {extra!r})")


def array_reader(values: NDArray[np.generic]) -> SampleReader:
    return lambda start, stop: np.array(values[start:stop], dtype=np.float64)


def check_channel_count(name: str, count: int) -> None:
    if count > MAX_CHANNELS:
        raise RecordError(
            f"{name} has {count:,} channels and the limit is {MAX_CHANNELS}: export only the ECG leads"
        )
