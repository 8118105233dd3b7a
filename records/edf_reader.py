"""EDF and BDF files, with their "+" variants.

edfio loads a whole BDF and maps a whole EDF, so it is handed the header with a few data records at a time.
"""

import datetime
import re
import warnings
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from isoline.records.limits import check_size
from isoline.records.recording import (
    Channel,
    Floats,
    RecordError,
    SampleReader,
    Source,
    check_channel_count,
    reading,
)
from isoline.records.time_stamps import insert_gaps

RECORD_COUNT_FIELD = slice(236, 244)
MISSING_MARK = "digital minimum = missing"
"""In the transducer field of the files that Isoline writes, since the format has no missing value."""

_HEADER_BYTES = 256
_BYTES_BEFORE_SAMPLE_COUNTS = 216  # for each signal
_BYTES_PER_READ = 1 << 22
_LARGEST_RECORD_BYTES = 100_000_000
_LONGEST_PAUSES_S = 48 * 3600
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=\x14\x14)")


class _File:
    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name
        with path.open("rb") as file:
            fixed = file.read(_HEADER_BYTES)
            count = int(fixed[252:256])
            check_channel_count(name, count)
            self.header = fixed + file.read(_HEADER_BYTES * max(count, 0))
        if count < 1 or len(self.header) < _HEADER_BYTES * (count + 1):
            raise RecordError(f"{name} is truncated: it ends within its header")
        self.is_bdf = fixed.startswith(b"\xff")
        self.labels = [self.header[_HEADER_BYTES + 16 * index :][:16].strip() for index in range(count)]
        counts = self.header[_HEADER_BYTES + _BYTES_BEFORE_SAMPLE_COUNTS * count :]
        self.sizes = [int(counts[8 * index :][:8]) * (3 if self.is_bdf else 2) for index in range(count)]
        self.record_bytes = sum(self.sizes)
        if min(self.sizes) < 0 or not self.record_bytes:
            raise RecordError(f"{name} is damaged: its header gives a signal no samples")
        check_size(name, "bytes in a data record", self.record_bytes, _LARGEST_RECORD_BYTES)
        self.records = (path.stat().st_size - len(self.header)) // self.record_bytes
        self.decode = lru_cache(maxsize=1)(self._decode)  # leads that are read side by side share it

    def _decode(self, first: int, last: int) -> Any:
        """Data records `first` up to `last` as an edfio object."""
        content = bytearray(self.header)
        content[RECORD_COUNT_FIELD] = f"{last - first:<8}".encode()
        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.record_bytes)
            content += file.read((last - first) * self.record_bytes)
        return (edfio.read_bdf if self.is_bdf else edfio.read_edf)(bytes(content), header_encoding="latin-1")

    def read(self, index: int, per_record: int, start: int, stop: int) -> Floats:
        first, last = start // per_record, -(-stop // per_record)
        step = max(_BYTES_PER_READ // self.record_bytes, 1)
        with reading(self.name, "an EDF or BDF file"):
            parts = [
                _physical(self.name, self.decode(at, min(at + step, last)).signals[index])
                for at in range(first, last, step)
            ]
        return np.concatenate(parts)[start - first * per_record : stop - first * per_record]

    def onsets_s(self) -> Floats:
        """When each data record starts, from the first annotation in it."""
        index = next(i for i, label in enumerate(self.labels) if label.endswith(b"DF Annotations"))
        onsets = np.empty(self.records)
        with self.path.open("rb") as file:
            for record in range(self.records):
                file.seek(len(self.header) + record * self.record_bytes + sum(self.sizes[:index]))
                if not (onset := _ONSET.match(file.read(self.sizes[index]))):
                    raise RecordError(f"{self.name} is damaged: data record {record + 1:,} has no start time")
                onsets[record] = float(onset[0])
        return onsets


def _physical(name: str, signal: Any) -> Floats:
    if _gain(signal) is None:
        raise RecordError(f"{name}: {signal.label} has no scale, as its header gives an empty range")
    values = np.array(signal.data, dtype=np.float64)
    if MISSING_MARK in signal.transducer_type:
        values[signal.digital == signal.digital_min] = np.nan
    return values


def _gain(signal: Any) -> float | None:
    digital, physical = signal.digital_max - signal.digital_min, signal.physical_max - signal.physical_min
    return float(abs(digital / physical)) if digital and physical else None


def open_edf(path: Path, name: str) -> Source:
    notes: list[str] = []
    with reading(name, "an EDF or BDF file"):
        file = _File(path, name)
        _check_length(file, notes)
        edf = file.decode(0, 1)
        if not edf.signals:
            raise RecordError(
                f"{name} holds annotations only and no signal: give the file that they belong to"
            )
        onsets_s = _interrupted_onsets(file, edf, notes) if edf.reserved[3:5] == "+D" else None
        channels = [_channel(file, index, signal, onsets_s) for index, signal in enumerate(edf.signals)]
    return Source(name, (path,), channels, notes, _start(edf))


def _check_length(file: _File, notes: list[str]) -> None:
    announced = int(file.header[RECORD_COUNT_FIELD])
    if file.records == 0:
        raise RecordError(f"{file.name} is empty or truncated: it holds no whole data record")
    if file.records < announced:
        notes.append(
            f"the file is truncated: only {file.records:,} of its {announced:,} data records are there"
        )
    elif 0 < announced < file.records:
        notes.append(f"the header announces {announced:,} data records; all {file.records:,} are read")


def _interrupted_onsets(file: _File, edf: Any, notes: list[str]) -> Floats:
    """Seconds from the first data record of a discontinuous file to each of them."""
    onsets, duration = file.onsets_s(), float(edf.data_record_duration)
    pauses = np.diff(onsets) - duration
    if pauses.size and pauses.min() < -1e-3 * duration:
        raise RecordError(f"{file.name} is damaged: its data records overlap in time")
    if pauses.sum() > _LONGEST_PAUSES_S:
        raise RecordError(f"{file.name} is interrupted for {pauses.sum() / 3600:,.0f} hours: split it first")
    if gaps := np.count_nonzero(pauses > 1e-3 * duration):
        notes.append(f"{gaps:,} interruption(s), {pauses.sum():,.6g} s in all, are kept as missing samples")
    return np.asarray(onsets - onsets[0])


def _channel(file: _File, index: int, signal: Any, onsets_s: Floats | None) -> Channel:
    per_record = signal.samples_per_data_record
    read: SampleReader = partial(file.read, index, per_record)
    length = file.records * per_record
    if onsets_s is not None:
        starts = np.round(onsets_s * signal.sampling_frequency).astype(np.int64)
        lost = np.maximum(np.diff(starts) - per_record, 0)
        after = np.flatnonzero(lost)
        read, length = insert_gaps(read, (after + 1) * per_record, lost[after]), length + int(lost.sum())
    return Channel(
        name=signal.label.strip() or f"channel {index}",
        length=length,
        read=read,
        fs=round(float(signal.sampling_frequency), 9),
        unit=signal.physical_dimension.strip() or None,
        gain=_gain(signal),
    )


def _start(edf: Any) -> datetime.datetime | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return datetime.datetime.combine(edf.startdate, edf.starttime)
    except (ValueError, IndexError):
        return None  # anonymised or malformed, and not needed
