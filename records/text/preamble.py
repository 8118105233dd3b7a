"""The settings that a device writes above its samples, such as "Sample Rate,512 hertz"."""

import re
from dataclasses import dataclass, replace

import numpy as np

from isoline.records.recording import MAX_FS, MIN_FS, Channel
from isoline.records.units import (
    COUNTS,
    MILLIVOLTS_PER,
    OTHER_UNIT,
    SECONDS_PER,
    fold,
    parse_signal_unit,
    parse_unit,
)

_VALUE = r"(?P<number>\d+([.,]\d+)*(e[+-]?\d+)?)\s*(?P<unit>[a-z]*)"
_BETWEEN = r"\s*([\[(](?P<bracketed>[^\])]*)[\])]|in hz|_hz)?[\s:=,;|\"']*"
_RATE = re.compile(
    r"(?<![a-z])(sampl\w*[ _-]?(rate|freq[a-z]*)|abtast[a-z]+|messrate|fs|sfreq|srate|odr"
    r"|^\W*(rate|frequency))" + _BETWEEN + _VALUE
)
_PERIOD = re.compile(r"(sampl\w*[ _-]?|^\W*)(interval|period)" + _BETWEEN + _VALUE)
_ANY_HERTZ = re.compile(r"(?P<number>\d+([.,]\d+)*)\s*(?P<unit>k?hz|hertz|гц|sps|samples/s(ec)?)\b")
_NOT_THE_RATE = re.compile(
    r"filt|pass|notch|mains|line|netz|band|cut|[hl]pf?\b|cpu|clock|spi\b|\d\s*(-|to)\s*\d"
)
_KEY_AND_VALUE = re.compile(
    r"\W*(?P<key>[^\W\d][^:=,;|\t]*?)[\"'\s]*[:=,;|\t][\s\"']*(?P<value>.*?)[\s,;|\"']*"
)
_UNIT_KEY = re.compile(
    r"((signal|value|data|amplitude|ecg) )?(units?|einheit|unit[eéà]|unidade?|eenheid|enhet)"
)
_LEAD_KEY = re.compile(r"lead|ableitung|d[eé]riva\w+|afleiding")


_COUNT = r"(?:adc[ _]?)?(?:counts?|lsbs?|adus?|bits?|digits?|codes?|steps?|units?|adc)"
_VOLT = r"(?P<volt>[mun]?v|мк?в|(?:milli|micro|nano)?volts?)"
_PER = r"[ _]?(?:/|per|pro)[ _]?"
_ANY_COUNT = r"(?<=\d )(?![cm]m|div|milli|centi)[^\W\d]{4,20}"  # in any language, but not the paper's scale
_COUNTS_PER_VOLT = re.compile(
    rf"(?:{_COUNT}|{_ANY_COUNT}){_PER}{_VOLT}(?![a-z])|gain.*\d ?(?:/|per )(?P<bare>mv)"
)
_VOLTS_PER_COUNT = re.compile(
    rf"(?<![a-z]){_VOLT}{_PER}{_COUNT}|^\W*(?:1 )?(?:lsb|resolution)\b.*?(?<![a-z])(?P<bare>[mun]v)\b"
)
_DECIMAL = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_WIDE_MARKS = str.maketrans("\uff0c\uff1a\u060c", ",:,")
_ANY_KEY = re.compile(".*")
_SCALE_KEY = re.compile(r".*(gain|scale|scaling|factor|multiplier|sensitivity|lsb).*")
_NUMBER_AND_WORD = re.compile(r"(\D*?)\s*(\d+(?:[.,\u066b]\d+)?)\s*(\D*)")
_LONGEST_LINE = 200
_KEYS_OF_A_WATCH = 12


@dataclass(frozen=True)
class Settings:
    fs: float | None
    unit: str | None
    lead: str | None
    counts_per_mv: float | None = None
    other_scale: str | None = None
    """A line that seems to scale the values, without a unit that says how."""
    notes: tuple[str, ...] = ()


def read_settings(lines: list[str]) -> Settings:
    lines = [line[:_LONGEST_LINE] for line in lines]
    rates = [fs for line in lines if (fs := _named_rate(line))] or [
        fs for line in lines if (fs := _hertz(line))
    ]
    units = (unit for line in lines if (unit := _unit(line)))
    leads = (lead for line in lines if (lead := _value(line, _LEAD_KEY)))
    gains = {gain for line in lines if (gain := _gain(line))}
    scales = (
        line for line in lines if re.fullmatch(r"(?!1(\.0*)?$)[\d.e-]+", _value(line, _SCALE_KEY) or "")
    )
    settings = Settings(
        rates[0] if len(set(rates)) == 1 else None,
        next(units, None),
        next(leads, None),
        gains.pop() if len(gains) == 1 else None,
        next(scales, None),
    )
    return _by_layout(lines, settings)


def apply_settings(settings: Settings, channels: list[Channel], notes: list[str]) -> list[Channel]:
    """Give the channels the unit, gain and name that they lack."""
    notes += settings.notes
    if settings.other_scale and not settings.counts_per_mv:
        notes.append(f"{settings.other_scale.strip()!r} has no unit, so it does not scale the values")
    if (
        len(channels) == 1
        and settings.lead
        and re.fullmatch(r"channel 0|samples|values|data", channels[0].name)
    ):
        channels = [replace(channels[0], name=settings.lead)]
    return [_with_unit(channel, settings, notes) for channel in channels]


