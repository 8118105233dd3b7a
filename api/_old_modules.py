"""Lets programs import modules by the names that earlier releases gave them, with what they held."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING

from isoline._old_names import ADAPTERS, RETIRED

if TYPE_CHECKING:
    from importlib.abc import Loader

# The old package, the new one, and the modules that went from one to the other ("old:new" if renamed).
_MOVES = (
    ("", "", "coding:compressing scoring:evaluating wavelets:denoising"),
    ("", "cleaning", "file_cleaning:files"),
    ("analysis", "", "compression"),
    ("analysis.compression", "compression", "banks container leads lossless lossy"),
    ("codegen", "codegen.design", "names"),
    ("codegen", "codegen.emit", "c_style coders formats layouts library literals render self_test"),
    (
        "codegen",
        "codegen.targets",
        "cache cross host host_build image native output_folder project toolchain",
    ),
    ("codegen", "codegen.verify", "compare stimulus verification"),
    ("evaluation", "", "cost report:reports"),
    ("evaluation", "evaluation", "score_report:results"),
    ("evaluation", "reports", "plots:before_after table"),
    ("evaluation.cost", "cost", "attribution bench debug_map energy library_cost measurement"),
    ("evaluation.cost", "reports", "presentation:cost"),
    ("evaluation.report", "reports", "charts page spectra trace"),
    ("models", "models.adaptive", "shares"),
    ("models", "models.classic", "flat_knots interpolator knot_queue level_offsets t_wave"),
    ("models", "models.core", "graph pipeline registry stage words"),
    ("models", "models.detectors", "beats"),
    ("models", "models.detectors.curvature", "octaves qrs_apex qrs_decision qrs_filter qrs_peaks"),
    ("models", "models.detectors.pan_tompkins", "qrs_threshold r_locator"),
    ("models", "models.detectors.wavelet", "adaptive_threshold fixed_threshold peak_picker"),
    ("models", "models.detectors.wavelet", "wavelet_decimating wavelet_product"),
    ("models", "models.filters", "biquad_formats biquads block_mean dc_blocker decimator delay_line"),
    ("models", "models.filters", "derivative difference fir_lowpass limiter moving_average ramp squarer"),
)
# Old modules whose names are now spread over several.
_SPLITS = {
    "analysis.signals": "records.signals records.checks",
    "codegen.design_file": "codegen.design.files codegen.design.migrations",
    "evaluation.signals": "records.signals records.checks",
    "evaluation.sweep.plots": "evaluation.sweep.exploration reports.sweep",
    "evaluation.sweep.points": "evaluation.sweep.exploration evaluation.sweep.pareto",
}


def _full_name(package: str, module: str) -> str:
    return ".".join(part for part in ("isoline", package, module) if part)


NEW_NAMES = {
    _full_name(old, module.partition(":")[0]): [_full_name(new, module.rpartition(":")[2])]
    for old, new, modules in _MOVES
    for module in modules.split()
} | {_full_name("", old): [_full_name("", part) for part in parts.split()] for old, parts in _SPLITS.items()}


class _Adapting:
    """Loads a module as the given loader does, and then adds its old names."""

    def __init__(self, loader: "Loader") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> object:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        for name, adapter in ADAPTERS[module.__name__].items():
            if (present := vars(module).setdefault(name, adapter)) is not adapter:
                for member in (one for one in vars(adapter) if one[0] != "_" and not hasattr(present, one)):
                    setattr(present, member, vars(adapter)[member])


class _Redirect:
    """An import hook that answers an old name with the very module that has the new one, or its parts."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if name in ADAPTERS:
            return self._with_adapters(name, path)
        return ModuleSpec(name, self) if name in NEW_NAMES or name in RETIRED else None  # type: ignore[arg-type]

    def _with_adapters(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        others = (finder for finder in sys.meta_path if finder is not self)
        spec = next(filter(None, (finder.find_spec(name, path) for finder in others)), None)
        if spec and spec.loader:
            spec.loader = _Adapting(spec.loader)  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(RETIRED.get(module.__name__, {}))
        parts = [importlib.import_module(name) for name in NEW_NAMES.get(module.__name__, ())]
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]
            return
        for part in parts:
            vars(module).update({name: value for name, value in vars(part).items() if name[0] != "_"})


def install() -> None:
    # A reload of the package would otherwise leave two hooks, each of which asks the other.
    sys.meta_path[:] = [finder for finder in sys.meta_path if type(finder).__module__ != __name__]
    # First in line, or Python would load a second copy of a module whose whole package has moved.
    sys.meta_path.insert(0, _Redirect())
