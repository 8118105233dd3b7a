"""Names of earlier releases whose successors take or return something else, as adapters over those.

`_old_modules` puts each into its module when that is imported. Nothing in Isoline calls them.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

if TYPE_CHECKING:
    from isoline.evaluation.contenders import Contender
    from isoline.evaluation.scores import ScoredRecord
    from isoline.records.recording import Floats
    from isoline.records.time_stamps import Positions

_Adapter = TypeVar("_Adapter", bound=Callable[..., object])

ADAPTERS: dict[str, dict[str, object]] = {}
"""By module and name. Where the module still has a class of that name, it gets the members it lacks."""


def _in(module: str) -> Callable[[_Adapter], _Adapter]:
    def register(adapter: _Adapter) -> _Adapter:
        ADAPTERS.setdefault(f"isoline.{module}", {})[adapter.__name__] = adapter
        return adapter

    return register


@_in("records.time_stamps")
@dataclass(frozen=True)
class Grid:
    period: float
    uncertainty: float
    positions: "Positions"

    def rate(self, seconds_per_unit: float) -> float:
        from isoline.records.time_stamps import SampleGrid

        no_gaps = self.positions[:0]
        return SampleGrid(self.period, self.uncertainty, no_gaps, no_gaps).rate(seconds_per_unit)


@_in("records.time_stamps")
def fit_grid(stamps: "Floats") -> Grid:
    import numpy as np

    from isoline.records.recording import Channel, array_reader
    from isoline.records.time_stamps import fit_stamps

    grid = fit_stamps(Channel("time", len(stamps), array_reader(stamps)))
    steps = np.ones(len(stamps), dtype=np.int64)
    steps[grid.gap_rows] += grid.gap_sizes
    return Grid(grid.period, grid.uncertainty, np.cumsum(steps) - 1)


@_in("records.time_stamps")
def with_gaps(
    read: Callable[[int, int], "Floats"], starts: "Positions", samples_each: int = 1
) -> Callable[[int, int], "Floats"]:
    import numpy as np

    from isoline.records.time_stamps import insert_gaps

    # A last gap, without end, stands for what lies beyond the rows.
    sizes = np.append(np.diff(starts, prepend=-samples_each) - samples_each, 2**60)
    return insert_gaps(read, np.arange(len(sizes)) * samples_each, sizes)


@_in("records.text.decoding")
def decode_lines(content: bytes, name: str) -> list[str]:
    from isoline.records.text.decoding import decode_blocks

    return re.split(r"\r+\n?|\n", "".join(decode_blocks(iter([content]), name)).rstrip("\x00\x1a"))


@_in("records.text.layout")
@dataclass(frozen=True)
class Table:
    preamble: list[str]
    separator: str
    kinds: list[str]
    columns: list[Sequence[str]]
    line_numbers: "Positions"
    notes: list[str]


@_in("records.text.layout")
def find_table(lines: list[str], name: str) -> Table:
    import numpy as np

    from isoline.records.text.layout import open_table

    table = open_table(iter([list(lines)]), name)
    blocks = list(table.blocks)
    columns: list[Any] = [
        np.array([cell for rows in blocks for cell in rows.columns[at]], dtype=np.dtypes.StringDType())
        for at in range(len(table.kinds))
    ]
    line_numbers = np.concatenate([np.empty(0, np.int64), *(rows.line_numbers for rows in blocks)])
    return Table(table.preamble, table.separator, table.kinds, columns, line_numbers, table.notes)


@_in("records.wfdb_reader")
def read_header(base: Path) -> Any:
    """The wfdb package's record. It drops what is not ASCII, so the units come from our own parser."""
    import wfdb

    from isoline.records.recording import reading
    from isoline.records.wfdb_header import parse_header

    ours = parse_header(base)
    with reading(str(ours.path), "in WFDB format"):
        header = wfdb.rdheader(str(base))
    if ours.signals:
        header.units = [signal.unit for signal in ours.signals]
    return header


@_in("records.wfdb_reader")
def named_files(header: Any) -> list[str]:
    names, suffix = (header.seg_name, ".hea") if hasattr(header, "seg_name") else (header.file_name, "")
    return [name + suffix for name in dict.fromkeys(names or []) if name != "~"]


@_in("evaluation.sweep.tasks")
def score_points(record: "ScoredRecord", contenders: Sequence["Contender"]) -> list[dict[str, float] | str]:
    from isoline.evaluation.sweep.tasks import score_batch

    return [one if isinstance(one, str) else one.scores for one in score_batch(record, contenders)]


@_in("models.filters.biquads")
class Biquads:
    holds = property(lambda self: self.spells.holds)
    primes = property(lambda self: self.blocks_dc and not self.flags_start)


@_in("models.detectors.curvature.qrs_peaks")
class QrsPeaks:
    class _Clear:
        def __get__(self, *_: object) -> int:
            from isoline.models.detectors.curvature.qrs_decision import QrsDecision

            return QrsDecision.CLEAR

    CLEAR = _Clear()
    contrast = property(lambda self: self.measure_contrast())


class _Retired(type):
    """Can be imported, and explains itself at any use."""

    def _refuse(cls, *_: object, **__: object) -> NoReturn:
        raise RuntimeError(
            f"{cls.__module__}.{cls.__name__} was a part of the first adaptive algorithm, whose seven stages "
            "are now the one stage type 'adaptive_baseline'. See 'Upgrade' in docs/python.md"
        )

    __call__ = __instancecheck__ = _refuse

    def __getattr__(cls, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        cls._refuse()


# Today's algorithm has parts of some of these names, but they are no stages and work differently.
RETIRED = {
    module: {name: _Retired(name, (), {"__module__": module}) for name in names.split()}
    for module, names in {
        "isoline.models.beat_classes": "BeatClass BeatClasses",
        "isoline.models.beat_template": "BeatTemplate Slot Template "
        "DIVIDING IDLE MEASURING UPDATING WEIGHING",
        "isoline.models.knot_line": "KnotLine",
        "isoline.models.knot_planner": "KnotPlanner INVALID NO_KNOT PASSED READ",
        "isoline.models.knot_reader": "KnotReader",
        "isoline.models.knot_smoother": "Knot KnotSmoother",
        "isoline.models.level_format": "LevelFormat",
    }.items()
}
