"""A design: the validated description from which the models and every constant of the C are derived."""

import bisect
import difflib
import functools
import math
import os
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal, SupportsIndex, TypeGuard, TypeVar, overload

import numpy as np
import tomli_w
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, PositiveInt, SerializeAsAny, ValidationError

from isoline.codegen.design.adaptive_migration import renamed_changes
from isoline.codegen.design.cleanup import cleanup_changes
from isoline.codegen.design.files import apply_changes, budgets_from_preset, preset_names, read_design_table
from isoline.codegen.design.migrations import FORMAT_VERSION, migrate
from isoline.codegen.design.names import check_names
from isoline.codegen.design.released import Origin, released_hash, released_table
from isoline.models.core.graph import Graph
from isoline.models.core.pipeline import Pipeline
from isoline.models.core.registry import BUILT_IN, StageFolders, StageTypes
from isoline.models.core.stage import DesignError, DesignWarning, StageParameters, Table
from isoline.models.core.wiring import Wiring
from isoline.models.core.words import integer_bits

DEFAULT_DESIGN = "adaptive"

_MOST_INPUT_BITS = 24
_COST_KEYS = ("sample_rate_hz", "gain", "input_bits", "arithmetic", "latency_s")
_AMPLE_LATENCIES_S = (1.5, 4.0, 8.0)


class Outputs(Table):
    """The stages whose signals become the outputs."""

    baseline: str = "baseline"  # the stage that gives the baseline
    cleaned: str = "cleaned"  # the stage that gives the cleaned signal


class Budgets(Table):
    """Limits that `isoline measure` enforces."""

    cycles_mean: PositiveInt | None = None
    cycles_max: PositiveInt | None = None
    state_bytes: PositiveInt | None = None
    code_bytes: PositiveInt | None = None
    stack_bytes: PositiveInt | None = None
    ram_bytes: PositiveInt | None = None
    block_cycles_mean: PositiveInt | None = None
    block_code_bytes: PositiveInt | None = None
    cycles_bound: PositiveInt | None = None
    stack_bound_bytes: PositiveInt | None = None


