"""NumPy (.npy, .npz) and MATLAB (.mat) files: arrays, with other variables that describe them."""

import re
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from isoline.records.columns import RATE_NAME, is_clock, split_title, timed_signals
from isoline.records.limits import MAX_NESTING, MAX_SAMPLES, MAX_VARIABLES, check_size, check_unpacking
from isoline.records.matlab import load_variables
from isoline.records.recording import (
    UNTITLED,
    Channel,
    Floats,
    RecordError,
    Source,
    check_channel_count,
    reading,
)
from isoline.records.selection import names_ecg
from isoline.records.units import SECONDS_PER, fold, parse_unit

_UNIT_NAME = re.compile(r"\w*units?|phys\w*dim\w*")
_LABEL_NAME = re.compile(r"\w*(labels?|names?|titles?)|leads?|chan(nel)?s?|columns|signals?|header")
_NO_LABEL = re.compile(r"patient|subject|file|record|device|study")
_PERIOD_NAME = re.compile(r"isi|dt|sampl(e|ing)_?(interval|period)")
_NUMERIC_KINDS = "iuf"
_SMALL = 1 << 16  # values; larger arrays stay on disk
_MOST_SETTINGS = 2000
_VALUES_PER_READ = 1 << 21


class _OnDisk:
    """An array in a .npy file. Mapping it anew for each block keeps a long one from filling the memory."""

    def __init__(self, file: Path | IO[bytes], field: str | None = None) -> None:
        self._file, self._field = file, field
        if isinstance(file, Path):
            whole = np.load(file, mmap_mode="r", allow_pickle=False)
            self._layout = whole.dtype, whole.offset, whole.shape, np.isfortran(whole)
        else:
            weakref.finalize(self, file.close)
            file.seek(0)
            is_first = np.lib.format.read_magic(file) == (1, 0)
            read = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
            shape, is_fortran, dtype = read(file)
            if dtype.hasobject:
                raise ValueError("it holds pickled objects")
            self._layout = dtype, file.tell(), shape, is_fortran
        self.shape, self.dtype = self._map().shape, self._map().dtype

    def _map(self) -> Any:
        dtype, offset, shape, is_fortran = self._layout
        mapped = np.memmap(self._file, dtype, "r", offset, shape, "F" if is_fortran else "C")
        return mapped[self._field] if self._field else mapped

    def __getitem__(self, index: Any) -> Any:
        return np.array(self._map()[index])


@dataclass(frozen=True, eq=False)
class _Variable:
    scope: tuple[str, ...]
    """The structs that it lies in."""
    key: str
    array: Any
    """With a shape, a dtype and slices, as NumPy's and h5py's have."""

    @property
    def size(self) -> int:
        return int(np.prod(self.array.shape, dtype=object))

    def texts(self) -> list[str]:
        is_text = self.array.dtype.kind in "US"
        return (
            [text.strip() for text in np.asarray(self.array).astype(str).ravel().tolist()] if is_text else []
        )


def open_npy(path: Path, name: str, fs: float | None) -> Source:
    with reading(name, "a NumPy array of numbers"):
        array = _OnDisk(path)
        fields = {field: _OnDisk(path, field) for field in array.dtype.names or ()} or {"": array}
    columns = [column for field, values in fields.items() for column in _columns(name, field, values)]
    return _source(path, name, columns, None, fs)


