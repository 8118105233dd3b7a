"""Score and measure every QRS detector, and rewrite the tables of docs/detectors.md.

Usage: python tools/detector_tables.py MITDB_FOLDER

Needs Yosys and the `peers` extra. The peers take some minutes the first time, and are then cached.
"""

import json
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
from doc_tables import replace_table
from tabulate import tabulate
from tqdm import tqdm

from isoline.codegen.design import Design, Outputs, load_design
from isoline.codegen.targets.cache import cached_build
from isoline.codegen.targets.host import run_design
from isoline.codegen.targets.toolchain import find_toolchain
from isoline.cost import measure_design
from isoline.cost.logic import FAMILY_NAMES
from isoline.evaluation.matching import BeatCounts, match_beats
from isoline.evaluation.peer_detectors import PEER_DETECTORS
from isoline.measuring import measure_logic
from isoline.records import read_beats, read_record
from isoline.records.signals import Indices, Signal, resample

FS = 360
COST_RECORD = "203"
PEER_PACKAGES = ("wfdb", "sleepecg", "neurokit2")

PRODUCT_BANK = """
[[stages]]
name = "dc_blocker"
cutoff_hz = 14
[[stages]]
name = "bank"
type = "wavelet_product"
[[stages]]
name = "peak_picker"
floor = 0.0005
"""
FIXED = '[[stages]]\nname = "threshold"\ntype = "fixed_threshold"\n'
DUAL = FIXED + "fraction = 0.75\nwave_fraction = 0.25\n"
WAVELET_VARIANTS = {
    "decimating bank, dual threshold": DUAL,
    "decimating bank, fixed threshold": FIXED,
    "product bank, adaptive threshold": PRODUCT_BANK,
    "product bank, dual threshold": PRODUCT_BANK + DUAL,
    "product bank, fixed threshold": PRODUCT_BANK + FIXED,
}


def hum(hz: float) -> Callable[[Signal], Signal]:
    return lambda signal: signal + 0.3 * np.sin(2 * np.pi * hz / FS * np.arange(len(signal)))


CHANGES: dict[str, Callable[[Signal], Signal]] = {
    "inverted": np.negative,
    "a quarter of the size": lambda signal: signal / 4,
    "with 0.3 mV of 50 Hz": hum(50),
}
RATES_HZ = (100, 250, 2000)


@dataclass(frozen=True)
class Lead:
    name: str
    signal_mv: Signal
    beats: Indices


def read_leads(mitdb: Path, channel: int) -> list[Lead]:
    paths = [header.with_suffix("") for header in sorted(mitdb.glob("*.hea"))]
    return [Lead(path.name, read_record(path, channel).signal_mv, read_beats(path).samples) for path in paths]


def cut_after(design: Design, name: str) -> Design:
    """The design up to that stage, passing the delayed input through."""
    count = [stage.name for stage in design.stages].index(name) + 1
    outputs = Outputs(baseline="delay_line", cleaned="delay_line")
    return design.model_copy(update={"stages": design.stages[:count], "outputs": outputs})


