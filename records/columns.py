"""Sorts the columns of a table into time stamps, counters and signals."""

import re
from dataclasses import replace

import numpy as np

from isoline.records.clocks import Rates, in_samples, read_clocks, read_counter
from isoline.records.limits import MAX_SAMPLES, check_size
from isoline.records.packets import (
    EMPTY,
    common_size,
    for_each_sample,
    join_columns,
    one_by_one,
    unless_rows,
)
from isoline.records.recording import MIN_FS, UNTITLED, Channel, Floats, RecordError, check_channel_count
from isoline.records.selection import is_named_as_ecg
from isoline.records.time_stamps import SampleGrid, insert_gaps
from isoline.records.units import COUNTS, OTHER_UNIT, SECONDS_PER, fold, parse_unit

RATE_NAME = re.compile(
    r"(e[ck]g[ _]?)?(fs|sfreq|srate|sr|fsample|rate|freq|frequency|sampl(e|ing)[ _]?(rate|freq|frequency)"
    r"|abtast(rate|frequenz))([ _]?hz)?"
)

_TIME_NAME = re.compile(
    r"time|zeit|(?<![a-z])(t|ts|tm|temps|tiempo|tempo|tijd|tid|czas|date|datum|elapsed|epoch|utc|время)(?![a-z])"
)
_COUNTER_NAME = re.compile(
    r"(sample|frame|packet|row|seq|nseq|sequence|index|idx|counter|id|n|nr|no|unnamed: 0|#)"
    r"[ _]?(#|n|no|nr|num|number|index|idx|id|count|counter)?\.?"
)
_BRACKETED_UNIT = re.compile(r"(.*?)[\s_]*[\[({<]\s*(?:in\s+)?([^\[\](){}<>]+?)\s*[\])}>]")
_TRAILING_UNIT = re.compile(r"(.*?)(?:[\s_,/.-]+(?:in[\s_]+)?|(?<=[a-z])(?=[MUN][vVs]$))([^\s_,/.-]+)")
_PROBE_ROWS = 2000
_LONGER_THAN_A_WAVE = 500  # rows
_LONGEST_PACKET = 1000  # samples, unless time stamps show that longer lists join
_LONGEST_TITLE = 200


def split_title(title: str) -> tuple[str, str | None]:
    """A column's name and unit, from such titles as "II [µV]", "ecg_mV", "U/V" and "time in ms"."""
    title = " ".join(title[:_LONGEST_TITLE].split()).strip("'\"")
    title = re.sub(r"(?i)\b([mun]) (v)\b", r"\1\2", title)
    bracketed = _BRACKETED_UNIT.fullmatch(title)
    if bracketed and OTHER_UNIT.fullmatch(fold(bracketed[2])):
        return bracketed[1] or title, bracketed[2]
    for match in (bracketed, _TRAILING_UNIT.fullmatch(title)):
        if match and (unit := parse_unit(match[2])):
            is_lead_v = match is not bracketed and re.fullmatch(r"(e[ck]g|lead)[ -]v|lead_v", fold(title))
            if not is_lead_v:
                return match[1] or title, unit
    # A bare "V" is the chest lead of a monitor.
    return title, None if fold(title) in ("v", "h") else parse_unit(title)


