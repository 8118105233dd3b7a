"""Record from a LaunchPad's analog input, real or virtual, or from any device that prints its samples."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isoline._connection import (
    Aborted,
    CurrentMeter,
    Progress,
    board_name,
    connect,
    is_virtual,
    start_counting,
)
from isoline._outlets import Outlets, View
from isoline.cleaning import BaselineRemover
from isoline.codegen.design import DesignSource, StageFolders, load_design
from isoline.codegen.targets.project import DEFAULT_CLOCK_MHZ
from isoline.cost.energy import EnergyEstimate
from isoline.hostlink.collecting import RecordResult
from isoline.hostlink.link import Clock
from isoline.hostlink.ports import open_port
from isoline.hostlink.protocol import BAUD_RATE
from isoline.hostlink.recording import Recorder, sampling_rate_hz
from isoline.hostlink.text_recording import TextRecorder
from isoline.records import synthetic_ecg
from isoline.records.checks import nonempty_lead
from isoline.records.display import Displayed
from isoline.records.plots import Panel, plot_panels
from isoline.records.reading import RecordPath
from isoline.records.recording import Floats
from isoline.records.writers.growing import Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure
_FEED_S = 60
_LONGEST_FEED_S = 3600
_HARMLESS_RATE_ERROR = 0.002


@dataclass(frozen=True, kw_only=True)
class RecordedEcg(Displayed, RecordResult):
    """The cleaned ECG of a board or a text device. Its first sample is the ADC's first."""

    fs: float
    board: str  # "virtual", or the serial device
    notes: tuple[str, ...] = ()
    current_ua: float | None = None  # of the virtual board's whole firmware: an estimate, not a measurement
    current_assumptions: str | None = None

    def figures(self) -> dict[str, float | None]:
        return super().figures() | {"sample_rate_hz": self.fs, "current_ua": self.current_ua}

    def plot(self, start_s: float = 0.0, duration_s: float | None = None) -> "Figure":
        """The cleaned signal with its beats."""
        panel = Panel("Cleaned (mV)", {"cleaned": self.cleaned}, {"beats": self.beats})
        return plot_panels([panel], self.fs, start_s, duration_s)

    def _facts(self) -> dict[str, object]:
        return {"board": self.board, "fs": self.fs, **self.figures(), "notes": self.notes}

    def _glimpse(self) -> tuple[Floats, float]:
        return self.cleaned, self.fs


class RecordAborted(Aborted[RecordedEcg]):
    """A recording ended early. `result` holds the samples that had arrived."""


def record(
    seconds: float | None = None,
    design: DesignSource | None = None,
    *,
    port: str = "virtual",
    feed_mv: ArrayLike | None = None,
    fs: float | None = None,
    arithmetic: str | None = None,
    toolchain: str = "auto",
    clock_mhz: int = DEFAULT_CLOCK_MHZ,
    compress: bool = False,
    low_power: bool = False,
    progress: Progress | None = None,
    stages: StageFolders | None = None,
    output: RecordPath | None = None,
    lead: str | None = None,
    view: View = False,
    keep_samples: bool = True,
    verbose: bool = False,
) -> RecordedEcg:
    """Record the cleaned ECG that a board makes from its analog input, P9.2.

    Args:
        seconds: How long to record. Without it, a real board records until Ctrl-C.
        design: A preset's name, a design file or a `Design`. A real board must hold its firmware.
        port: "virtual", "auto" for the LaunchPad that is plugged in, or a serial device.
        feed_mv: What the virtual board's ADC sees, at the design's rate; the recording ends with it at the
            latest. By default, a synthetic ECG: a minute of it, or up to an hour for `seconds` or `view`.
        fs, arithmetic: Instead of the design's.
        toolchain: "auto", "gcc" or "clang": what builds the virtual board's firmware.
        clock_mhz: 1, 8 or 16: the virtual board's CPU clock.
        compress: Have the board send the samples with its lossless coder.
        low_power: Have the board sample by its 32 kHz crystal, compress, and sleep deeply between blocks. The
            result's `fs` is then the crystal's rate that is nearest to the design's.
        progress: Called with the samples done so far and their total, which is None if there is no end.
        stages: Folders of your own stages, as for `load_design`.
        output: A .csv, .npy, .edf, .bdf or .hea (WFDB) file, which is written as the samples come and can be
            opened at any time. A file of that name is first moved aside.
        lead: The signal's name in that file.
        view: True opens a live page in the browser; a function is given the page's address instead. The
            virtual board then runs in real time.
        keep_samples: False leaves the result's signals empty, so that memory does not grow.
        verbose: Print notes on standard error as they arise, and what was saved.
    """
    chosen = load_design(design, sample_rate_hz=fs, arithmetic=arithmetic, stages=stages)
    rate_hz = sampling_rate_hz(chosen, low_power)
    length = _length(seconds, rate_hz)
    # Ctrl-C is also the usual way to stop watching the virtual board.
    until_stopped = seconds is None and bool(view or not is_virtual(port))
    fed_mv, played = None, None
    if is_virtual(port):
        if feed_mv is None:
            fed_s = _LONGEST_FEED_S if until_stopped else seconds or _FEED_S
            fed_mv, played = _synthetic_feed(fed_s, rate_hz), "a synthetic ECG"
        else:
            fed_mv, played = nonempty_lead(feed_mv), "a stored ECG"
        length = len(fed_mv[:length])
    elif feed_mv is not None:
        raise ValueError("feed_mv is for the virtual board; a real one reads its pin")
    outlets = Outlets(Plan(rate_hz, lead or "ECG", length, chosen.gain), output, keep_samples, verbose)
    if abs(rate_hz / chosen.sample_rate_hz - 1) > _HARMLESS_RATE_ERROR:
        outlets.tell(
            f"the crystal gives {rate_hz:.2f} Hz, so the filter's frequencies are all "
            f"{rate_hz / chosen.sample_rate_hz - 1:+.1%} off; a rate that divides 32,768 Hz is exact"
        )
    recorder = Recorder(
        chosen,
        length,
        compress or low_power,
        with_baseline=bool(view),
        low_power=low_power,
        collector=outlets.collector,
        promptly=output is not None,  # what the board still holds is lost in a kill
    )
    with (
        connect(port, chosen, toolchain, clock_mhz, paced=bool(view), adc_input_mv=fed_mv) as link,
        outlets.showing(view, chosen, "Virtual LaunchPad" if played else f"LaunchPad on {link.name}", played),
        outlets.saving(until_stopped),
    ):
        meter = CurrentMeter(link)
        recorder.record(link, start_counting(progress, length), meter.mark)
    return _concluded(recorder.result(), rate_hz, board_name(port, link), outlets, meter.estimate())