def _with_unit(channel: Channel, settings: Settings, notes: list[str]) -> Channel:
    unit = channel.unit or settings.unit
    if not settings.counts_per_mv or (unit and not parse_signal_unit(unit)):
        return replace(channel, unit=unit)
    # A header may give the converter's gain although the values have been converted. No ECG is in whole mV.
    values = channel.head(100_000)
    is_whole = not np.any(values[np.isfinite(values)] % 1)
    if unit == COUNTS or (is_whole and unit in (None, "mV", "V")):
        return replace(channel, unit=COUNTS, counts_per_mv=settings.counts_per_mv)
    notes.append(
        f"the file's gain of {settings.counts_per_mv:g} counts per mV is not applied to values that are "
        f"{f'in {unit}' if unit else 'no whole numbers'} (--unit counts would apply it)"
    )
    return replace(channel, unit=unit, counts_per_mv=settings.counts_per_mv)


def is_setting(line: str) -> bool:
    line = line[:_LONGEST_LINE]
    return bool(_named_rate(line) or _hertz(line) or _unit(line) or _gain(line))


def has_watch_layout(lines: list[str]) -> bool:
    """Keys that give the rate, the lead and the unit, above one column of values."""
    return _by_layout(lines, Settings(None, None, None)).unit is not None


def _by_layout(lines: list[str], known: Settings) -> Settings:
    """The keys, and the word for hertz, may be in any language."""
    lines = lines[-_KEYS_OF_A_WATCH:]
    values = [_value(line, _ANY_KEY) or "" for line in lines]
    units = [at for at, value in enumerate(values) if parse_unit(value) in MILLIVOLTS_PER]
    rates = {at: fs for at, value in enumerate(values) if (fs := _rate_with_any_word(value))}
    if len(units) != 1 or not rates or re.match(r"(?i)time|m?s\W", lines[units[0]]):
        return known
    unit = known.unit or parse_unit(values[units[0]])
    lead = known.lead or (values[units[0] - 1] if units[0] - 2 in rates else None)
    at = units[0] - 2 if units[0] - 2 in rates else min(rates) if len(rates) == 1 else None
    if known.fs or at is None:
        return replace(known, unit=unit, lead=lead)
    note = f"{lines[at].strip()!r} is taken as the sample rate in Hz (if it is not, give --fs)"
    return replace(known, fs=rates[at], unit=unit, lead=lead, notes=(note,))


def _rate_with_any_word(value: str) -> float | None:
    match = _NUMBER_AND_WORD.fullmatch(fold(value))
    word = (match[1] + match[3]).strip() if match else ""
    is_other = parse_unit(word) or OTHER_UNIT.fullmatch(word) or re.search(r"/|^(lbs?|kg|cm)$", word)
    if not match or not word or (is_other and word != "hz"):
        return None
    fs = _number(match[2].replace("\u066b", "."))
    return fs if fs and MIN_FS <= fs <= MAX_FS else None


def _gain(line: str) -> float | None:
    """Counts per mV, from a line such as "Gain: 400 counts/mV" or "uV per LSB = 2.5"."""
    line = re.sub(rf"\b1 ?mv ?= ?({_DECIMAL} ?{_COUNT})", r"\1/mv", fold(line))
    for pattern in (_COUNTS_PER_VOLT, _VOLTS_PER_COUNT):
        if match := pattern.search(line):
            # The number stands just before the unit, or the unit is part of the key.
            before = re.search(
                _DECIMAL + r"[ /,;\t]*(per )?$", line[: match.start("bare" if match["bare"] else 0)]
            )
            after = re.match(r"[\W_]*?" + _DECIMAL, line[match.end() :])
            number = _number(found[1]) if (found := before or after) else None
            mv = MILLIVOLTS_PER[parse_unit(match["volt"] or match["bare"]) or "mV"]
            if number and 1e-30 < number < 1e30:
                return float(f"{number / mv if pattern is _COUNTS_PER_VOLT else 1 / (number * mv):.12g}")
    return None


def _number(text: str) -> float | None:
    if re.fullmatch(r"[12][.,]000([.,]\d+)?", text):
        text = text[0] + text[2:]  # 1,000 Hz
    return float(text.replace(",", ".")) if len(re.findall("[.,]", text)) < 2 else None


def _in_hertz(match: re.Match[str], unit: str) -> float | None:
    if unit == "khz":
        return (
            1000 * float(match["number"].replace(",", "."))
            if len(re.findall("[.,]", match["number"])) < 2
            else None
        )
    return _number(match["number"])


def _named_rate(line: str) -> float | None:
    if match := _RATE.search(fold(line)):
        return _in_hertz(match, match["bracketed"] or match["unit"])
    if match := _PERIOD.search(fold(line)):
        unit, number = parse_unit(match["bracketed"] or match["unit"]), _number(match["number"])
        if unit in SECONDS_PER and number and number > 1e-30:
            return float(f"{1 / (number * SECONDS_PER[unit]):.6g}")  # 0.002777778 s is 360 Hz
    return None


def _hertz(line: str) -> float | None:
    """A frequency in any language, unless it belongs to a filter."""
    match = _ANY_HERTZ.search(fold(line))
    return _in_hertz(match, match["unit"]) if match and not _NOT_THE_RATE.search(fold(line)) else None


def _value(line: str, key: re.Pattern[str]) -> str | None:
    match = _KEY_AND_VALUE.fullmatch(line[:_LONGEST_LINE].translate(_WIDE_MARKS))
    return match["value"] if match and key.fullmatch(fold(match["key"])) else None


def _unit(line: str) -> str | None:
    return parse_signal_unit(_value(line, _UNIT_KEY) or "")
