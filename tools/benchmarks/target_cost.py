"""Cycles and memory on the virtual board, over whole records."""

import functools
import itertools

import click
import numpy as np

from benchmarks import DESIGNS, markdown
from isoline.codegen.design import load_design
from isoline.codegen.targets.leads import rows_to_counts
from isoline.codegen.targets.toolchain import find_toolchain
from isoline.cost import BlockCost, LibraryCost, measure_blocks, measure_design
from isoline.cost.cortex import CORTEX_TARGETS, count_instructions
from isoline.cost.measurement import firmware_ram_bytes
from isoline.records import read_record

RECORDS = ("100", "203")
COMPILERS = ("gcc", "clang")
BUILDS = list(itertools.product(DESIGNS, ("fixed", "float32"), COMPILERS))

# O. Guven, PhD thesis, 2016: software floats at 16 MHz.
PUBLISHED = ["published", "float", ""]
PUBLISHED_MEAN_CYCLES = 10_762
PUBLISHED_DECIMATED_CYCLES = 22_456
PUBLISHED_RAM_BYTES = 698


# GCC's floats are so slow that whole records would take most of the benchmark's time.
_STOCK_SECONDS = 120
_LEADS = 12
_DEVICE_SECONDS = 300  # where the Python model or many leads would take long


@functools.cache
def _cost(name: str, arithmetic: str, compiler: str, record: str, *, stock: bool = False) -> LibraryCost:
    click.echo(f"record {record}: {name}, {arithmetic}, {compiler}", err=True)
    design = load_design(name, arithmetic=arithmetic)
    length = round(_STOCK_SECONDS * design.sample_rate_hz) if stock else None
    counts, invalid = design.to_counts(read_record(f"mitdb/{record}").signal_mv[:length])
    return measure_design(design, counts, compiler, invalid, stock_floats=stock)


@functools.cache
def _block_cost(name: str, arithmetic: str, compiler: str, record: str) -> BlockCost:
    design = load_design(name, arithmetic=arithmetic)
    counts, invalid = design.to_counts(read_record(f"mitdb/{record}").signal_mv)
    return measure_blocks(design, counts, compiler, invalid)


def devices_table() -> str:
    """The default design by steps and in blocks, on each processor and with many leads."""
    design = load_design()
    length = round(_DEVICE_SECONDS * design.sample_rate_hz)
    figures: dict[str, list[str]] = {}
    for record in RECORDS:
        both = [read_record(f"mitdb/{record}", lead).signal_mv[:length] for lead in (0, 1)]
        counts, invalid = rows_to_counts(design, np.array(both))
        for compiler in COMPILERS:
            costs = (cost(design.name, "fixed", compiler, record) for cost in (_cost, _block_cost))
            figures.setdefault(f"MSP430 cycles, {compiler}", []).extend(
                f"{c.cycles_mean:,.0f}" for c in costs
            )
        for target in CORTEX_TARGETS:
            cost = count_instructions(design, counts[0], target, invalid[0])
            if cost.first_mismatch:
                raise click.ClickException(f"the {target} differs from the model at {cost.first_mismatch}")
            means = cost.instructions_mean, cost.block_instructions_mean
            figures.setdefault(f"{target} instructions", []).extend(f"{mean:,.0f}" for mean in means)
        leads = np.tile(counts, (_LEADS // 2, 1))
        for compiler in COMPILERS:
            steps = [measure_design(design, rows, compiler).cycles_mean for rows in (leads, leads[0])]
            blocks = [measure_blocks(design, rows, compiler).cycles_mean for rows in (leads, leads[0])]
            shares = [f"{together / _LEADS / alone:.2f}" for together, alone in (steps, blocks)]
            figures.setdefault(f"Each of {_LEADS} leads against one alone, {compiler}", []).extend(shares)
    headers = [f"{way}, {record}" for record in RECORDS for way in ("Steps", "Blocks")]
    table = markdown(["A sample", *headers], [[label, *row] for label, row in figures.items()])
    return (
        f"{table}\n\n`{design.name}` in fixed point. The Cortex-M and {_LEADS}-lead rows are for the first "
        f"{_DEVICE_SECONDS} s. The leads are the record's two,\nrepeated."
    )


def cycles_table() -> str:
    def row(labels: list[str], costs: list[LibraryCost]) -> list[str]:
        means = [cost.cycles_mean for cost in costs]
        return [
            *labels,
            *(f"{mean:,.0f}" for mean in means),
            f"{max(cost.cycles_p99 for cost in costs):,}",
            f"{max(cost.cycles_max for cost in costs):,}",
            f"{PUBLISHED_MEAN_CYCLES / max(means):.1f}",
        ]

    rows = [row(list(build), [_cost(*build, record) for record in RECORDS]) for build in BUILDS]
    stock = [_cost("classic", "float32", "gcc", record, stock=True) for record in RECORDS]
    rows.append(row(["classic", "float32", "gcc, its stock floats"], stock))
    rows.append(
        [*PUBLISHED, *[f"{PUBLISHED_MEAN_CYCLES:,}"] * 2, "", f"{PUBLISHED_DECIMATED_CYCLES:,}", "1.0"]
    )
    means = [f"Mean, {record}" for record in RECORDS]
    table = markdown(["Design", "Arithmetic", "Compiler", *means, "99 %", "Worst", "Times fewer"], rows, 3)
    return f"{table}\n\nCompilers: {'; '.join(find_toolchain(name).version for name in COMPILERS)}."


def memory_table() -> str:
    rows = []
    for name, arithmetic, compiler in BUILDS:
        costs = [_cost(name, arithmetic, compiler, record) for record in RECORDS]
        cost = max(costs, key=lambda cost: cost.stack_bytes)
        blocks = [_block_cost(name, arithmetic, compiler, record) for record in RECORDS]
        stack_bytes = max(cost.stack_bytes, *(path.stack_bytes for path in blocks))
        ram = firmware_ram_bytes(load_design(name, arithmetic=arithmetic), compiler, stack_bytes)
        sizes = [
            cost.code_bytes,
            blocks[0].code_bytes,
            cost.constant_bytes,
            cost.runtime_bytes,
            cost.state_bytes,
        ]
        sizes += [cost.delay_line_bytes, cost.stack_bytes, ram]
        home = "FRAM" if cost.struct_in_fram else "RAM"
        rows.append([name, arithmetic, compiler, *(f"{size:,}" for size in sizes), home])
    rows.append([*PUBLISHED, "", "", "", "", "", "none", "", f"{PUBLISHED_RAM_BYTES:,}", "RAM"])
    headers = ["Code", "Block code", "Constants", "Helpers", "State", "Delay line", "Stack"]
    headers += ["Firmware RAM", "Struct in"]
    return markdown(["Design", "Arithmetic", "Compiler", *headers], rows, 3)
