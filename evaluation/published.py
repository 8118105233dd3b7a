"""The accuracy tables of O. Guven's thesis (Imperial College London, 2016), beside our figures.

The thesis's reference is an equiripple filter as long as our FIR. BWM1 and BWM2 are the two channels of the
noise record `bw`. Its ST error is on an ECG of its own: it gives the first figure, and says that it halves
every 6 dB.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from isoline.evaluation.contenders import Contender, label
from isoline.evaluation.interpolators import INTERPOLATORS, windowed_spline
from isoline.evaluation.labelled import LoadedRecord, Reading, RecordPath, load_scored
from isoline.evaluation.noise import NOISE_FS, Noise, read_noise
from isoline.evaluation.scores import ScoredRecord, mean_scores
from isoline.records import synthetic_ecg
from isoline.records.signals import Indices, Signal
from isoline.reports.table import Cell, Column, Table

PUBLISHED_DESIGN = "classic"

_QUIET_RECORDS = ("100", "101", "102", "103", "105", "108", "111", "112", "115", "121", "122", "123")
_NOISY_RECORDS = ("100", "101")
_LEVELS_DB = (0, -6, -12, -18, -24)
_FIXED_KNOTS_S = (-0.07, 0.11, 0.45)
_FEWEST_KNOTS = 2

_PUBLISHED_FIR_UV = (43.3, 27.4, 29.0, 21.3)
_PUBLISHED_ST_UV = 17.6
_PUBLISHED_INTERPOLATORS_UV: dict[str, tuple[float | None, ...]] = {
    "BWM1": (14.8, 13.5, 13.5, 13.7),
    "BWM2": (8.4, 7.9, 8.0, 8.1),
    "1 mV p-p sine, 0.1 Hz": (None, None, None, 0.9),
}


def published_tables(contenders: Sequence[Contender], mitdb: RecordPath = "mitdb") -> dict[str, Table]:
    """`mitdb` is the folder of the MIT-BIH Arrhythmia Database, or the folder that holds it."""
    folder = Path(mitdb, "mitdb") if Path(mitdb, "mitdb").is_dir() else Path(mitdb)
    records = {name: load_scored(folder / name, Reading(lead=0)) for name in _QUIET_RECORDS}
    return {
        "fir_error": _fir_table(contenders, records),
        "interpolators": _interpolator_table(contenders, records["100"]),
        "st_error": _st_table(contenders, read_noise(near=records["100"].files)),
    }


def _fir_table(contenders: Sequence[Contender], records: dict[str, LoadedRecord]) -> Table:
    quiet = [record.scored for record in records.values()]
    noisy = [_plus_wander(records[name], level) for name in _NOISY_RECORDS for level in _LEVELS_DB]
    rows: list[list[Cell]] = [["Published", *_PUBLISHED_FIR_UV]]
    for contender in contenders:
        (own, splined), (noisy_own, noisy_splined) = (
            _fir_errors(contender, group) for group in (quiet, noisy)
        )
        rows.append([label(contender), *own, *noisy_own])
        if splined and noisy_splined:
            rows.append([f"{label(contender)}, its knots splined", *splined, *noisy_splined])
    columns = [
        Column("name", ""),
        Column("records_mean", "12 records: mean"),
        Column("records_median", "median"),
        Column("wander_mean", "100 and 101 plus BWM1: mean"),
        Column("wander_median", "median"),
    ]
    return Table("Error against the 12,219-tap FIR, µV", columns, rows)


def _plus_wander(loaded: LoadedRecord, level_db: float) -> ScoredRecord:
    record = loaded.scored
    noisy_mv = record.signal_mv + loaded.noise_mv(Noise("wander", level_db))
    return ScoredRecord(noisy_mv, record.fs, record.beats, np.full(len(record.beats), "N"))


def _fir_errors(contender: Contender, records: Sequence[ScoredRecord]) -> tuple[list[float], list[float]]:
    """The mean and median error of the baseline and, if it has knots, of a windowed spline through them."""
    own, splined = [], []
    for record in records:
        result = contender.run(record.signal_mv, record.fs)
        own.append(record.fir_scores(result.baseline))
        if len(result.knots) >= _FEWEST_KNOTS:
            curve = windowed_spline(result.knots, result.baseline[result.knots], len(result.baseline))
            splined.append(record.fir_scores(curve))
    complete = len(splined) == len(own)
    return list(mean_scores(own).values()), list(mean_scores(splined).values()) if complete else []


def _interpolator_table(contenders: Sequence[Contender], loaded: LoadedRecord) -> Table:
    record = loaded.scored
    count = len(record.signal_mv)
    wanders = [
        Noise().fitted(read_noise("wander", loaded.files, channel), record.fs, count) for channel in (0, 1)
    ]
    wanders.append(0.5 * np.sin(2 * np.pi * 0.1 * np.arange(count) / record.fs))
    knot_sets = dict(_knot_sets(contenders, record))
    rows: list[list[Cell]] = []
    for (name, published), wander in zip(_PUBLISHED_INTERPOLATORS_UV.items(), wanders, strict=True):
        rows.append([name, "Published", *published])
        for source, knots in knot_sets.items():
            errors = (join(knots, wander[knots], count) - wander for join in INTERPOLATORS.values())
            rows.append([name, source, *(float(record.beat_rms(error).mean()) for error in errors)])
    columns = [Column("wander", "Wander"), Column("knots", "Knot times")]
    columns += [Column(name.lower(), name) for name in INTERPOLATORS]
    return Table("Interpolators alone, at the knot times of record 100: mean beat RMS, µV", columns, rows)


def _knot_sets(contenders: Sequence[Contender], record: ScoredRecord) -> Iterator[tuple[str, Indices]]:
    offsets = np.round(np.array(_FIXED_KNOTS_S) * record.fs).astype(np.int64)
    yield (
        "fixed, from the labels",
        np.unique((record.beats[:, None] + offsets).clip(0, len(record.signal_mv) - 1)),
    )
    for contender in contenders:
        if len(knots := contender.run(record.signal_mv, record.fs).knots) >= _FEWEST_KNOTS:
            yield label(contender), knots


def _st_table(contenders: Sequence[Contender], wander_mv: Signal) -> Table:
    ecg = synthetic_ecg(duration_s=len(wander_mv) / NOISE_FS, fs=NOISE_FS, wander_mv=0)
    record = ScoredRecord(ecg.clean_mv, ecg.fs, ecg.beats, ecg.symbols)
    rows: list[list[Cell]] = [["Published", *(_PUBLISHED_ST_UV * 2 ** (level / 6) for level in _LEVELS_DB)]]
    for contender in contenders:
        row: list[Cell] = [label(contender)]
        for level in _LEVELS_DB:
            added_mv = Noise("wander", level).fitted(wander_mv, ecg.fs, len(ecg.clean_mv))
            error_mv = contender.baseline(ecg.clean_mv + added_mv, ecg.fs) - added_mv
            row.append(record.leak_scores(error_mv)["st_leak"])
        rows.append(row)
    columns = [Column("name", ""), *(Column(f"{level}_db", f"{level} dB") for level in _LEVELS_DB)]
    return Table("Mean ST error on a synthetic ECG plus BWM1, µV", columns, rows)
