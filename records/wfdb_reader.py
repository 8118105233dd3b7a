"""WFDB records and their beat labels."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from isoline.records.limits import check_size, is_mostly_gaps
from isoline.records.recording import Channel, Floats, RecordError, Source, reading
from isoline.records.units import MILLIVOLTS_PER, parse_signal_unit
from isoline.records.wfdb_header import ABSENT, Header, files_of, header_path, parse_header
from isoline.records.wfdb_signals import SignalFile

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")

_SPARSEST = 20
_LARGEST_LABELS_BYTES = 20_000_000  # two bytes a beat


@dataclass(frozen=True, eq=False)
class Beats:
    """Labelled beats."""

    samples: NDArray[np.int64]
    symbols: NDArray[np.str_]
    """WFDB's beat codes: "N" is normal, "V" ventricular, and so on."""


@dataclass(frozen=True, eq=False)
class _Segment:
    header: Header
    files: dict[str, SignalFile]
    first_frame: int
    frames: int

    def find(self, name: str) -> int | None:
        return next((at for at, signal in enumerate(self.header.signals) if signal.name == name), None)


def open_wfdb(base: Path, name: str) -> Source:
    """`base` is the header's path without ".hea"."""
    header = parse_header(base)
    segments, frames = _segments(header)
    layout = segments[0].header
    if not layout.signals:
        raise RecordError(f"{name} is a WFDB record without signals")
    # A first segment without samples lists the signals, of which each later one has some.
    variable = bool(header.segments) and not segments[0].frames
    channels = []
    for index, signal in enumerate(layout.signals):
        places = [
            (segment, at)
            for segment in segments
            if segment.frames and (at := segment.find(signal.name) if variable else index) is not None
        ]
        for segment, at in places:
            if at >= len(segment.header.signals) or segment.header.signals[at].per_frame != signal.per_frame:
                raise RecordError(f"{segment.header.path} does not describe the signals of {header.path}")
        channel = Channel(
            name=signal.name or f"channel {index}",
            length=frames * signal.per_frame,
            read=partial(_read, name, places, signal.per_frame, signal.unit),
            fs=round(header.fs * signal.per_frame, 9),
            unit=signal.unit,
            gain=abs(signal.gain),
        )
        channels.append(channel)
    notes = [note for part in (header, *(segment.header for segment in segments)) for note in part.notes]
    return Source(name, _files(base, segments), channels, list(dict.fromkeys(notes))[:20], header.start)


def _segments(header: Header) -> tuple[list[_Segment], int]:
    if not header.segments:
        files, frames = _open_files(header)
        return [_Segment(header, files, 0, frames)], frames
    segments, first_frame = [], 0
    opened: dict[str, tuple[Header, dict[str, SignalFile], int]] = {}
    for name, frames in header.segments:
        if name != ABSENT:
            if name not in opened:
                part = parse_header(header.path.with_name(name))
                if part.segments:
                    raise RecordError(f"segment {name} of {header.path} has segments of its own")
                opened[name] = (part, *(_open_files(part) if frames else ({}, 0)))
            part, files, held = opened[name]
            if held < frames:
                raise RecordError(f"segment {name} of {header.path} is shorter than the record's header says")
            segments.append(_Segment(part, files, first_frame, frames))
        first_frame += frames
    if not segments:
        raise RecordError(f"{header.path} lists no segment that holds a signal")
    # A monitor's record may well have a day's gap and little else.
    if is_mostly_gaps(sum(held for *_, held in opened.values()), first_frame / _SPARSEST):
        raise RecordError(f"{header.path} claims {first_frame:,} samples, far more than its segments hold")
    return segments, first_frame


def _open_files(header: Header) -> tuple[dict[str, SignalFile], int]:
    """With the length in the header, once the signal files prove to be that long; else with their own."""
    files = {name: SignalFile(header, name) for name in files_of(header)}
    for file in files.values():
        if file.frames < (header.frames or 0):
            raise RecordError(
                f"{file.path} is truncated: it holds {file.frames:,} of the {header.frames:,} samples that "
                f"the header announces. Copy it again, or correct the length in line 1 of {header.path.name}"
            )
    held = min((file.frames for file in files.values()), default=0)
    if header.frames == 0 and held:
        header.notes.append(
            f"the header gives a length of 0, so all {held:,} samples of the signal file are read"
        )
    return files, (header.frames or held) if files else 0


def _read(
    name: str, places: list[tuple[_Segment, int]], per_frame: int, unit: str, start: int, stop: int
) -> Floats:
    first, last = start // per_frame, -(-stop // per_frame)
    values = np.full((last - first) * per_frame, np.nan)
    for segment, index in places:
        begin, end = max(first, segment.first_frame), min(last, segment.first_frame + segment.frames)
        signal = segment.header.signals[index]
        if begin < end and signal.file != ABSENT:
            part = segment.files[signal.file].read(
                index, begin - segment.first_frame, end - segment.first_frame
            )
            values[(begin - first) * per_frame : (end - first) * per_frame] = part * _unit_ratio(
                name, signal.unit, unit
            )
    return values[start - first * per_frame : stop - first * per_frame]


def _unit_ratio(name: str, unit: str, wanted: str) -> float:
    if unit == wanted:
        return 1.0
    have, want = (MILLIVOLTS_PER.get(parse_signal_unit(text) or "") for text in (unit, wanted))
    if have is None or want is None:
        raise RecordError(f"{name}: the segments hold one signal in both {wanted} and {unit}")
    return have / want


def _files(base: Path, segments: list[_Segment]) -> tuple[Path, ...]:
    files = [header_path(base), base.with_name(f"{base.name}.atr")]
    for segment in segments:
        files += [segment.header.path, *(base.parent / name for name in files_of(segment.header))]
    return tuple(path for path in dict.fromkeys(files) if path.exists())


def read_annotations(base: Path, annotator: str, fs: float | None) -> Beats:
    """The beats in `base`.`annotator`, as samples at `fs` (default: as they are stored)."""
    import wfdb

    path = base.with_name(f"{base.name}.{annotator}")
    if not path.is_file():
        raise RecordError(f"{base.name} has no beat labels: {path} is missing")
    check_size(str(path), "bytes", path.stat().st_size, _LARGEST_LABELS_BYTES)
    with reading(str(path), "in WFDB format"):
        annotations = wfdb.rdann(str(base), annotator)
    symbols = np.array(annotations.symbol, dtype=np.str_)
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    samples = np.asarray(annotations.sample, dtype=np.int64)[is_beat]
    if fs and annotations.fs:
        samples = np.round(samples * (fs / annotations.fs)).astype(np.int64)
    return Beats(samples, symbols[is_beat])
