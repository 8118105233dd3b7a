"""The result of an evaluation, as tables, JSON, CSV or a page."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from isoline.evaluation.contenders import shown_look_ahead, shown_name
from isoline.evaluation.noise import Noise
from isoline.evaluation.response import OFFSET_LIMIT_MV, SLOPE_LIMIT_MV_PER_S
from isoline.evaluation.score_names import BENT, LET_THROUGH, LOST, MICROVOLT_SCORES, SCORE_NAMES
from isoline.evaluation.subject import Subject
from isoline.records.display import Displayed
from isoline.reports import Report
from isoline.reports.scores import ScoreGroup, score_page
from isoline.reports.table import Column, Table, to_csv

Row = dict[str, Any]

FORMAT_VERSION = 1
SCORE_COLUMNS = [Column(name, name) for name in SCORE_NAMES]
MICROVOLT_COLUMNS = [Column(name, name) for name in MICROVOLT_SCORES]
LOST_COLUMNS = [Column(name, name) for name in LOST]
_NAME_COLUMNS = [Column("kind", "Kind"), Column("name", "Name")]
_BEAT_COLUMNS = [Column("se", "Se %", 2), Column("ppv", "+P %", 2)]
_NOISY_BEAT_COLUMNS = [Column("noisy_se", "noisy Se %", 2), Column("noisy_ppv", "noisy +P %", 2)]


@dataclass(frozen=True)
class Evaluation(Displayed):
    """Rows of scores, as docs/scores.md lists them. None marks a figure that does not apply.

    `tp`, `fp` and `fn` count the beats that are found, false and missed. `noisy_se` and `noisy_ppv` are with
    the noise added. `look_ahead_s` is None for a method that needs the whole record.
    """

    records: list[Row]
    """One row for each record, noise and design or method."""
    pooled: list[Row]
    """One row for each noise and design or method, over all the records."""
    impulse: list[Row]
    """The standards' impulse test of each design or method."""
    skipped: dict[str, str]
    """The records of a folder that could not be scored, each with the reason."""
    notes: list[str]
    _subject: Subject = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        parts = ("pooled", "records", "impulse", "skipped", "notes")
        return {"version": FORMAT_VERSION} | {part: getattr(self, part) for part in parts}

    def to_csv(self) -> str:
        """The rows of the records, then the pooled ones with `pooled` as their record."""
        return to_csv([*self.records, *({"record": "pooled"} | row for row in self.pooled)])

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write the scores, frequency responses and an example as one offline HTML page."""
        build_report(self, self._subject).write(path, self._subject.files)

    def __str__(self) -> str:
        return "\n\n".join(map(str, score_tables(self)))


def score_tables(evaluation: Evaluation, per_record: bool = True) -> list[Table]:
    """The pooled scores come last, where a terminal leaves them in view."""
    standard = all(_noise(row) == Noise() for row in evaluation.pooled)
    scores, lost = [*MICROVOLT_COLUMNS, *_BEAT_COLUMNS], LOST_COLUMNS
    if not standard:
        noise = Column("shown_noise", "Noise")
        scores, lost = [noise, *scores, *_NOISY_BEAT_COLUMNS], [noise, *lost]
    count, first = evaluation.pooled[0]["records"], evaluation.records[0]
    scope = (
        f"{count} records" if count > 1 else f"{first['record']}, lead {first['lead']}, {first['fs']:g} Hz"
    )
    pooled, records = (list(map(_with_shown, rows)) for rows in (evaluation.pooled, evaluation.records))
    doubting = [row for row in pooled if row["confidence_leak"] or row["confidence_fir"]]
    ratios = [Column("confidence_leak", "by leak", 2), Column("confidence_fir", "by fir_mean", 2)]
    each = [Column("record", "Record"), Column("lead", "Lead"), *_NAME_COLUMNS]
    records = records if per_record and count > 1 else []
    tables = [
        Table.from_dicts("Scores of each record, µV", [*each, *scores], records),
        Table.from_dicts("Share of a true change that is lost in each record, %", [*each, *lost], records),
        impulse_table(evaluation.impulse),
        Table.from_dicts(
            "Error of the least confident tenth of the beats, over that of the rest",
            [*_NAME_COLUMNS, Column("shown_noise", "Noise"), *ratios],
            doubting,
        ),
        Table.from_dicts(
            f"Scores on {scope}, µV (lower is better)",
            [*_NAME_COLUMNS, Column("shown_look_ahead", "Look-ahead"), *scores],
            pooled,
        ),
        Table.from_dicts("Share of a true change that is lost, %", [*_NAME_COLUMNS, *lost], pooled),
    ]
    return [table for table in tables if table.rows]


def impulse_table(rows: Sequence[Row]) -> Table:
    limits = f"{OFFSET_LIMIT_MV:g} mV and {SLOPE_LIMIT_MV_PER_S:.2f} mV/s"
    figures = [Column("offset_mv", "Offset mV", 3), Column("slope_mv_per_s", "Slope mV/s", 3)]
    columns = [*_NAME_COLUMNS, *figures, Column("passed", "Passes")]
    return Table.from_dicts(f"Impulse test: 3 mV for 100 ms may leave {limits}", columns, rows)


def build_report(evaluation: Evaluation, subject: Subject) -> Report:
    shown, first = _without_folders(evaluation), evaluation.records[0]
    rows = [row for row in evaluation.pooled if _noise(row) == subject.noise]
    *details, microvolts, lost = score_tables(shown)
    return score_page(
        [
            ScoreGroup(microvolts, "µV", {"Wander let through": LET_THROUGH, "Beats bent": BENT}),
            ScoreGroup(lost, "%", {"True changes lost": LOST}),
        ],
        details,
        str(subject.noise),
        dict(zip(map(shown_name, subject.contenders), rows, strict=True)),
        subject.responses(first["fs"]),
        subject.example(first["record"]),
        shown.notes,
    )


def _without_folders(evaluation: Evaluation) -> Evaluation:
    """Reports get passed around, so they name records without saying where they lie."""
    rows = [row | {"record": Path(row["record"]).name} for row in evaluation.records]
    remarks = [*(f"Skipped: {reason}" for reason in evaluation.skipped.values()), *evaluation.notes]
    for record in {*evaluation.skipped, *(row["record"] for row in evaluation.records)}:
        remarks = [remark.replace(record, Path(record).name) for remark in remarks]
    return replace(evaluation, records=rows, notes=remarks)


def _noise(row: Row) -> Noise:
    return Noise(row["noise"], row["level_db"])


def _with_shown(row: Row) -> Row:
    return row | {"shown_noise": str(_noise(row)), "shown_look_ahead": shown_look_ahead(row["look_ahead_s"])}