def record_text(
    port: str,
    fs: float,
    gain: float,
    seconds: float | None = None,
    design: DesignSource | None = None,
    *,
    baud: int = BAUD_RATE,
    lead: str | int | None = None,
    arithmetic: str | None = None,
    progress: Progress | None = None,
    stages: StageFolders | None = None,
    output: RecordPath | None = None,
    view: View = False,
    keep_samples: bool = True,
    verbose: bool = False,
) -> RecordedEcg:
    """Record from a device that prints a line for each sample, and clean it here with the generated C.

    The result and the file also hold the raw samples. Arguments that are not listed are as for `record`.

    Args:
        port: A serial device.
        fs: The rate at which it samples.
        gain: What it prints for a step of 1 mV at the electrodes; 1 if it prints millivolts.
        design: As for `remove_baseline`.
        baud: The port's speed.
        lead: The ECG's label, or its column counted from 0. By default a note says which was taken.
    """
    if is_virtual(port) or port == "auto":
        raise ValueError(f"a device that prints text needs its serial port named with --port, not {port!r}")
    if not 0 < gain < math.inf:
        raise ValueError(f"gain must be a positive number of counts per mV, not {gain:g}")
    if not 0 < baud < 2**31:
        raise ValueError(f"baud must be a serial port's speed, such as 9600, not {baud}")
    chosen = BaselineRemover(fs, design, arithmetic=arithmetic, stages=stages).design
    length = _length(seconds, fs)
    outlets = Outlets(Plan(fs, "ECG", length, keeps_raw=True), output, keep_samples, verbose)
    recorder = TextRecorder(chosen, gain, length, lead, outlets.collector, outlets.tell)
    with (
        open_port(port, baud) as opened,
        outlets.showing(view, chosen, f"Text from {port}"),
        outlets.saving(until_stopped=length is None),
    ):
        recorder.record(opened, port, Clock(), start_counting(progress, length))
    return _concluded(recorder.result(), chosen.sample_rate_hz, port, outlets)


def _length(seconds: float | None, fs: float) -> int | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise ValueError(f"seconds must be a positive number, not {seconds:g}")
    return None if seconds is None else max(round(seconds * fs), 1)


def _concluded(
    arrived: RecordResult, fs: float, board: str, outlets: Outlets, energy: EnergyEstimate | None = None
) -> RecordedEcg:
    result = RecordedEcg(
        **vars(arrived),
        fs=fs,
        board=board,
        notes=tuple(outlets.notes),
        current_ua=energy.current_ua if energy else None,
        current_assumptions=energy.assumptions if energy else None,
    )
    if outlets.failure:
        raise RecordAborted(str(outlets.failure), result) from outlets.failure
    return result


def _synthetic_feed(seconds: float, fs: float) -> NDArray[np.float64]:
    whole_s = min(max(math.ceil(seconds), _FEED_S), _LONGEST_FEED_S)
    return synthetic_ecg(whole_s, fs, noise_mv=0.005).signal_mv
