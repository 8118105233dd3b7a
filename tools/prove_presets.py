"""Runs `isoline prove` on the presets, and fails where the alarms differ from the table in docs/proofs.md."""

import re
import sys
from pathlib import Path

import isoline
from isoline.codegen.design import load_design, preset_names

PAGE = Path(__file__).parent.parent / "docs" / "proofs.md"
WITH_FOLLOWERS = ("adaptive", "classic")  # they double the time, and the other presets add no such code


def main(names: list[str]) -> int:
    rows = re.findall(r"(?m)^\| `(\w+)` \| (\d+) \| (\d+) \|", PAGE.read_text(encoding="utf-8"))
    stated = {name: tuple(map(int, counts)) for name, *counts in rows}
    failed = False
    for name in names or preset_names():
        proof = isoline.prove(load_design(name).replace({"multi_lead": name in WITH_FOLLOWERS}))
        counts = (proof.unproved_memory, proof.unproved_overflow)
        print("{}: {} memory, {} overflow".format(name, *counts), flush=True)
        if counts != stated.get(name):
            print(f"{proof}\n\n{PAGE.name} says {stated.get(name)} for {name}.\n")
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