def timed_signals(
    name: str, columns: list[Channel], stated_fs: float | None, user_fs: float | None
) -> tuple[list[Channel], list[str]]:
    """The signal columns with their rate, and with NaN where the time stamps show lost samples; and notes."""
    in_order, columns = columns, [column for column in columns if column.sensor != EMPTY]
    rate_columns = {column: fs for column in columns if len(columns) > 1 and (fs := _stated_rate(column))}
    rates = Rates(stated_fs or next(iter(rate_columns.values()), None), user_fs)
    columns = [column for column in columns if column not in rate_columns]
    if named := next((column for column in columns if column.packets and column.packets.names), None):
        assert named.packets is not None
        titles = map(split_title, named.packets.names)
        leads = zip(one_by_one(named, list(named.packets.names)), titles, strict=True)
        columns = [replace(lead, name=title, unit=unit or lead.unit) for lead, (title, unit) in leads]
    columns = [part for column in columns for part in unless_rows(column)]
    lists = [column for column in columns if column.packets]
    if lists and not any(map(_is_named_as_time, lists)) and max(map(_rows, lists)) > 1:
        return _timed_lists(name, lists, [column for column in columns if not column.packets], rates)

    clocks, counters, signals = _sort([replace(column, packets=None) for column in lists] or columns)
    if not signals:
        raise RecordError(f"{name} holds time stamps but no column of values that are plain numbers")
    clocks, counters = (
        [column for column in group if any(signal.length == column.length for signal in signals)]
        for group in (clocks, counters)
    )
    rows = next((column.length for column in (*clocks, *counters)), 0)
    if all(signal in in_order for signal in signals):
        signals = [column for column in in_order if column in signals or column.sensor == EMPTY]
    notes: list[str] = []
    signals, per_row = join_columns(signals, notes)
    grid, fs = read_clocks(name, clocks, per_row, rates, notes) if clocks else (None, rates.stated)
    counted = read_counter(counters[0]) if counters else None
    signals = [
        replace(signal, fs=fs, name=re.sub(rf"^{UNTITLED}( \d+)*$", f"channel {index}", signal.name))
        for index, signal in enumerate(_mark_flags(signals))
    ]
    timed = [signal for signal in signals if -(-signal.length // per_row) in (rows, rows - (per_row > 1))]
    return _with_losses(name, signals, timed, grid, counted and counted.of_packets(per_row), notes), notes


def _sort(columns: list[Channel]) -> tuple[list[Channel], list[Channel], list[Channel]]:
    """Into clocks, counters and signals."""
    clocks = [column for column in columns if _is_named_as_time(column)]
    counters = [column for column in columns if _is_counter(column) and column not in clocks]
    if len(counters) == len(columns):
        counters = []
    others = [column for column in columns if column not in clocks and column not in counters]
    rising = [column for column in others if len(columns) > 1 and not column.unit and _rises(column)]
    if not (clocks or rising) and len(others) > 1 and others[0] is columns[0] and _stamps_packets(others[0]):
        rising = others[:1]
    if len(rising) < len(others) and all(column.length >= _LONGER_THAN_A_WAVE for column in rising):
        clocks += rising
    elif not clocks:
        clocks = rising[:1]
    return clocks, counters, [column for column in columns if column not in clocks and column not in counters]


def _rows(column: Channel) -> int:
    return len(column.packets.sizes) if column.packets else column.length


def _timed_lists(
    name: str, lists: list[Channel], others: list[Channel], rates: Rates
) -> tuple[list[Channel], list[str]]:
    """For rows that hold lists of samples: packets or, if long and not joined in time, recordings."""
    main = max(lists, key=lambda column: (is_named_as_ecg(column), column.length))
    assert main.packets is not None
    sizes, per_row = main.packets.sizes, common_size(main)
    signals = [c for c in lists if c.packets and np.array_equal(c.packets.sizes, sizes)]
    notes = [f"left out, as its lists have other sizes: {c.name}" for c in lists if c not in signals]
    others = [column for column in others if column.length == len(sizes)]
    counters = [column for column in others if _is_counter(column) and not _is_named_as_time(column)]
    clocks = [c for c in others if _is_named_as_time(c) or (c not in counters and _rises(c) and not c.unit)]
    if per_row is None:
        clocks = [for_each_sample(clock, main) for clock in clocks]
    if np.median(sizes) >= _LONGEST_PACKET and not _join_in_time(name, clocks, per_row or 1, rates):
        check_channel_count(name, len(sizes))
        notes.append(f"each of the {len(sizes)} lists of samples is read as a signal of its own")
        names = [f"{main.name} {row + 1}".removeprefix(UNTITLED).strip() for row in range(len(sizes))]
        return [replace(signal, fs=rates.stated) for signal in one_by_one(main, names)], notes

    notes.append(f"the {len(sizes):,} lists are read as packets of successive samples")
    grid, fs = read_clocks(name, clocks, per_row or 1, rates, notes) if clocks else (None, rates.stated)
    counted = read_counter(counters[0]) if counters else None
    signals = [
        replace(
            signal, fs=fs, packets=None, name=re.sub(rf"^{UNTITLED} \d+$", f"channel {index}", signal.name)
        )
        for index, signal in enumerate(signals)
    ]
    return _with_losses(name, signals, signals, grid, counted and in_samples(counted, sizes), notes), notes


def _join_in_time(name: str, clocks: list[Channel], per_row: int, rates: Rates) -> bool:
    try:
        _, fs = (
            read_clocks(name, clocks, per_row, Rates(rates.user or rates.stated, None), [])
            if clocks
            else (0, 0)
        )
    except RecordError:
        return False
    return (fs or 0) >= MIN_FS


def _with_losses(
    name: str,
    signals: list[Channel],
    timed: list[Channel],
    stamped: SampleGrid | None,
    counted: SampleGrid | None,
    notes: list[str],
) -> list[Channel]:
    """A counter shows a loss exactly, where stamps of arrival show it roughly. But it may miss a long one."""
    grid, marks = stamped, "time stamps"
    if counted and (
        stamped is None
        or (stamped.unseen_loss is not None and counted.gap_sizes.sum() >= 0.8 * stamped.gap_sizes.sum())
    ):
        grid, marks = counted, "sample numbers"
    if grid is None or not (lost := int(grid.gap_sizes.sum())):
        return signals
    check_size(name, "samples in a lead", lost + max(signal.length for signal in signals), MAX_SAMPLES)
    notes.append(
        f"the {marks} are uneven: {len(grid.gap_rows):,} gap(s), the first after sample "
        f"{grid.gap_rows[0]:,}, are kept as {lost:,} missing samples"
    )
    return [
        replace(
            signal, length=signal.length + lost, read=insert_gaps(signal.read, grid.gap_rows, grid.gap_sizes)
        )
        if signal in timed
        else signal
        for signal in signals
    ]


def _stated_rate(column: Channel) -> float | None:
    """From a column that gives the rate in every row."""
    if not (RATE_NAME.fullmatch(fold(column.name)) or fold(column.unit or "") == "hz"):
        return None
    values = np.unique(column.head(_PROBE_ROWS))
    values = values[np.isfinite(values)]
    is_rate = len(values) == 1 and values[0] >= (1 if RATE_NAME.fullmatch(fold(column.name)) else MIN_FS)
    return float(values[0]) if is_rate else None


def is_clock(column: Channel) -> bool:
    return _is_named_as_time(column) or (column.length >= _LONGER_THAN_A_WAVE and _rises(column))


def _is_named_as_time(column: Channel) -> bool:
    if column.unit and column.unit != COUNTS:
        named = column.unit in SECONDS_PER
    else:
        named = bool(_TIME_NAME.search(fold(column.name)))
    # Such a name can mislead ("RR [ms]", "realtime ECG"), and a clock hardly ever runs backwards.
    return named and int(np.sum(_steps(column) < 0)) <= 0.3 * min(column.length, _PROBE_ROWS)


def _steps(column: Channel) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.diff(column.head(_PROBE_ROWS))


def _rises(column: Channel) -> bool:
    steps = _steps(column)
    return len(steps) > 0 and bool(np.mean(steps >= 0) > 0.98 and np.mean(steps > 0) > 0.2)


def _stamps_packets(column: Channel) -> bool:
    """Such stamps rise seldom, but they never fall."""
    steps = _steps(column)
    never_falls = len(steps) >= _LONGER_THAN_A_WAVE and bool(np.all(steps >= 0))
    return never_falls and not column.unit and int(np.count_nonzero(steps)) >= 5


def _is_counter(column: Channel) -> bool:
    """Counts in ones, perhaps wrapping round."""
    steps = _steps(column)
    share = 0.5 if _COUNTER_NAME.fullmatch(fold(column.name)) else 0.9
    return not column.unit and len(steps) > 0 and bool(np.mean(steps == 1) > share)


def _mark_flags(signals: list[Channel]) -> list[Channel]:
    """Beside a real signal, a column of only zeros and ones is a digital input."""
    heads = (signal.head(_PROBE_ROWS) for signal in signals if len(signals) > 1)
    flags = [bool(np.isin(head, (0, 1)).all()) for head in heads]
    if all(flags):
        return signals
    return [
        replace(signal, sensor="status") if flag and signal.name.startswith(UNTITLED) else signal
        for signal, flag in zip(signals, flags, strict=True)
    ]
