"""Finds a recording, picks its reader and returns its ECG leads in millivolts."""

import contextlib
import datetime
import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from isoline.records.array_reader import open_mat, open_npy, open_npz
from isoline.records.calibration import calibrate, check_options
from isoline.records.dicom_reader import open_dicom
from isoline.records.download import find_named_record
from isoline.records.edf_reader import open_edf
from isoline.records.recording import Channel, Lead, RecordError, Recording, Source
from isoline.records.selection import LeadChoice, choose_channels, find_channel
from isoline.records.sheet_reader import is_sheet, open_sheet
from isoline.records.text.reader import open_text
from isoline.records.wfdb_header import files_of, header_path, parse_header
from isoline.records.wfdb_reader import Beats, open_wfdb, read_annotations

RecordPath = str | os.PathLike[str]

_BLOCK_SAMPLES = 1 << 20
_MAGIC_BYTES = 184
_EDF_START = re.compile(rb"(0 {7}|\xffBIOSEMI)[^\n]{160}(\d\d\D\d\d\D\d\d){2}")


@dataclass(frozen=True)
class OpenRecord:
    """The chosen leads of a recording. Their samples stay on disk until they are read."""

    name: str
    leads: list[Lead]
    notes: list[str]
    files: tuple[Path, ...]
    start: datetime.datetime | None
    _source: Source

    def find(self, wanted: str | int) -> Lead:
        """The chosen lead that has this name, or this number in the file."""
        name = find_channel(self._source, wanted).name
        for lead in self.leads:
            if lead.name == name:
                return lead
        raise RecordError(f"{self.name}: lead {name} is not among those chosen. Add it with --lead")

    def describe(self) -> str:
        lines = [f"{self.name}: {lead.describe()}" for lead in self.leads]
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])


def open_record(
    record: RecordPath,
    leads: LeadChoice = None,
    fs: float | None = None,
    gain: float | None = None,
    unit: str | None = None,
) -> OpenRecord:
    """As `read_record`, for any number of leads and without loading them."""
    check_options(fs, gain, unit)
    source = _open_source(record, fs)
    source = replace(source, channels=_with_distinct_names(source.channels))
    channels, choice_notes = choose_channels(source, leads, any_kind=unit is not None, fs=fs)
    chosen, unit_notes = calibrate(source.name, channels, fs, gain, unit)
    return OpenRecord(
        source.name, chosen, source.notes + unit_notes + choice_notes, source.files, source.start, source
    )


def read_record(
    record: RecordPath,
    lead: str | int | None = None,
    fs: float | None = None,
    gain: float | None = None,
    unit: str | None = None,
) -> Recording:
    """Read one lead of a file, or of a PhysioNet record ("mitdb/100").

    The file may be WFDB, EDF, BDF, DICOM, NumPy, MATLAB, .xlsx, HL7 aECG, GE MUSE, JSON or a table as text.

    `lead` is a name, or a number counted from 0; the default is the first ECG lead. `fs` (Hz), `unit` ("V",
    "mV", "uV", "nV" or "counts") and `gain` (counts per mV) supply what the file does not say.
    Raises RecordError, a ValueError, with the cause and the remedy.
    """
    opened = open_record(record, lead, fs, gain, unit)
    if len(opened.leads) > 1:
        names = ", ".join(lead.name for lead in opened.leads)
        raise RecordError(
            f"{opened.name}: this works on one lead at a time, so choose one with --lead ({names})"
        )
    (one,) = opened.leads
    try:
        signal_mv = np.empty(one.length)
    except MemoryError:
        raise RecordError(f"{opened.name}: its {one.length:,} samples do not fit in memory") from None
    for start in range(0, one.length, _BLOCK_SAMPLES):
        signal_mv[start : start + _BLOCK_SAMPLES] = one.read_mv(
            start, min(start + _BLOCK_SAMPLES, one.length)
        )
    return Recording(
        signal_mv, one.fs, one.name, opened.name, one.unit, one.gain, (*opened.notes,), opened.files
    )


def read_beats(record: RecordPath, annotator: str = "atr", fs: float | None = None) -> Beats:
    """The labelled beats of a WFDB record. Give `fs` for a lead that is sampled faster than the frames."""
    path = _locate(record)
    return read_annotations(_wfdb_base(path) or path.with_suffix(""), annotator, fs)


def _locate(record: RecordPath) -> Path:
    path = Path(record).expanduser()
    if path.name and header_path(path).is_file():
        return header_path(path) if not path.is_file() else path
    if path.is_dir():
        raise RecordError(f"{path} is a folder: name one recording in it")
    if path.exists():
        return path
    if base := find_named_record(path.as_posix()):
        return header_path(base)
    raise RecordError(f"{path}: no such file or WFDB record (PhysioNet's records are named like mitdb/100)")


def _wfdb_base(path: Path) -> Path | None:
    """The record that `path` is the header, a signal file or the labels of."""
    if path.suffix in (".hea", ".HEA"):
        return path.with_suffix("")
    own = path.with_suffix(".hea")
    if path.suffix == ".atr" and own.is_file():
        return path.with_suffix("")
    # A signal file need not share its header's name.
    headers = [own, *sorted(path.parent.glob("*.hea"))] if path.suffix == ".dat" else [own]
    for header in headers:
        with contextlib.suppress(RecordError):
            if path.name in files_of(parse_header(header.with_suffix(""))):
                return header.with_suffix("")
    if path.suffix == ".dat" and own.is_file():
        parse_header(path.with_suffix(""))  # says what is wrong with it
    return None


def _open_source(record: RecordPath, fs: float | None) -> Source:
    path = _locate(record)
    name = os.fspath(record)
    if base := _wfdb_base(path):
        return open_wfdb(base, name)
    if not path.is_file():
        return open_text(path, name, fs)  # a pipe can be read only once
    with path.open("rb") as file:
        magic = file.read(_MAGIC_BYTES)
    suffix = path.suffix.lower()
    if not magic:
        raise RecordError(f"{name} is empty")
    if suffix in (".edf", ".bdf") or _EDF_START.match(magic):
        return open_edf(path, name)
    if suffix == ".npy" or magic.startswith(b"\x93NUMPY"):
        return open_npy(path, name, fs)
    if suffix == ".npz":
        return open_npz(path, name, fs)
    if suffix == ".mat" or magic.startswith((b"MATLAB 5", b"MATLAB 7")):
        return open_mat(path, name, fs)
    if suffix == ".dcm" or magic[128:132] == b"DICM":
        return open_dicom(path, name)
    if magic.startswith(b"PK") and is_sheet(path):
        return open_sheet(path, name, fs)
    return open_text(path, name, fs)


def _with_distinct_names(channels: list[Channel]) -> list[Channel]:
    counts = Counter(channel.name for channel in channels)
    return [
        replace(channel, name=f"{channel.name} #{index}") if counts[channel.name] > 1 else channel
        for index, channel in enumerate(channels)
    ]