def open_npz(path: Path, name: str, fs: float | None) -> Source:
    variables: dict[str, Any] = {}
    with reading(name, "a NumPy archive of numbers"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_size(name, "arrays", len(members), MAX_VARIABLES)
        check_unpacking(name, path.stat().st_size, sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as packed:
                if member.file_size < _SMALL:
                    array: Any = np.lib.format.read_array(packed, allow_pickle=False)
                else:
                    shutil.copyfileobj(packed, file := tempfile.TemporaryFile())  # noqa: SIM115
                    array = _OnDisk(file)
            variables[member.filename.removesuffix(".npy")] = array
        return _open_variables(path, name, list(_flatten(name, variables, ())), fs)


def open_mat(path: Path, name: str, fs: float | None) -> Source:
    with reading(name, "a MATLAB file"):
        variables = [_out_of_memory(one) for one in _flatten(name, load_variables(path, name), ())]
        return _open_variables(path, name, variables, fs)


def _out_of_memory(variable: _Variable) -> _Variable:
    if not isinstance(variable.array, np.ndarray) or variable.size < 64 * _SMALL:
        return variable
    np.save(file := tempfile.TemporaryFile(), variable.array, allow_pickle=False)  # noqa: SIM115
    return replace(variable, array=_OnDisk(file))


def _flatten(name: str, variables: Mapping[str, Any], scope: tuple[str, ...]) -> Iterator[_Variable]:
    check_size(name, "levels of nesting", len(scope), MAX_NESTING)
    for key, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.kind == "O":
            value = value.ravel().tolist()
        if isinstance(value, Mapping):
            yield from _flatten(name, value, (*scope, key))
        elif isinstance(value, list) and all(isinstance(item, str) for item in value):
            yield _Variable(scope, key, np.array(value, dtype=str))
        elif isinstance(value, list):
            parts = {
                f"{key} {index + 1}" if len(value) > 1 else key: item for index, item in enumerate(value)
            }
            yield from _flatten(name, parts, (*scope, key))
            # An array of structs may list the channels of a matrix that stands beside it.
            for field in value[0] if isinstance(value[0], Mapping) else ():
                texts = [item.get(field) if isinstance(item, Mapping) else None for item in value]
                if all(isinstance(text, str) for text in texts):
                    yield _Variable(scope, field, np.array(texts, dtype=str))
        elif isinstance(value, str | int | float | np.generic) and not key.startswith("__"):
            yield _Variable(scope, key, np.asarray(value))
        elif hasattr(value, "dtype"):
            yield _Variable(scope, key, value)


def _open_variables(path: Path, name: str, variables: list[_Variable], fs: float | None) -> Source:
    """The long arrays are the signals; small ones with telling names give their rate, units and labels."""
    numeric = [one for one in variables if one.array.dtype.kind in _NUMERIC_KINDS]
    longest = max((max(one.array.shape, default=1) for one in numeric), default=0)
    long = [one for one in numeric if max(one.array.shape, default=0) > max(longest / 10, 1)]
    check_channel_count(name, len(long))
    with_signals = {one.scope for one in long}
    small = [one for one in variables if one.size < _SMALL and isinstance(one.array, np.ndarray)][
        :_MOST_SETTINGS
    ]
    columns: list[Channel] = []
    for signal in long:
        # What lies in the same struct comes first, then what lies around that, then a struct of settings.
        around = [one for one in small if one.scope == signal.scope[: len(one.scope)]]
        around.sort(key=lambda one: -len(one.scope))
        around += [
            one for one in small if one.scope not in with_signals and len(one.scope) <= len(signal.scope) + 1
        ]
        is_alone = sum(one.scope == signal.scope for one in long) == 1
        group = _described(_columns(name, _title(signal), signal.array), around, is_alone)
        rate = _rate(name, around, fs)
        columns += [replace(column, fs=rate) for column in group]
    rates = {column.fs for column in columns}
    if len(rates) > 1:  # then no clock is shared
        return Source(name, (path,), columns)
    return _source(path, name, columns, next(iter(rates), None), fs)


def _title(signal: _Variable) -> str:
    """The "data" of a struct "ecg" is the ECG."""
    is_plain = re.fullmatch(r"data|samples|signals?|values?|val|x|y", fold(signal.key))
    return signal.scope[-1] if signal.scope and is_plain else signal.key


def _rate(name: str, variables: list[_Variable], user_fs: float | None) -> float | None:
    scalars = [one for one in variables if one.size == 1 and one.array.dtype.kind in _NUMERIC_KINDS]
    stated = [one for one in scalars if RATE_NAME.fullmatch(fold(one.key))]
    rates = {float(one.array.item()) for one in stated if one.scope == stated[0].scope}
    if len(rates) > 1 and user_fs is None:
        raise RecordError(f"{name} states several sample rates, {sorted(rates)}. Say which with --fs")
    for period in (one for one in scalars if not rates and _PERIOD_NAME.fullmatch(fold(one.key))):
        # As BIOPAC's software saves it: isi = 2 and isi_units = "ms".
        units = [
            text for one in variables if one.key.startswith(f"{period.key}_unit") for text in one.texts()
        ]
        if (unit := parse_unit("".join(units))) in SECONDS_PER and period.array.item() > 0:
            return float(f"{1 / (period.array.item() * SECONDS_PER[unit]):.9g}")
    return rates.pop() if len(rates) == 1 else None


def _described(group: list[Channel], variables: list[_Variable], is_alone: bool) -> list[Channel]:
    """With the labels and units of variables that have one for each, or one unit for all."""
    texts = [(fold(one.key), found) for one in variables if (found := one.texts())]
    lists = [
        (key, found) for key, found in texts if len(found) == len(group) and not _UNIT_NAME.fullmatch(key)
    ]
    labels = [found for key, found in lists if _LABEL_NAME.fullmatch(key) and not _NO_LABEL.match(key)]
    if len(group) > 1:
        labels = [found for _, found in lists if any(map(names_ecg, found))] + labels
    if labels and (len(group) > 1 or is_alone):
        titles = zip(group, map(split_title, labels[0]), strict=True)
        group = [replace(c, name=title or c.name, unit=unit or c.unit) for c, (title, unit) in titles]
    for units in (found for key, found in texts if _UNIT_NAME.fullmatch(key)):
        if len(units) == 1 and parse_unit(units[0]) not in SECONDS_PER:
            units = ["" if is_clock(column) else units[0] for column in group]
        elif len(units) == 1:
            continue
        if len(units) == len(group):
            pairs = zip(group, units, strict=True)
            return [replace(c, unit=c.unit or parse_unit(unit) or unit or None) for c, unit in pairs]
    return group


def _columns(name: str, title: str, array: Any) -> list[Channel]:
    """Time runs along the longer side."""
    sides = [axis for axis, size in enumerate(array.shape) if size != 1]
    if 0 in array.shape:
        raise RecordError(f"{name} holds an empty array")
    if array.dtype.kind not in _NUMERIC_KINDS:
        raise RecordError(f"{name} holds values of type {array.dtype}, and an ECG needs real numbers")
    if len(sides) > 2:
        raise RecordError(f"{name} holds an array of shape {array.shape}: save it as samples by leads")
    if not sides:
        raise RecordError(f"{name} holds one number, and no signal")
    along, *across = sorted(sides, key=lambda axis: -array.shape[axis])
    length, count = array.shape[along], array.shape[across[0]] if across else 1
    check_channel_count(name, count)
    check_size(name, "samples in a lead", length, MAX_SAMPLES)

    def read(index: int, start: int, stop: int) -> Floats:
        values, step = np.empty(stop - start), _VALUES_PER_READ // count
        place: list[int | slice] = [index if axis in across else 0 for axis in range(len(array.shape))]
        for at in range(start, stop, step):
            place[along] = slice(at, min(at + step, stop))
            with reading(name, "an array of numbers"), np.errstate(all="ignore"):
                values[at - start : at - start + step] = array[tuple(place)]
        return values

    label, unit = split_title(title)
    names = [label] if label and count == 1 else [f"{label or UNTITLED} {index}" for index in range(count)]
    columns = [Channel(column, length, partial(read, index), unit=unit) for index, column in enumerate(names)]
    if unit in SECONDS_PER and label == title:  # a variable or a struct may just be called "s"
        return [column if is_clock(column) else replace(column, unit=None) for column in columns]
    return columns


def _source(
    path: Path, name: str, columns: list[Channel], stated_fs: float | None, fs: float | None
) -> Source:
    if not columns:
        raise RecordError(f"{name} holds no array of numbers that could be a signal")
    check_channel_count(name, len(columns))
    channels, notes = timed_signals(name, columns, stated_fs, fs)
    return Source(name, (path,), channels, notes)