def detectors() -> dict[str, Design]:
    designs = {
        "**`adaptive`**": load_design("adaptive"),
        "`adaptive` with `rate_hz = 90`": load_design("adaptive").replace({"qrs_filter.rate_hz": 90}),
        "**`classic`**": load_design("classic"),
        "**`wavelet`**: decimating bank, adaptive threshold": load_design("wavelet"),
        "**`detector`**: the same without `r_locator`": load_design("detector"),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "variant.toml"
        for name, text in WAVELET_VARIANTS.items():
            path.write_text(f'extends = "wavelet"\n{text}')
            designs[name] = load_design(path)
    return {name: cut_after(design, "beats") for name, design in designs.items()}


def pooled(expected: list[Indices], found: list[Indices]) -> BeatCounts:
    return sum((match_beats(*pair, FS) for pair in zip(expected, found, strict=True)), BeatCounts())


def percentages(leads: list[Lead], found: list[Indices]) -> list[str]:
    counts = pooled([lead.beats for lead in leads], found)
    return [f"{counts.sensitivity:.2f}", f"{counts.predictivity:.2f}"]


def design_beats(design: Design, leads: list[Lead]) -> list[Indices]:
    return [run_design(design, lead.signal_mv).beats for lead in leads]


def peer_beats(name: str, leads: list[Lead], channel: int) -> list[Indices]:
    def build(folder: Path) -> None:
        found = [PEER_DETECTORS[name](lead.signal_mv, FS).tolist() for lead in tqdm(leads, desc=name)]
        (folder / "beats.json").write_text(json.dumps(found))

    inputs = [name, str(channel), *map(version, PEER_PACKAGES), *(lead.name for lead in leads)]
    found = json.loads((cached_build("peer-beats", inputs, build) / "beats.json").read_text())
    return [np.array(beats, dtype=np.int64) for beats in found]


def cost_cells(design: Design, signal_mv: Signal) -> list[str]:
    """What the detector and the beat counter add to a bare delay line."""
    counts, _ = design.to_counts(signal_mv)
    whole, bare = measure_design(design, counts), measure_design(cut_after(design, "delay_line"), counts)
    added = (
        whole.cycles_mean - bare.cycles_mean,
        whole.cycles_max - bare.cycles_mean,
        whole.state_bytes - bare.state_bytes,
        whole.code_bytes - bare.code_bytes,
    )
    return [f"{value:,.0f}" for value in added]


def comparison_table(channels: list[list[Lead]]) -> str:
    cost_signal = next(lead.signal_mv for lead in channels[0] if lead.name == COST_RECORD)
    rows = []
    for name, design in tqdm(detectors().items(), desc="detectors"):
        cells = [cell for leads in channels for cell in percentages(leads, design_beats(design, leads))]
        rows.append([name, *cells, *cost_cells(design, cost_signal)])
    for name in PEER_DETECTORS:
        found = [peer_beats(name, leads, channel) for channel, leads in enumerate(channels)]
        cells = [cell for pair in zip(channels, found, strict=True) for cell in percentages(*pair)]
        rows.append([f"{name} (host, whole record)", *cells])
    headers = [
        "Detector",
        "Se %",
        "+P %",
        "Second lead: Se %",
        "+P %",
        "Cycles",
        "Worst",
        "State, B",
        "Code, B",
    ]
    compiler = find_toolchain()
    table = tabulate(rows, headers, "github", disable_numparse=True)
    return f"{table}\n\nCycles and code are by {compiler.name}: {compiler.version}."


def invariance_table(leads: list[Lead]) -> str:
    design = cut_after(load_design("adaptive", input_bits=16), "beats")
    usual = design_beats(design, leads)
    runs = {"as recorded": usual}
    for name, change in tqdm(CHANGES.items(), desc="changes"):
        runs[name] = [run_design(design, change(lead.signal_mv)).beats for lead in leads]
    for fs in tqdm(RATES_HZ, desc="rates"):
        at_rate = design.replace({"sample_rate_hz": fs})
        found = (run_design(at_rate, resample(lead.signal_mv, FS, fs)).beats for lead in leads)
        runs[f"at {fs:,} Hz"] = [np.rint(beats * FS / fs).astype(np.int64) for beats in found]

    rows = [[name, *percentages(leads, beats)] for name, beats in runs.items()]
    below_200 = sum(lead.name < "200" for lead in leads)
    for name, part in (("not fitted to", slice(1, None, 2)), ("from 200 up", slice(below_200, None))):
        rows.append([f"as recorded, the records {name}", *percentages(leads[part], usual[part])])
    return tabulate(rows, ["The ECG", "Se %", "+P %"], "github", disable_numparse=True)


def logic_table(leads: list[Lead]) -> str:
    signal_mv = next(lead.signal_mv for lead in leads if lead.name == COST_RECORD)
    columns = {}
    for fs in (FS, 1000):
        design = load_design("detector", sample_rate_hz=fs)
        logic = measure_logic(design)
        cells = {"Logic: clocks a sample": str(logic.clocks_per_sample)}
        for family, cost in logic.families.items():
            figures = f"{cost.luts}, {cost.flip_flops}, {cost.multipliers}"
            cells[f"{FAMILY_NAMES[family]}: LUTs, flip-flops, multiplier blocks"] = figures
        cells["Share of an iCE40 UP5K, at most"] = f"{100 * logic.up5k_share:.0f} %"
        mean, worst, state, code = cost_cells(cut_after(design, "beats"), resample(signal_mv, FS, fs))
        cells["MSP430: cycles a sample, mean and worst"] = f"{mean} and {worst}"
        cells["MSP430: bytes of code and of state"] = f"{code} and {state}"
        columns[f"{fs:,} Hz"] = cells
    rows = [[label, *(column[label] for column in columns.values())] for label in cells]
    table = tabulate(rows, ["`detector`", *columns], "github", disable_numparse=True)
    return f"{table}\n\nCells are by {logic.toolchain_version}."


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    both = [read_leads(Path(sys.argv[1]), channel) for channel in (0, 1)]
    replace_table("detectors.md", "invariance", invariance_table(both[0]))
    replace_table("detectors.md", "logic", logic_table(both[0]))
    replace_table("detectors.md", "detectors", comparison_table(both))
