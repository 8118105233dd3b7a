"""Reads presets and design files into plain tables, following `extends`."""

import os
import re
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from isoline.codegen.design.migrations import format_version, migrate
from isoline.codegen.design.text import parse_toml
from isoline.models.core.stage import DesignError

_PRESETS = resources.files("isoline.codegen.design") / "presets"
_PRESET_NAMES = sorted(
    item.name.removesuffix(".toml") for item in _PRESETS.iterdir() if item.name.endswith(".toml")
)


def preset_names() -> list[str]:
    return list(_PRESET_NAMES)


def read_design_table(
    source: str | os.PathLike[str],
    old_presets: Mapping[str, dict[str, Any]] | None = None,
    _children: tuple[Path, ...] = (),
) -> dict[str, Any]:
    """The table of a preset or file, in the present format and merged over the design that it extends.

    With `old_presets` it is read as the release that had those presets read it, with no migration.
    """
    if old_presets and isinstance(source, str) and source in old_presets:
        return old_presets[source]
    if isinstance(source, str) and source in preset_names():
        path, content = Path(source), (_PRESETS / f"{source}.toml").read_bytes()
    else:
        path = _children[-1].parent / source if _children else Path(source)
        if not path.is_file():
            raise DesignError(
                f"{str(path)!r} is neither a design file nor a preset ({', '.join(preset_names())})"
            )
        content = path.read_bytes()
    if path.resolve() in _children:
        raise DesignError(f"design {str(path)!r} extends itself")

    try:
        table = _parse(content)
        table.setdefault("name", re.sub(r"[^\w .+-]|^\W", "_", path.stem))
        parent = table.pop("extends", None)
        if not isinstance(parent, str | None):
            raise DesignError(f"extends must be a preset's name or a file's path, but is {parent!r}")
        base = {} if parent is None else read_design_table(parent, old_presets, (*_children, path.resolve()))
        if not old_presets:
            table = migrate(table, base.get("stages", ()))
        return table if parent is None else _merge(base, table)
    except DesignError as error:
        raise DesignError(f"design {str(path)!r}: {error}") from None


def budgets_from_preset(source: str | os.PathLike[str]) -> tuple[str | None, frozenset[str]]:
    """The preset that a design which has been read goes back to, and the budgets that its files set."""
    own: set[str] = set()
    folder, parent = Path(), source
    while not (isinstance(parent, str) and parent in preset_names()):
        path = folder / parent
        table = _parse(path.read_bytes())
        own.update(table.get("budgets", ()))
        if "extends" not in table:
            return None, frozenset(own)
        folder, parent = path.parent, table["extends"]
    return parent, frozenset(own)


def apply_changes(table: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Set keys that are named as in the file, or `<stage or table>.<key>`."""
    sections = {entry["name"]: entry for entry in table.get("stages", ())}
    sections |= {name: table.setdefault(name, {}) for name in ("outputs", "budgets")}
    for path, value in changes.items():
        section, _, key = path.rpartition(".")
        if section and section not in sections:
            raise DesignError(f"{path}: there is no stage {section!r}; there are {', '.join(sections)}")
        (sections[section] if section else table)[key] = value


def _parse(content: bytes) -> dict[str, Any]:
    table = parse_toml(content)
    format_version(table)  # first, since a later format may differ in all that follows
    entries = table.get("stages", [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise DesignError("stages must be a list of tables, each headed [[stages]] and with a name")
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry.setdefault("name", entry.get("type")), str):
            raise DesignError(f"stage {number} needs a name or a type")
    return table


def _merge(parent: dict[str, Any], child: dict[str, Any]) -> dict[str, Any]:
    stages = list(parent.get("stages", []))

    def position(name: object, key: str) -> int:
        names = [entry["name"] for entry in stages]
        if name not in names:
            raise DesignError(f"{key} names {name!r}, but the stages are {', '.join(names)}")
        return names.index(name)

    removed = child.pop("remove", [])
    for name in removed if isinstance(removed, list) else [removed]:
        del stages[position(name, "remove")]
    for entry in child.pop("stages", []):
        if "before" in entry:
            stages.insert(position(entry.pop("before"), "before"), entry)
        elif "type" in entry and all(entry["name"] != other["name"] for other in stages):
            stages.append(entry)
        else:
            index = position(entry["name"], "a stage without a type")
            same_type = entry.get("type") in (None, stages[index].get("type"))
            stages[index] = stages[index] | entry if same_type else entry

    merged = parent | child | {"stages": stages}
    for key, value in child.items():
        if isinstance(value, dict) and isinstance(parent.get(key), dict):
            merged[key] = parent[key] | value
    return merged
