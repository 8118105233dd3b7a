"""The header of a WFDB record. Some of PhysioNet's own stray from the format, and wfdb refuses those."""

import codecs
import contextlib
import datetime
import re
from dataclasses import dataclass, field
from pathlib import Path

from isoline.records.limits import MAX_SAMPLES, check_size
from isoline.records.recording import RecordError, check_channel_count

ABSENT = "~"

_LARGEST_BYTES = 10_000_000
_MOST_SEGMENTS = 20_000
_MOST_PER_FRAME = 100_000
_DEFAULT_FS = 250.0
_DEFAULT_GAIN = 200.0
_REAL = r"[-+]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?"
_STORAGE = re.compile(r"(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_SCALE = re.compile(rf"({_REAL})(?:\(({_REAL})\))?(?:/(.*?)(?:\(({_REAL})\))?)?")
_DATES = ("%d/%m/%Y", "%Y-%m-%d", "%Y/%m/%d", "%d-%b-%Y", "%d-%m-%Y", "%d.%m.%Y")


@dataclass(frozen=True)
class Signal:
    file: str
    storage: int
    """The format's number."""
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    unit: str
    first_value: int
    name: str


@dataclass(frozen=True, eq=False)
class Header:
    path: Path
    fs: float
    """Frames a second."""
    frames: int | None
    start: datetime.datetime | None
    signals: list[Signal] = field(default_factory=list)
    segments: list[tuple[str, int]] = field(default_factory=list)
    """The name and the frames of each."""
    notes: list[str] = field(default_factory=list)


def header_path(base: Path) -> Path:
    usual, capitals = (base.with_name(base.name + suffix) for suffix in (".hea", ".HEA"))
    return capitals if capitals.is_file() and not usual.is_file() else usual


def parse_header(base: Path) -> Header:
    """`base` is the header's path without ".hea"."""
    path, notes = header_path(base), list[str]()
    first, *lines = _lines(path)
    title, *fields = first.split()
    name, count = re.fullmatch(r"(.*?)(?:/(\d{1,9}))?", title).groups()  # type: ignore[union-attr]
    if not fields or not re.fullmatch(r"\d{1,9}", fields[0]):
        raise RecordError(
            f"{path} is damaged or not in WFDB format: line 1 must give a name and the number of signals"
        )
    check_channel_count(str(path), int(fields[0]))
    # In "mitdb/100", what looks like a number of segments is the record's name.
    is_segmented = count is not None and all(len(line.split()) == 2 for line in lines)
    is_segmented &= len(lines) != int(fields[0]) or not any(re.search(r"\.(?!hea)", line) for line in lines)
    if not re.fullmatch(r"[-\w]+", name if is_segmented else title):
        notes.append(
            f"the header names its record {title[:80]!r}, with a folder or a suffix, which is ignored"
        )
    fs = _number(path, "the sample rate", re.split(r"[/(]", fields[1])[0]) if fields[1:] else _DEFAULT_FS
    frames = _count(path, "the length", fields[2]) if fields[2:] else None
    header = Header(path, fs, frames, _start(fields[3:], notes), notes=notes)
    expected, what = (int(count), "segments") if is_segmented else (int(fields[0]), "signals")
    check_size(str(path), what, expected, _MOST_SEGMENTS)
    if len(lines) < expected:
        raise RecordError(f"{path} announces {expected} {what} but describes {len(lines)}")
    if len(lines) > expected:
        notes.append(f"the header announces {expected} {what}; its further lines are ignored")
    for line in lines[:expected]:
        if is_segmented:
            part, _, length = " ".join(line.split()).partition(" ")
            header.segments.append((_segment_name(header, part), _count(path, "a length", length)))
        else:
            header.signals.append(_signal(header, line))
    return header


def files_of(header: Header) -> list[str]:
    """The signal files, or the headers of the segments, that a header refers to.  All are in its folder."""
    names = [f"{name}.hea" for name, _ in header.segments if name != ABSENT]
    return list(dict.fromkeys(names + [signal.file for signal in header.signals if signal.file != ABSENT]))


def _lines(path: Path) -> list[str]:
    if not path.is_file():
        raise RecordError(f"the header {path} is missing")
    check_size(str(path), "bytes", path.stat().st_size, _LARGEST_BYTES)
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content.startswith((codecs.BOM_LE, codecs.BOM_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise RecordError(f"{path} is binary or UTF-16: a WFDB header must be saved as ASCII")
    lines = [
        line for line in map(str.strip, text.replace("\r", "\n").split("\n")) if line[:1] not in ("", "#")
    ]
    if not lines:
        raise RecordError(f"{path} is empty")
    return [line[:1000] for line in lines]


def _number(path: Path, what: str, text: str) -> float:
    if not re.fullmatch(_REAL, text):
        raise RecordError(f"{path} is damaged: {what} is {text[:40]!r}, which is no number")
    return float(text)


def _count(path: Path, what: str, text: str) -> int:
    count = _number(path, what, text)
    if count < 0 or not count.is_integer():
        raise RecordError(f"{path} is damaged: {what} is {text}")
    check_size(str(path), "samples in a lead", count, MAX_SAMPLES)
    return int(count)


def _own_file(header: Header, name: str) -> str:
    """A header never reaches outside its own folder."""
    own = re.split(r"[/\\:]", name)[-1]
    if own in ("", ".", "..", ".hea") or len(own.encode(errors="replace")) > 250:
        raise RecordError(f"{header.path} is damaged: {name[:80]!r} is no name of a file")
    if own != name:
        header.notes.append(f"the header names {name!r}; only {own} in the header's own folder is read")
    return own


def _segment_name(header: Header, name: str) -> str:
    return _own_file(header, re.sub(r"\.(hea|dat|mat)$", "", name))


def _lies_below(header: Header, name: str) -> bool:
    """Whether it names a file that is there, in a subfolder of the header's."""
    folder = header.path.parent.resolve()
    if not re.fullmatch(r"([-\w]{1,50}/){1,5}[-\w][-\w.]{0,50}", name):
        return False
    return (folder / name).resolve().is_relative_to(folder) and (folder / name).is_file()


def _signal(header: Header, line: str) -> Signal:
    file, *fields = line.split(maxsplit=8)
    storage = _STORAGE.fullmatch(fields[0]) if fields else None
    scale = _SCALE.fullmatch(fields[1] if fields[1:] else "0")
    if not storage or not scale:
        raise RecordError(
            f"{header.path} is damaged: {line[:80]!r} gives no file, format and gain of a signal"
        )
    per_frame, skew, offset = (int(number or 0) for number in storage.groups()[1:])
    check_size(str(header.path), "samples in a frame", per_frame, _MOST_PER_FRAME)
    # The resolution, zero, first value, checksum and block size may be left out, and the description stay.
    rest = " ".join(fields[2:]).split(" ")
    count = next((at for at, text in enumerate(rest[:5]) if not re.fullmatch(_REAL, text)), min(len(rest), 5))
    zero = float(rest[1]) if count > 1 else 0.0
    first_value = float(rest[2]) if count > 2 else zero
    return Signal(
        file=file if _lies_below(header, file) else _own_file(header, file),
        storage=int(storage[1]),
        per_frame=per_frame or 1,
        skew=skew,
        offset=offset,
        gain=float(scale[1]) or _DEFAULT_GAIN,
        baseline=float(scale[2] or scale[4] or zero),
        unit=scale[3] or "mV",
        first_value=int(max(min(first_value, 2**31), -(2**31))),
        name=" ".join(rest[count:]),
    )


def _start(fields: list[str], notes: list[str]) -> datetime.datetime | None:
    """The format has HH:MM:SS, then DD/MM/YYYY. Nothing but the stamp on an output file depends on them."""
    clock = next((text for text in fields if ":" in text), "0:0:0")
    date = next((text for text in fields if ":" not in text), None)
    if date is None or re.fullmatch(r"0+/0+/0+", date):
        return None
    for form in _DATES:
        with contextlib.suppress(ValueError, OverflowError):
            hours, minutes, seconds = (0.0, 0.0, *map(float, clock.split(":")))[-3:]
            start = datetime.datetime.strptime(date, form) + datetime.timedelta(
                0, seconds, 0, 0, minutes, hours
            )
            if form != _DATES[0]:
                notes.append(f"the header's date {date!r} is not DD/MM/YYYY, and is read as {start:%d %B %Y}")
            return start
    notes.append(f"the header's date {' '.join(fields)[:40]!r} is not HH:MM:SS DD/MM/YYYY, and is ignored")
    return None
