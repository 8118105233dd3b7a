"""Sorts what Frama-C could not prove, and finds the stage and line of each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from isoline.codegen.emit.library import Library
from isoline.codegen.verify.frama_c import Unproved

Category: TypeAlias = Literal["memory", "overflow"]

_OVERFLOWS = {
    "signed_overflow": "signed overflow",
    "signed_downcast": "narrowing",
    "float_to_int": "float out of an integer's range",
    "is_nan_or_infinite": "infinite or NaN",
}
_OTHERS = {
    "index_bound": "index",
    "mem_access": "memory access",
    "initialization": "uninitialised read",
    "division_by_zero": "division by zero",
    "bool_value": "invalid bool",
    "ptr_comparison": "pointer comparison",
    "user assertion": "assertion",
}


@dataclass(frozen=True)
class Alarm:
    """A line on which a fault of one category could not be ruled out. It need not be real."""

    category: Category
    kind: str
    stage: str  # or "helpers", "public functions" or "blocks"
    function: str
    file: str
    line: int
    source: str
    conditions: tuple[str, ...]  # what Frama-C could not show, in ACSL
    int_bits: tuple[int, ...]

    def __str__(self) -> str:
        widths = " and ".join(map(str, self.int_bits))
        return f"{self.file}:{self.line}: {self.stage}: {self.kind} ({widths}-bit int)\n    {self.source}"


def sort_alarms(
    library: Library, files: Mapping[str, str], by_int_bits: Mapping[int, list[Unproved]]
) -> tuple[Alarm, ...]:
    """One alarm for each line and category: what overflows a 16-bit int is a narrowing with a 32-bit one."""
    groups: dict[tuple[str, int, str, Category], list[tuple[str, str, int]]] = {}
    for bits, found in by_int_bits.items():
        for one in found:
            category: Category = "overflow" if one.kind in _OVERFLOWS else "memory"
            kind = (_OVERFLOWS | _OTHERS).get(one.kind, one.kind.replace("_", " "))
            place = (one.file, one.line, one.function, category)
            groups.setdefault(place, []).append((kind, one.condition, bits))
    alarms = []
    for (file, line, function, category), members in sorted(groups.items()):
        lines = files.get(file, "").splitlines()[:line]
        stage = _stage_at(lines) if file in library.files else "public functions"
        kinds, conditions, widths = (tuple(dict.fromkeys(column)) for column in zip(*members, strict=True))
        source = lines[-1].strip() if lines else ""
        alarms.append(
            Alarm(category, ", ".join(kinds), stage, function, file, line, source, conditions, widths)
        )
    return tuple(alarms)


def _stage_at(lines: list[str]) -> str:
    """The title of the last heading."""
    titles = re.findall(r"(?m)^/\* ---- (.+?) -+ \*/$", "\n".join(lines))
    return str(titles[-1]) if titles else "helpers"
