"""Measure `analyze` with the default design and rewrite the table of docs/analysis.md.

Usage: python tools/analysis_tables.py MITDB_FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from doc_tables import replace_table
from numpy.typing import NDArray
from tabulate import tabulate
from tqdm import tqdm

from isoline.analyzing import DETECTORS, analyze
from isoline.evaluation.matching import BeatCounts, match_beats, pair_beats
from isoline.records import read_beats, read_record

CLASSES = {"Ventricular": "VE", "Normal": "NLRej", "Fusion": "F", "Supraventricular": "AaJS"}


def flag_counts(record: Path, detector: str) -> tuple[NDArray[np.int64], BeatCounts]:
    """Rows of (flagged, labelled), one for each class; and how well the beats themselves were found."""
    recording, labels = read_record(record), read_beats(record)
    result = analyze(recording.signal_mv, recording.fs, detector=detector)
    flagged = labels.symbols[pair_beats(labels.samples, result.abnormal_beats, recording.fs)[:, 0]]
    counts = [
        [np.isin(some, list(symbols)).sum() for some in (flagged, labels.symbols)]
        for symbols in CLASSES.values()
    ]
    return np.array(counts), match_beats(labels.samples, result.beats, recording.fs)


def flag_table(records: list[Path]) -> str:
    rows = []
    for detector in DETECTORS:
        results = {
            record.name: flag_counts(record, detector) for record in tqdm(records, detector, disable=None)
        }
        counts = np.sum([flags for flags, _ in results.values()], axis=0)
        beats = sum((found for _, found in results.values()), BeatCounts())
        shares = [f"{100 * flagged / total:.1f} % of {total:,}" for flagged, total in counts]
        rows.append([detector, *shares, f"{beats.sensitivity:.2f}", f"{beats.predictivity:.2f}"])
        worst = sorted(results, key=lambda name: -results[name][0][1, 0])[:8]
        print(detector, "flags most normal beats in", {name: int(results[name][0][1, 0]) for name in worst})
    headers = ["Detector", *CLASSES, "Beat Se %", "Beat +P %"]
    return tabulate(rows, headers, tablefmt="github", disable_numparse=True)


def main(folder: Path) -> None:
    records = [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]
    if not records:
        sys.exit(f"{folder} holds no WFDB records")
    replace_table("analysis.md", "flags", flag_table(records))


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
