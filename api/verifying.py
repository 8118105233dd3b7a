"""Test that the generated C equals its Python model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from numpy.typing import ArrayLike

from isoline.codegen.design import Design, DesignSource, StageFolders, load_design
from isoline.codegen.emit.library import generate_library
from isoline.codegen.emit.verilog import generate_logic
from isoline.codegen.targets.host import HostFilter, HostLeads
from isoline.codegen.targets.leads import as_lead_rows, design_for_leads, rows_to_counts
from isoline.codegen.targets.toolchain import Toolchain, find_toolchain
from isoline.codegen.verify.following import Feed, check_leads
from isoline.codegen.verify.logic import check_logic
from isoline.codegen.verify.stimulus import stress_input
from isoline.codegen.verify.verification import Build, Check, check_builds
from isoline.cost import TargetFilter
from isoline.cost.bench import TargetLeads
from isoline.cost.block_cost import BLOCK_SAMPLES
from isoline.records.display import Displayed

TARGETS = ("msp430", "verilog")
_HOST = "host C"


@dataclass(frozen=True)
class Verification(Displayed):
    """One `Check` for each build that was compared with the model."""

    design: Design
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return "\n".join(map(str, self.checks))

    def _facts(self) -> dict[str, object]:
        return {"design": self.design.name, "passed": self.passed, "checks": self.checks}


def verify(
    design: DesignSource | None = None,
    signal_mv: ArrayLike | None = None,
    *,
    toolchain: str | None = "auto",
    progress: Callable[[int, int], object] | None = None,
    stages: StageFolders | None = None,
    timing_lead: int = 0,
    target: str = "msp430",
) -> Verification:
    """Compare the host build and the MSP430 build with the model, stage by stage and bit for bit.

    Args:
        design: A preset's name, a design file or a `Design`.
        signal_mv: One lead at the design's rate, or a column for each. By default, a minute of synthetic
            odd rhythms, mishaps and full-scale abuse.
        toolchain: "auto", "gcc" or "clang" for the build on the virtual board; None checks the host's alone.
        progress: Called with the samples done so far and their total.
        stages: A folder of your own stages, or several.
        timing_lead: The column whose beats all the leads share.
        target: "verilog" simulates the design as logic, in place of both builds of the C.
    """
    if target not in TARGETS:
        raise ValueError(f"unknown target {target!r}; choose from {', '.join(TARGETS)}")
    chosen = load_design(design, stages=stages)
    if signal_mv is None:
        stress, flags = stress_input(chosen)
        counts, invalid, columns = stress[None], flags[None], [0]
    else:
        rows, columns = as_lead_rows(signal_mv, timing_lead)
        counts, invalid = rows_to_counts(chosen, rows)
    if counts.size == 0:
        raise ValueError("the signal has no samples, so there is nothing to compare")
    if target == "verilog":
        if len(columns) > 1:
            raise ValueError(f"logic takes one lead, and the signal has {len(columns)}")
        carried = counts[0].clip(*chosen.input_range)  # the port is no wider
        check = check_logic(generate_logic(chosen), carried, invalid[0], progress=progress)
        return Verification(chosen, (check,))
    chosen = design_for_leads(chosen, len(columns))
    compiler = None if toolchain is None else find_toolchain(toolchain)
    builders: dict[str, Callable[..., Build]] = {_HOST: HostFilter}
    if compiler:
        builders[_target_name(compiler)] = partial(TargetFilter, toolchain=compiler)

    shares = len(columns) > 1 and chosen.multi_lead
    on_their_own = columns[:1] if shares else columns
    length = counts.shape[1]

    def tell(turn: int, done: int, _total: int = 0) -> None:
        if progress:
            progress(turn * length + done, (len(on_their_own) + shares) * length)

    checks = []
    for row, column in enumerate(on_their_own):
        alone = check_builds(
            chosen, counts[row], invalid[row], builders=builders, in_blocks=True, progress=partial(tell, row)
        )
        checks += [replace(c, build=f"{c.build}, lead {column}") if len(columns) > 1 else c for c in alone]
    if shares:
        together = _builds_of_leads(chosen, len(columns), compiler)
        checks += check_leads(chosen, counts, invalid, together, columns, partial(tell, 1))
    return Verification(chosen, tuple(checks))


def _target_name(compiler: Toolchain) -> str:
    return f"MSP430 ({compiler.name}, virtual board)"


def _builds_of_leads(design: Design, leads: int, compiler: Toolchain | None) -> dict[str, Feed]:
    library = generate_library(design)
    builds: dict[str, Feed] = {f"{_HOST}, {leads} leads in blocks": HostLeads(library, leads).run}
    if compiler:
        for way, block_samples in (("by steps", None), ("in blocks", BLOCK_SAMPLES)):
            target = TargetLeads(library, leads, compiler, block_samples=block_samples)
            builds[f"{_target_name(compiler)}, {leads} leads {way}"] = target.run
    return builds