class Design(Table):
    """An immutable design. Get one from `load_design`, and a changed copy from `replace`."""

    # The file format; write 2. A file without it is of version 1.
    version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    # For reports and the C's banner. A file's own name by default.
    name: str = Field(pattern=r"^[\w][\w .,+=()-]*$")
    prefix: str = "isoline"  # starts every file, type and function name; no stage may have it as its name
    sample_rate_hz: float = Field(360.0, ge=100, le=2000)  # unless a command reads a record
    gain: float = Field(200.0, ge=10, le=200_000)  # counts per mV
    input_bits: int = Field(12, ge=8, le=_MOST_INPUT_BITS)  # of a signed sample
    arithmetic: Literal["fixed", "float32"] = "fixed"  # samples are integers in both
    latency_s: float = Field(1.5, ge=0, le=30)  # the most that the output may lag
    multi_lead: bool = False  # adds the functions for leads that share one lead's beats
    allow_unused: tuple[str, ...] = ()  # stages that reach nothing, and get a warning instead of an error
    outputs: Outputs = Outputs()
    budgets: Budgets = Budgets()
    stages: tuple[SerializeAsAny[StageParameters], ...] = Field(min_length=1)
    # No key of the file, which so cannot name code to run. It counts when designs are compared.
    _types: StageTypes = BUILT_IN
    _origin: Origin = Origin()

    hash_of_c: ClassVar[Callable[["Design"], int]]  # given by isoline.codegen

    @property
    def has_own_stages(self) -> bool:
        return any(self._types.own(entry.type) for entry in self.stages)

    @property
    def input_range(self) -> tuple[int, int]:
        limit = 1 << (self.input_bits - 1)
        return -limit, limit - 1

    @property
    def design_hash(self) -> int:
        """32 bits that follow the generated C, apart from its comments, its prefix and `<prefix>_follow`."""
        return Design.hash_of_c(self)

    def as_first_released(self, firmware_hash: int) -> "Design | None":
        """This design with the first release's settings, if that release gave its firmware this hash."""
        origin = self._origin if self._origin.source else Origin().then(self._table())
        try:
            table = released_table(origin)
        except (DesignError, OSError):  # that release could not have loaded it
            return None
        if released_hash(table) != firmware_hash:
            return None
        return _validated(table, f"design {self.name!r}", BUILT_IN, self.allow_unused)

    def describe(self) -> str:
        return f"{self.name} ({self.arithmetic}, {self.sample_rate_hz:g} Hz, hash {self.design_hash:08X})"

    def __repr__(self) -> str:
        settings = f"{self.arithmetic}, {self.sample_rate_hz:g} Hz, {self.input_bits} bits"
        return f"<Design {self.name}: {settings} at {self.gain:g} per mV, {len(self.stages)} stages>"

    def build_graph(self) -> Graph:
        """The stages, wired together and in their initial state."""
        return Graph(
            self.stages,
            sample_rate_hz=self.sample_rate_hz,
            gain=self.gain,
            input_bits=self.input_bits,
            fixed=self.arithmetic == "fixed",
            latency_s=self.latency_s,
            baseline=self.outputs.baseline,
            cleaned=self.outputs.cleaned,
            types=self._types,
        )

    def build_model(self, leader: Pipeline | None = None) -> Pipeline:
        """The Python reference for one lead."""
        return Pipeline(self.build_graph(), leader)

    def replace(self, changes: Mapping[str, Any]) -> "Design":
        """A copy with other values. Keys are as in the file, or `<stage or table>.<key>`.

        As in a file, a stage that reaches nothing is an error if `changes` give "version" as 2, and
        otherwise a warning: programs written for the first release may hold such a stage.
        """
        return self._changed(changes, self._types)

    def without_stale_budgets(self, leads: int = 1) -> "Design":
        """A preset's budgets are for one lead, its settings and stages. Others lift all but the user's."""
        if self._origin.preset is None:
            return self
        preset = load_design(self._origin.preset)
        ours, theirs = (
            [*(getattr(one, key) for key in _COST_KEYS), *(entry.type for entry in one.stages)]
            for one in (self, preset)
        )
        changed = {key for changes in self._origin.changes for key in changes}
        if (ours == theirs and leads == 1) or "budgets" in changed:
            return self
        own = self._origin.own_budgets | {key.removeprefix("budgets.") for key in changed}
        return self.model_copy(update={"budgets": Budgets(**self.budgets.model_dump(include=set(own)))})

    def to_toml(self) -> str:
        """The text of a design file that stands alone."""
        table = self._table()
        entries = table.pop("stages")
        return tomli_w.dumps(table) + "".join(f"\n[[stages]]\n{tomli_w.dumps(entry)}" for entry in entries)

    def check_range(self, signal_mv: NDArray[np.float64], first_sample: int = 0) -> None:
        """Refuse a signal, or the block of one from `first_sample` on, that the input cannot hold."""
        if signal_mv.size == 0:
            return
        low, high = self.input_range
        least, most = (np.rint(end.reduce(signal_mv, axis=None) * self.gain) for end in (np.fmin, np.fmax))
        if not (least < low or most > high):
            return
        worst = int(np.nanargmin(signal_mv) if low - least > most - high else np.nanargmax(signal_mv))
        index = first_sample + worst
        bits = integer_bits(int(least), int(most)) if np.isfinite([least, most]).all() else math.inf
        if bits <= _MOST_INPUT_BITS:
            advice = f"check that it is in mV, then give --input-bits {bits} (input_bits) or a lower gain"
        else:
            advice = "check that it is in mV, and write NaN where a value stands for a missing sample"
        raise ValueError(
            f"the signal reaches {signal_mv.flat[worst]:g} mV at sample {index} "
            f"({index / self.sample_rate_hz:.3f} s), but design {self.name!r} takes {low / self.gain:g} to "
            f"{high / self.gain:g} mV ({self.input_bits} bits at {self.gain:g} counts per mV); {advice}"
        )

    def to_counts(self, signal_mv: ArrayLike) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
        """Round a signal to counts. A missing sample repeats the one before it and is flagged invalid."""
        signal = np.asarray(signal_mv, dtype=np.float64)
        self.check_range(signal)
        invalid = np.isnan(signal)
        counts = np.rint(np.where(invalid, 0.0, signal) * self.gain).astype(np.int32)
        latest_valid = np.maximum.accumulate(np.where(invalid, 0, np.arange(len(signal))))
        return counts[latest_valid], invalid

    def _changed(self, changes: Mapping[str, Any], types: StageTypes) -> "Design":
        table = self._table()
        apply_changes(table, renamed_changes(changes, table["stages"]))
        design = _validated(table, f"design {self.name!r}", types, self.allow_unused, "version" in changes)
        design._origin = self._origin.then(_plain(dict(changes)))
        return design

    def _table(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude=None if self.allow_unused else {"allow_unused"})

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        if not self.has_own_stages:
            return super().__reduce_ex__(protocol)
        # Another process cannot import a user's classes by name, so it is sent their source.
        return _validated, (self._table(), f"design {self.name!r}", self._types, self.allow_unused)


