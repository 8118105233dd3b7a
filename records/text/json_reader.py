"""JSON and JSON Lines, in whatever structure a logger chose.

The values are gathered by the keys that lead to them, so that a list of records, a record of lists and a
list of packets all become the columns of a table.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from isoline.records.columns import split_title, timed_signals
from isoline.records.limits import MAX_LINE, MAX_NESTING, check_size
from isoline.records.packets import stored_packets
from isoline.records.recording import MAX_CHANNELS, UNTITLED, Channel, Floats, RecordError
from isoline.records.selection import names_ecg, why_not_ecg
from isoline.records.store import Store, StoredColumn
from isoline.records.text.cells import (
    JOINT,
    Calendar,
    joined_list,
    kind_of,
    parse_clocks,
    parse_numbers,
    pieces,
)
from isoline.records.text.decoding import split_lines
from isoline.records.text.preamble import apply_settings, read_settings
from isoline.records.units import fold, parse_unit

_Path = tuple[str, ...]

_MOST_KEYS = 2000
_BUFFERED = 4096
_PIECE = 1 << 16  # characters for the parser at once
_SHORTEST_SIGNAL = 20
_NOT_A_NUMBER = re.compile(r"-?\b(?:NaN|nan|Infinity)\b")  # Python writes them, but JSON has none
_NAME_KEY = re.compile(r"(lead|channel|signal)?[ _]?(name|label|id|type)|lead|channel")


class _Series:
    """The values that one sequence of keys leads to."""

    def __init__(self, path: _Path, store: Store, parent: "_Series | None" = None) -> None:
        self.path, self.parent = path, parent
        self.stored, self.sizes = StoredColumn(store), StoredColumn(store)
        self.children: dict[str, _Series] = {}
        self.waiting: list[Any] = []
        self.waiting_sizes: list[int] = []
        self.listed = 0
        """How many of its values have been counted in `sizes`."""
        self.kind = ""
        self.texts: list[str] = []
        self.calendar = Calendar()
        self.has_bad_value = False
        self.objects = 0
        self.owners, self.waiting_owners = StoredColumn(store), list[int]()
        """For each list under a key, the number of the object that holds it."""

    def add_text(self, text: str) -> None:
        kind = kind_of(text.strip("[]")[:200].rstrip(" ,;-"))
        self.kind = self.kind or (kind if kind != "missing" else "")
        if len(self.texts) <= MAX_CHANNELS:
            self.texts.append(text[:200])
        if self.kind == "list":
            before = self.total()
            for cells in pieces(joined_list(text.strip("[]")), JOINT):
                self.waiting += cells
                self.flush()
            self.waiting_sizes.append(self.total() - before)
            self.listed = self.total()
        else:
            self.waiting.append(text[:200] if self.kind in ("number", "clock") else None)

    def total(self) -> int:
        return self.stored.length + len(self.waiting)

    def flush(self) -> None:
        if self.kind in ("number", "clock", "list"):
            cells = ["" if value is None else str(value) for value in self.waiting]
            if self.kind == "clock":
                self.stored.extend(parse_clocks(cells, self.calendar))
            else:
                numbers = parse_numbers(cells, ".")
                self.has_bad_value |= bool(numbers.bad_rows)
                self.stored.extend(numbers.values)
        else:
            self.stored.extend(self.waiting)
        self.sizes.extend(self.waiting_sizes)
        self.owners.extend(self.waiting_owners)
        self.waiting_owners.clear()
        self.waiting.clear()
        self.waiting_sizes.clear()


def is_json(start: str) -> bool:
    """A short list of bare numbers is left to the reader of tables, which also knows how NumPy prints one."""
    lines = start[:5000].splitlines()[:-1]
    if len(lines) > 9 and _is_object(lines[0]) and all(re.match(r"\s*-?\d", line) for line in lines[5:10]):
        return False  # settings or a message, above a table
    return (
        _has_object_lines(start)
        or bool(re.match(r'\s*(//.*|```.*)\s+\[?\s*\{\s*"', start[:2000]))  # to be refused as such
        or bool(re.match(r'\s*(\{\s*["}]|\[\s*(\{|"|\[\s*\[|\[\s*[-\d\[{"n][^\s\],]*\s*[,\]:]))', start))
        or (bool(re.match(r"\s*\[\s*(-?\d+(\.\d+)?(e.\d+)?|null|NaN)\s*,", start)) and "]" not in start)
    )


def _is_object(line: str) -> bool:
    return (
        line.lstrip().startswith('{"') and line.rstrip().endswith("}") and line.count("{") == line.count("}")
    )


def _has_object_lines(start: str) -> bool:
    lines = [line for line in start[:200_000].splitlines()[:200] if line.strip()]
    return sum(map(_is_object, lines)) > max(len(lines) / 2, 2) and not re.match(
        r'\s*(\[|\{\s*$|\{".*\[\s*$)', lines[0]
    )


def _object_lines(text: Iterable[str], name: str, notes: list[str]) -> Iterator[str]:
    """A log of one object on each line may have messages between them, and break off in the last."""
    skipped = 0
    for lines in split_lines(text, name):
        objects = [line for line in lines if _is_object(line)]
        skipped += sum(bool(line.strip()) for line in lines) - len(objects)
        yield "\n".join(objects)
    if skipped:
        notes.append(f"{skipped:,} line(s) that are no JSON object are skipped and take no time")


def _events(text: Iterable[str], name: str) -> Iterator[list[tuple[str, Any]]]:
    import ijson

    events = ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, use_float=True, multiple_values=True)
    held, silent = "", 0
    try:
        for piece in text:
            # A word that a piece cuts in two waits for its end.
            piece = held + piece
            whole = max(len(piece.rstrip("-NaInfity")), len(piece) - 10)
            piece, held = piece[:whole], piece[whole:]
            if "NaN" in piece or "nan" in piece or "Infinity" in piece:
                piece = _NOT_A_NUMBER.sub("null", piece)
            # The parser starts a value anew with each piece, so a long one gets long pieces.
            step = len(piece) if silent > _PIECE else _PIECE
            for at in range(0, len(piece), step or 1):
                parser.send(piece[at : at + step].encode(errors="replace"))
                silent = 0 if events else silent + step
                check_size(name, "characters in one value", silent, MAX_LINE // 5)
                yield events
                events.clear()
        parser.send(f"{held} ".encode())
        parser.close()
        yield events
    except (ijson.JSONError, UnicodeError, OverflowError, SystemError) as error:
        cause = str(error).removeprefix("b'").replace("\\n", "\n").split("\n")[0]
        raise RecordError(f"{name} is damaged or truncated JSON ({cause})") from error
    finally:
        with contextlib.suppress(ijson.JSONError, UnicodeError):
            parser.close()


def _gather(text: Iterable[str], name: str) -> list[_Series]:
    store = Store(name)
    series = root = _Series((), store)
    found = [root]
    # For each open list or object: its series and, for a list, how many values that had before.
    stack: list[tuple[_Series, int]] = []
    lists_in_row = 0

    def add_child(parent: _Series, key: str) -> _Series:
        check_size(name, "different keys", len(found), _MOST_KEYS)
        found.append(parent.children.setdefault(key, _Series((*parent.path, key[:200]), store, parent)))
        return found[-1]

    for events in _events(text, name):
        for event, value in events:
            if event == "number" or event == "null":
                series.waiting.append(value)
            elif event == "map_key":
                parent = stack[-1][0]
                if value.isdecimal():  # pandas writes a column as {"0": ..., "1": ...}
                    series = parent
                    if 9 < len(value) < 20:  # too large for a row's number
                        (parent.children.get("time key") or add_child(parent, "time key")).waiting.append(
                            int(value)
                        )
                    continue
                series = parent.children.get(value) or add_child(parent, value)
            elif event == "string":
                series.add_text(value)
            elif event == "boolean":
                series.kind = "text"
                series.waiting.append(None)
            elif event in ("start_map", "start_array"):
                if event == "start_array" and stack and stack[-1][0] is series:
                    # In [stamp, [samples]], the samples are a column of their own.
                    lists_in_row = (
                        lists_in_row + 1 if series.total() > max(stack[-1][1], series.listed) else 0
                    )
                    if lists_in_row:
                        key = f"list {lists_in_row}"
                        series = series.children.get(key) or add_child(series, key)
                if event == "start_map":
                    series.objects += 1
                elif stack and stack[-1][0] is not series:
                    series.waiting_owners.append(stack[-1][0].objects - 1)
                stack.append((series, series.total()))
                if len(stack) > MAX_NESTING:
                    check_size(name, "levels of nesting", len(stack), MAX_NESTING)
            else:
                series, before = stack.pop()
                # Only the innermost lists are rows or packets.
                if event == "end_array" and series.listed <= before and (size := series.total() - before):
                    series.waiting_sizes.append(size)
                    series.listed = series.total()
                elif (
                    event == "end_array" and series.listed == series.total() == before and not series.children
                ):
                    series.waiting_sizes.append(0)
                series = stack[-1][0] if stack else root
        for one in found:
            if len(one.waiting) + len(one.waiting_sizes) + len(one.waiting_owners) > _BUFFERED:
                one.flush()
    for one in found:
        one.flush()
    return [one for one in found if one.stored.length]


def read_json(
    start: str, text: Iterable[str], name: str, fs: float | None
) -> tuple[list[Channel], list[str]]:
    """The signals in `text`, of which `start` is the first piece, and notes."""
    notes: list[str] = []
    found = _gather(_object_lines(text, name, notes) if _has_object_lines(start) else text, name)
    columns = {series: _channel(series, name) for series in found if series.kind != "text"}
    long = [series for series, column in columns.items() if column.length >= _SHORTEST_SIGNAL]
    if not long:
        raise RecordError(f"{name} is JSON without a list of numbers that could be a signal")
    main = max(
        long,
        key=lambda s: (
            s.kind != "clock",
            any(map(names_ecg, s.path)),
            not why_not_ecg(columns[s]),
            s.stored.length,
        ),
    )
    # Another sensor's stream has keys of its own. What stands beside or above the samples belongs to them.
    near = [series for series in found if series.path[:-1] == main.path[: max(len(series.path) - 1, 0)]]
    near += [
        s
        for s in long
        if s not in near and s.path[-1:] == main.path[-1:] and s.stored.length == main.stored.length
    ]
    for series in (s for s in near if s in columns and _is_in_more_objects(s, main)):
        columns[series] = _beside_lists(columns[series], main.owners)
    lengths = (main.stored.length, main.sizes.length if main.sizes.length > 1 else None)
    table = [
        s for s in near if s in columns and (columns[s].length in lengths or (s in long and s.sizes.length))
    ]
    lines = [
        line for series in found if series in near or series.stored.length == 1 if (line := _setting(series))
    ]
    settings = read_settings(lines)
    names = _list_names(main, [series for series in near if series.path[:-1] == main.path[:-1]], name)
    if names and (packets := columns[main].packets):
        columns[main] = replace(columns[main], packets=replace(packets, names=names))
    if left := [s for s in near if s in long and s not in table and s.stored.length > main.stored.length / 2]:
        raise RecordError(
            f"{name}: {columns[left[0]].name!r} has {left[0].stored.length:,} values and "
            f"{columns[main].name!r} has {main.stored.length:,}, so they cannot be paired. "
            "Write null for a missing one"
        )
    channels, time_notes = timed_signals(name, [columns[series] for series in table], settings.fs, fs)
    return apply_settings(settings, channels, time_notes), notes + time_notes


def _is_in_more_objects(series: _Series, main: _Series) -> bool:
    """As the stamp is, in a log of {"t": 0, "ecg": [...]} with now and then a {"t": 9, "battery": 80}."""
    return (
        series.parent is not None
        and series.parent is main.parent
        and not series.sizes.length
        and series.stored.length == series.parent.objects > main.owners.length == main.sizes.length > 1
    )


def _beside_lists(column: Channel, owners: StoredColumn) -> Channel:
    def read(start: int, stop: int) -> Floats:
        rows = owners.read(start, stop).astype(np.int64)
        return np.asarray(column.read(int(rows[0]), int(rows[-1]) + 1).take(rows - rows[0]))

    return replace(column, length=owners.length, read=read)


def _channel(series: _Series, name: str) -> Channel:
    key, unit = split_title(series.path[-1] if series.path else "")
    if (
        len(series.path) > 1
        and names_ecg(series.path[-2])
        and re.fullmatch(r"samples|values?|data|voltages?", fold(key))
    ):
        key, unit = split_title(series.path[-2])[0], unit or split_title(series.path[-2])[1]
    packets = stored_packets(series.sizes)
    is_mixed = len(packets.sizes) > 0 and packets.sizes.sum() != series.stored.length
    is_listed = len(packets.sizes) > 1 and not is_mixed
    fault = "mixes single values with lists" if is_mixed else "holds a value that is no number"
    return Channel(
        key or f"{UNTITLED} 1",
        series.stored.length,
        series.stored.read,
        unit="s" if series.kind == "clock" else unit,
        fault=f"{name}: {key or 'its list'!r} {fault}" if series.has_bad_value or is_mixed else None,
        packets=packets if is_listed else None,
    )


def _setting(series: _Series) -> str | None:
    """A key that always has the same value, as a line of a preamble."""
    numbers = series.stored.read(0, 1000)
    values = set(series.texts) or {f"{value:.10g}" for value in numbers[np.isfinite(numbers)]}
    return f"{series.path[-1]}: {values.pop()}" if len(values) == 1 and series.path else None


def _list_names(main: _Series, beside: list[_Series], name: str) -> tuple[str, ...]:
    """For [{"lead": "I", "unit": "uV", "samples": [...]}, ...]: the title of each list."""
    labels = {
        fold(s.path[-1]): s.texts for s in beside if s.kind == "text" and s.path and len(set(s.texts)) > 1
    }
    names = next((texts for key, texts in labels.items() if _NAME_KEY.fullmatch(key)), [])
    if len(set(names)) < len(names) and any(map(names_ecg, names)):
        raise RecordError(
            f"{name} has the samples of several signals ({', '.join(sorted(set(names))[:20])}) under one "
            "key: give each a key of its own, or keep one signal's"
        )
    if len(set(names)) != main.sizes.length or main.stored.length < 500 * len(names):
        return ()
    units = labels.get("unit") or labels.get("units") or []
    if len(units) != len(names):
        return tuple(names)
    return tuple(f"{title} [{parse_unit(unit) or unit}]" for title, unit in zip(names, units, strict=True))
