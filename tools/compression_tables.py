"""Round-trip every record through every sample coder and rewrite the tables of docs/compression.md.

Usage: python tools/compression_tables.py MITDB_FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from doc_tables import replace_table
from numpy.typing import NDArray
from tabulate import tabulate
from tqdm import tqdm

from isoline.codegen.targets.toolchain import find_toolchain
from isoline.compressing import compress, decompress
from isoline.records import read_record

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from support.coder_builds import (
    BoardCoders,
    HostCoders,
    check_frames,
    split_frames,
)

PAGE = "compression.md"
RECORD_BITS = 11
FRAME_BYTES = 128
WIDE_SAMPLES = 21_600  # the 24-bit builds get a minute of each record
HOST_SETTINGS = [("rice", None), ("lzma", None)] + [
    (method, prd) for method in ("two-band", "three-band") for prd in (2, 5)
]


def counts_of(record: Path) -> NDArray[np.int32]:
    recording = read_record(record)
    return np.round(recording.signal_mv * (recording.gain or 1)).astype(np.int32)


def firmware_table(records: list[Path]) -> str:
    """The host build must match the model, and each board build the host build."""
    host = HostCoders(12)
    compilers = dict.fromkeys([find_toolchain("auto").name, "clang"])
    boards = {(name, bits): BoardCoders(bits, name) for bits in (12, 24) for name in compilers}
    ratios: dict[int, list[float]] = {20: [], FRAME_BYTES: []}
    cycles: dict[tuple[str, int], list[tuple[float, int]]] = {key: [] for key in boards}
    for record in tqdm(records, "firmware", disable=None):
        counts = counts_of(record)
        for capacity, found in ratios.items():
            output = host.run("code_samples", counts, capacity)
            frames = split_frames(output)
            found.append(RECORD_BITS * len(counts) / (8 * sum(map(len, frames))))
        check_frames(frames, counts, 12)
        for (name, bits), board in boards.items():
            part = counts if bits == 12 else counts[:WIDE_SAMPLES]
            expected = output if bits == 12 else HostCoders(bits).run("code_samples", part, FRAME_BYTES)
            if board.run("code_samples", part, FRAME_BYTES) != expected:
                sys.exit(f"record {record.name}: the {bits}-bit {name} build differs from the host build")
            cycles[name, bits].append((board.cycles, board.most_cycles))
    sizes = [[f"{size} bytes", np.mean(found), min(found), max(found)] for size, found in ratios.items()]
    costs = [
        [bits, name, np.mean(found, axis=0)[0], *np.max(found, axis=0), boards[name, bits].code_bytes]
        for (name, bits), found in cycles.items()
    ]
    cost_headers = [
        "Input bits",
        "Compiler",
        "Cycles a sample",
        "Costliest record",
        "Longest call",
        "Code bytes",
    ]
    return "\n\n".join(
        [
            tabulate(sizes, ["Frame buffer", "Mean ratio", "Lowest", "Highest"], "github", floatfmt=".2f"),
            tabulate(costs, cost_headers, "github", floatfmt=".0f"),
        ]
    )


def host_table(records: list[Path]) -> str:
    figures = []
    for record in tqdm(records, "host", disable=None):
        lead = read_record(record)
        for method, prd in HOST_SETTINGS:
            result = compress(lead.signal_mv, lead.fs, method, prd_percent=prd, gain=lead.gain)
            if prd is None:
                np.testing.assert_array_equal(decompress(result.data).signal_mv, lead.signal_mv)
            ratio = RECORD_BITS / result.bits_per_sample
            figures.append([ratio, result.prdn_percent, result.max_error_uv])
    means = np.reshape(figures, (len(records), len(HOST_SETTINGS), -1)).mean(axis=0)
    rows = [
        [f"`{method}{f' --prd {prd}' if prd else ''}`", *mean]
        for (method, prd), mean in zip(HOST_SETTINGS, means, strict=True)
    ]
    headers = ["Method", "Ratio", "PRD about the mean %", "Largest error, µV"]
    return tabulate(rows, headers, "github", floatfmt=("", ".2f", ".2f", ".0f"))


def main(folder: Path) -> None:
    records = [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]
    if not records:
        sys.exit(f"{folder} holds no WFDB records")
    replace_table(PAGE, "firmware", firmware_table(records))
    replace_table(PAGE, "host", host_table(records))


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
