"""Runs Frama-C's abstract interpreter, Eva, and reads what it could not prove."""

import csv
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from isoline.codegen.targets.native import run_tool, write_files
from isoline.codegen.verify.harness import MAIN_FILE, Harness

OLDEST_VERSION = 25
_HOW_TO_GET = (
    f"install Frama-C {OLDEST_VERSION} or later and put it on the PATH: `apt install frama-c-base gcc` on "
    "Debian or Ubuntu, or else `opam install frama-c` (on Windows, under WSL)"
)
_REPORT = "report.tsv"

INT_BITS = (16, 32)
_EVERY_CAST = "-warn-signed-downcast"
_BUT_FROM_UNSIGNED = "-eva-warn-signed-converted-downcast"  # reads the operand as signed first

_OPTIONS = [
    *("-eva", "-eva-no-print", "-eva-no-show-progress", "-eva-msg-key=-initial-state"),
    # Eva would assume that a function without a body does no harm.
    "-kernel-warn-key=annot:missing-spec=abort",
    # For a running average, in which the same variable is added and taken off.
    *("-eva-subdivide-non-linear", "40"),
    *(
        "-eva-auto-loop-unroll",
        "64",
        "-eva-split-limit",
        "1000",
        "-eva-widening-delay",
        "2",
        "-eva-widening-period",
        "1",
    ),
]
_WHOLLY_UNROLLED = 10**6


class Unproved(NamedTuple):
    file: str
    line: int
    function: str
    kind: str  # Frama-C's name for it
    condition: str


def find_frama_c() -> tuple[str, str]:
    """The program and its version."""
    program = shutil.which("frama-c")
    if not program:
        raise FileNotFoundError(f"Frama-C was not found; {_HOW_TO_GET}")
    version = run_tool([program, "-version"]).strip()
    if (major := re.match(r"\d+", version)) and int(major[0]) < OLDEST_VERSION:
        raise FileNotFoundError(f"Frama-C {version} is too old; {_HOW_TO_GET}")
    return program, version


def analyse(program: str, harness: Harness, prefix: str, int_bits: int, timeout_s: float) -> list[Unproved]:
    # With 16 bits, a difference of uint16_t also wraps before it is cast. The other run judges those casts.
    casts = _BUT_FROM_UNSIGNED if int_bits == 16 else _EVERY_CAST
    unrolled = ",".join(f"{name}:{_WHOLLY_UNROLLED}" for name in (f"{prefix}_init", "proof_fill"))
    command = [
        *(program, MAIN_FILE, "-machdep", f"x86_{int_bits}", casts, *_OPTIONS),
        *("-eva-slevel-function", unrolled, "-eva-plevel", str(harness.longest_array + 1)),
        *("-then", "-report-csv", _REPORT),
    ]
    with tempfile.TemporaryDirectory(prefix="isoline-proof-") as name:
        folder = Path(name)
        write_files(harness.files, folder)
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | {"PWD": name},  # where Frama-C looks for its files
                capture_output=True,
                errors="replace",
                timeout=timeout_s,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise RuntimeError(
                f"Frama-C did not finish in {timeout_s:g} s, so nothing is proved; allow it more time"
            ) from None
        if done.returncode != 0:
            ending = "\n".join((done.stdout + done.stderr).splitlines()[-12:])
            raise RuntimeError(f"Frama-C could not analyse the C, so nothing is proved:\n{ending}")
        with (folder / _REPORT).open(encoding="utf-8", newline="") as report:
            rows = list(csv.DictReader(report, delimiter="\t", quoting=csv.QUOTE_NONE))
    return [
        Unproved(row["file"], int(row["line"]), row["function"], row["property kind"], row["property"])
        for row in rows
        # A dead property is never reached, and a partial one holds once the others that are listed do.
        if row["status"] not in ("Valid", "Dead", "Unreachable", "Partially proven")
    ]
