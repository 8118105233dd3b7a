"""Turns a text file into named channels: a table, JSON or XML."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from isoline.records.columns import timed_signals
from isoline.records.packets import EMPTY
from isoline.records.recording import UNTITLED, Channel, RecordError, Source
from isoline.records.text import opensignals
from isoline.records.text.decoding import decode_text, split_lines
from isoline.records.text.json_reader import is_json, read_json
from isoline.records.text.layout import open_table
from isoline.records.text.preamble import apply_settings, read_settings
from isoline.records.text.titles import read_titles
from isoline.records.text.values import read_columns
from isoline.records.text.xml_reader import is_xml, read_xml


def open_text(path: Path, name: str, fs: float | None) -> Source:
    pieces = decode_text(path, name)
    start = next(pieces, "")
    text = itertools.chain([start], pieces)
    if is_xml(start):
        return replace(read_xml(text, name), files=(path,))
    if is_json(start):
        channels, notes = read_json(start, text, name, fs)
    else:
        channels, notes = read_table(split_lines(text, name), name, fs)
    return Source(name, (path,), channels, notes)


def read_table(lines: Iterator[list[str]], name: str, fs: float | None) -> tuple[list[Channel], list[str]]:
    """The signals in blocks of lines, and notes."""
    table = open_table(lines, name)
    columns = read_columns(table, name)
    if not columns:
        raise RecordError(f"{name} holds no rows of numbers")
    if opensignals.is_opensignals(table.preamble):
        channels, stated_fs = opensignals.describe_columns(table.preamble, columns, name)
        channels, notes = timed_signals(name, channels, stated_fs, fs)
        return channels, table.notes + notes

    titles, other_lines = read_titles(table, len(columns))
    settings = read_settings(other_lines)
    length = next(iter(columns.values())).length
    empty = Channel("", length, lambda start, stop: np.full(stop - start, np.nan), sensor=EMPTY)
    for index in (at for at, kind in enumerate(table.kinds) if kind == "missing" and at not in columns):
        columns[index] = replace(empty, name=f"{UNTITLED} {index + 1}")
    named = [
        replace(column, name=titles[index][0] or column.name, unit=column.unit or titles[index][1])
        for index, column in sorted(columns.items())
    ]
    channels, notes = timed_signals(name, named, settings.fs, fs)
    return apply_settings(settings, channels, notes), table.notes + notes