DesignSource = str | os.PathLike[str] | Design


@dataclass(frozen=True)
class _Request:
    """A preset or a file, with what `load_design` is to add to it. It passes for a path."""

    source: str | Path
    types: StageTypes = BUILT_IN
    options: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __fspath__(self) -> str:
        return os.fspath(self.source)


def _as_request(source: str | os.PathLike[str]) -> _Request:
    if isinstance(source, _Request):
        return source
    return _Request(source if isinstance(source, str) else Path(source))


def is_preset(source: DesignSource) -> TypeGuard[str | _Request]:
    """Whether it is a preset's name, with or without `with_options`. A `Path` is always a file."""
    name = source.source if isinstance(source, _Request) else source
    return isinstance(name, str) and name in preset_names()


@overload
def with_stages(source: DesignSource, stages: StageFolders | None) -> DesignSource: ...
@overload
def with_stages(source: None, stages: StageFolders | None) -> None: ...
def with_stages(source: DesignSource | None, stages: StageFolders | None) -> DesignSource | None:
    """`source`, such that `load_design` finds the stages in these folders. A file still passes for a path."""
    types = StageTypes.read(stages)
    if not types.folders or source is None or is_preset(source):
        return source
    if isinstance(source, Design):
        return load_design(source, stages=stages)
    request = _as_request(source)
    return _Request(request.source, types.over(request.types), request.options)


def with_options(source: str | os.PathLike[str], options: Mapping[str, float]) -> str | os.PathLike[str]:
    """`source`, such that `load_design` takes these for its `notch_hz`, `lowpass_hz` and `latency_s`."""
    request = _as_request(source)
    return _Request(request.source, request.types, options) if options else source


def _types_of(source: DesignSource | None) -> StageTypes:
    if isinstance(source, _Request):
        return source.types
    return source._types if isinstance(source, Design) else BUILT_IN


def load_design(
    source: DesignSource | None = None,
    *,
    sample_rate_hz: float | None = None,
    gain: float | None = None,
    arithmetic: str | None = None,
    input_bits: int | None = None,
    stages: StageFolders | None = None,
    latency_s: float | None = None,
    notch_hz: float | None = None,
    lowpass_hz: float | None = None,
) -> Design:
    """Load a preset by name, or a design file, with any of its settings overridden.

    `stages` is a folder of your own stages, or several. The design keeps them as they are now.
    `notch_hz` and `lowpass_hz` filter the cleaned output.
    """
    types = StageTypes.read(stages).over(_types_of(source))
    options: dict[str, Any] = {}
    if isinstance(source, _Request):
        options, source = dict(source.options), source.source
    given = {
        "sample_rate_hz": sample_rate_hz,
        "gain": gain,
        "arithmetic": arithmetic,
        "input_bits": input_bits,
        "latency_s": latency_s,
        "notch_hz": notch_hz,
        "lowpass_hz": lowpass_hz,
    }
    overrides = options | {key: value for key, value in given.items() if value is not None}
    filters: dict[str, Any] = {
        key: overrides.pop(key) for key in ("notch_hz", "lowpass_hz") if key in overrides
    }
    if not isinstance(source, Design):
        design = _read(DEFAULT_DESIGN if source is None else source, overrides, types)
    elif overrides or types != source._types:
        design = source._changed(overrides, types)
    else:
        design = source
    return design.replace(cleanup_changes(design._table(), filters)) if filters else design


def _read(source: str | os.PathLike[str], overrides: dict[str, Any], types: StageTypes) -> Design:
    design = _validated(read_design_table(source) | overrides, f"design {os.fspath(source)!r}", types)
    place = str(source) if is_preset(source) else Path(source).absolute()
    design._origin = Origin(place, (_plain(overrides),), *budgets_from_preset(source))
    return design


