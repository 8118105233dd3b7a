"""Run Frama-C on a design's C, for every input sequence."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from isoline.codegen.design import Design, DesignSource, StageFolders, load_design
from isoline.codegen.emit.library import generate_library
from isoline.codegen.verify.alarms import Alarm, Category, sort_alarms
from isoline.codegen.verify.frama_c import INT_BITS, Unproved, analyse, find_frama_c
from isoline.codegen.verify.harness import LONGEST_BLOCK, write_harness
from isoline.records.display import Displayed

TIMEOUT_S = 1800.0

_CLAIMS: dict[Category, str] = {
    "memory": "bad index, pointer, shift or division, or uninitialised read",
    "overflow": "overflow of signed or float arithmetic, or in a cast to a signed type",
}
_NOT_COVERED = (
    "the MSP430 assembly, which is tested against the portable C that is analysed here",
    "unsigned arithmetic and casts to unsigned types, which wrap by definition; `verify` tests them",
    f"blocks of over {LONGEST_BLOCK} samples, or with a sample outside the input range (a step may have one)",
    "that a block stays within its own count, rather than within buffers of the longest block's size",
)


@dataclass(frozen=True)
class Proof(Displayed):
    """What Frama-C could not rule out. Lines are those of the files that `generate` writes."""

    design: Design
    prover: str
    functions: tuple[str, ...]  # the public ones that were analysed
    alarms: tuple[Alarm, ...]
    not_covered: tuple[str, ...]

    @property
    def unproved_memory(self) -> int:
        """Alarms of indices, pointers, shifts, divisions, initialisation and assertions."""
        return len(self._of("memory"))

    @property
    def unproved_overflow(self) -> int:
        """Alarms of overflow and narrowing."""
        return len(self._of("overflow"))

    @property
    def passed(self) -> bool:
        return not self.unproved_memory and not self.unproved_overflow

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        widths = "- and ".join(map(str, INT_BITS))
        lines = [f"{self.prover}, for any input and {widths}-bit int: {', '.join(self.functions)}"]
        for category, fault in _CLAIMS.items():
            if alarms := self._of(category):
                lines += ["", f"Not proved on {len(alarms)} line(s): no {fault}.", *map(str, alarms)]
            else:
                # Eva goes on from an alarm as if the fault had not happened.
                unless = "" if not self.alarms else ", as long as no fault listed here happens"
                lines += ["", f"Proved{unless}: no {fault}."]
        return "\n".join([*lines, "", "Not covered:", *(f"- {gap}" for gap in self.not_covered)])

    def _of(self, category: Category) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.category == category]

    def _facts(self) -> dict[str, object]:
        counts = ("unproved_memory", "unproved_overflow")
        return {"design": self.design.name, **{name: getattr(self, name) for name in counts}}


def prove(
    design: DesignSource | None = None, *, stages: StageFolders | None = None, timeout_s: float = TIMEOUT_S
) -> Proof:
    """Look for undefined behaviour and overflow in the generated C, over all inputs, with Frama-C's Eva.

    Args:
        design: A preset's name, a design file or a `Design`.
        stages: A folder of your own stages, or several.
        timeout_s: How long Frama-C may take.
    """
    if not 0 < timeout_s <= 10**6:
        raise ValueError(f"timeout_s must be above 0 and at most 1,000,000, not {timeout_s!r}")
    chosen = load_design(design, stages=stages)
    program, version = find_frama_c()
    library = generate_library(chosen)
    harness = write_harness(library)

    def unproved(int_bits: int) -> list[Unproved]:
        return analyse(program, harness, library.prefix, int_bits, timeout_s)

    with ThreadPoolExecutor() as pool:
        found = dict(zip(INT_BITS, pool.map(unproved, INT_BITS), strict=True))
    alarms = sort_alarms(library, harness.files, found)
    gaps = [*_NOT_COVERED, *(f"{name}, whose arguments are not known" for name in harness.not_called)]
    if chosen.multi_lead:
        gaps.append("more than two leads in one block")
    return Proof(chosen, f"Frama-C {version}", harness.called, alarms, tuple(gaps))
