"""Brings the table of a design file from any earlier version of the format to the present one."""

from collections.abc import Callable, Sequence
from typing import Any

from isoline.codegen.design.adaptive_migration import fold_adaptive_stages
from isoline.models.core.stage import DesignError

FORMAT_VERSION = 2

FileTable = dict[str, Any]

# Budgets of the first presets that have risen, as (then, now), under a stage type that tells the preset.
_RISEN_BUDGETS = {
    "wavelet_decimating": {
        "cycles_mean": (330, 400),
        "cycles_max": (3000, 3400),
        "state_bytes": (400, 600),
        "code_bytes": (6500, 8400),
    },
    "adaptive_baseline": {
        "cycles_mean": (300, 360),
        "cycles_max": (2000, 2400),
        "state_bytes": (400, 560),
        "code_bytes": (6144, 8192),
    },
    "interpolator": {"cycles_max": (2000, 2200), "code_bytes": (4096, 4352)},
}


def format_version(table: FileTable) -> int:
    """A file that names no version is of the first, which did not ask for one."""
    version = table.get("version", 1)
    if type(version) is not int:
        raise DesignError(f"version is {version!r}; write a whole number, without quotes")
    if not 1 <= version <= FORMAT_VERSION:
        raise DesignError(
            f"version is {version!r}, and this release reads versions 1 to {FORMAT_VERSION}; "
            "a file from a later release needs a later Isoline"
        )
    return version


def migrate(table: FileTable, inherited: Sequence[FileTable] = ()) -> FileTable:
    """One file's own table, before it is merged over the design that it extends.

    `inherited` holds that design's stages, which are of the present version already.
    """
    for version in range(format_version(table), FORMAT_VERSION):
        for step in _STEPS_FROM[version]:
            table = step(table, inherited)
    return table | {"version": FORMAT_VERSION}


def _follow_preset_budgets(table: FileTable, inherited: Sequence[FileTable]) -> FileTable:
    """A file that only spells out its preset's budgets gets today's. Others are the user's, and stay."""
    budgets = table.get("budgets")
    types = [entry.get("type") for entry in table.get("stages", ()) if isinstance(entry, dict)]
    risen = next((keys for kind, keys in _RISEN_BUDGETS.items() if kind in types), None)
    if risen is None or not isinstance(budgets, dict):
        return table
    raised = {key: now for key, (then, now) in risen.items() if budgets.get(key) == then}
    return table | {"budgets": budgets | raised}


def _allow_unused_stages(table: FileTable, inherited: Sequence[FileTable]) -> FileTable:
    """Version 1 took stages that reach nothing. Loading narrows this list to those that do."""
    entries = [entry for entry in (*inherited, *table.get("stages", ())) if isinstance(entry, dict)]
    return table | {"allow_unused": [entry["name"] for entry in entries if "name" in entry]}


# What leads from each version to the next, in order. A step that renames stages goes ahead of the last.
_STEPS_FROM: dict[int, list[Callable[[FileTable, Sequence[FileTable]], FileTable]]] = {
    1: [fold_adaptive_stages, _follow_preset_budgets, _allow_unused_stages],
}
