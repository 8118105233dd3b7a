"""Designs: their files, presets and migrations."""

from isoline.codegen.design.files import preset_names
from isoline.codegen.design.migrations import FORMAT_VERSION
from isoline.codegen.design.schema import (
    DEFAULT_DESIGN,
    Budgets,
    Design,
    DesignSource,
    Outputs,
    ParsedTable,
    is_preset,
    load_design,
    with_options,
    with_stages,
)
from isoline.models.core.registry import StageFolders
from isoline.models.core.stage import DesignError, DesignWarning

__all__ = [
    "DEFAULT_DESIGN",
    "FORMAT_VERSION",
    "Budgets",
    "Design",
    "DesignError",
    "DesignSource",
    "DesignWarning",
    "Outputs",
    "ParsedTable",
    "StageFolders",
    "is_preset",
    "load_design",
    "preset_names",
    "with_options",
    "with_stages",
]