def _validated(
    table: dict[str, Any],
    origin: str,
    types: StageTypes,
    warned_of: Collection[str] = (),
    strict: bool = True,
) -> Design:
    try:
        table = _plain(migrate(table))
        entries = []
        for entry in table.get("stages", ()):
            types = types.with_installed(_type_of(entry))
            entries.append(_parse_stage(entry, types))
        design = _parse(Design, table | {"stages": tuple(entries)})
        design._types = types
        wiring = _prove(design)
        refused = [name for name in wiring.unused if name not in design.allow_unused]
        if refused and strict:
            raise DesignError(wiring.explain_unused(refused))
    except DesignError as error:
        raise DesignError(f"{origin}: {error}") from error.__cause__
    if news := [name for name in wiring.unused if name not in warned_of]:
        warnings.warn(f"{origin}: {wiring.explain_unused(news)}", DesignWarning, stacklevel=3)
    return design.model_copy(update={"allow_unused": wiring.unused})


@functools.lru_cache(maxsize=256)
def _prove(design: Design) -> Wiring:
    """Build the stages once, so that an impossible value is refused when the design is loaded."""
    check_names(design.prefix, [entry.name for entry in design.stages])
    try:
        graph = design.build_graph()
    except DesignError as error:
        if "latency_s" not in str(error):
            raise
        raise DesignError(_latency_advice(design) or str(error)) from None
    if design.multi_lead:
        graph.follower_nodes()
    return graph.wiring


def _latency_advice(design: Design) -> str | None:
    """Each stage knows only its own minimum, so the design's is found by trial, to 10 ms."""

    def problem(hundredths: int) -> str | None:
        try:
            design.model_copy(update={"latency_s": hundredths / 100}).build_graph()
        except DesignError as error:
            return str(error)
        return None

    longer = (round(100 * ample_s) for ample_s in _AMPLE_LATENCIES_S if ample_s > design.latency_s)
    if (ample := next((one for one in longer if not problem(one)), None)) is None:
        return None
    least = bisect.bisect_left(
        range(ample), True, int(100 * design.latency_s), key=lambda one: not problem(one)
    )
    return (
        f"latency_s is {design.latency_s:g}, and must be at least {least / 100:g} at "
        f"{design.sample_rate_hz:g} Hz (just below that, {problem(least - 1)})"
    )


def _plain(value: Any) -> Any:
    """NumPy values as Python's, and lists as tuples, so that designs can be hashed."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, dict) else value


def _type_of(entry: object) -> str:
    if not isinstance(entry, dict):
        raise DesignError(f"stages must be a list of tables, but holds {entry!r}")
    if not isinstance(entry.get("type"), str):
        raise DesignError(f"stage {entry.get('name')!r}: the key 'type' is missing")
    return str(entry["type"])


def _parse_stage(entry: dict[str, Any], types: StageTypes) -> StageParameters:
    own = types.own(entry["type"])
    try:
        parameters = types.stage_class(entry["type"]).Parameters
        try:
            return _parse(parameters, entry)
        except DesignError:
            raise
        except Exception as error:  # from a validator of the user's
            if own is None:
                raise
            raise own.fault_from(error, "Parameters") from error
    except DesignError as error:
        raise DesignError(f"stage {entry.get('name')!r}: {error}") from error.__cause__


ParsedTable = TypeVar("ParsedTable", bound=Table)


def _parse(kind: type[ParsedTable], table: dict[str, Any]) -> ParsedTable:
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        raise DesignError("; ".join(_explain(kind, problem) for problem in error.errors())) from None


def _explain(kind: Any, problem: Mapping[str, Any]) -> str:
    path = ".".join(map(str, problem["loc"]))
    if problem["type"] == "string_pattern_mismatch":
        return f"{path} may hold letters, digits, spaces and .,+=()- only, but is {problem['input']!r}"
    if problem["type"] == "missing":
        return f"the key {path!r} is missing"
    if problem["type"] == "extra_forbidden":
        for section in problem["loc"][:-1]:
            kind = kind.model_fields[section].annotation
        close = difflib.get_close_matches(problem["loc"][-1], kind.model_fields, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(kind.model_fields)}"
        return f"unknown key {path!r} ({hint})"
    reason = re.sub(r"^(Input|Value error,|String|Tuple) ", "", problem["msg"]).replace("tuple", "list")
    return f"{path} {reason}, but is {problem['input']!r}" if path else reason
