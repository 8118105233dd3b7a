"""How results show themselves: a short repr, and a table with a glimpse of the signal in a notebook."""

import dataclasses
import html
import textwrap
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LONGEST_VALUE = 48
_GLIMPSE_S = 10
_GLIMPSE_WIDTH, _GLIMPSE_HEIGHT = 600, 80


class Displayed:
    """A base for dataclasses that users get back. A class's own `__str__` is what a notebook shows."""

    def __init_subclass__(cls) -> None:
        # Only a __repr__ in the class itself keeps @dataclass from writing its long one.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def _facts(self) -> Mapping[str, object]:
        """What is shown, by name."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.repr}

    def _glimpse(self) -> tuple[NDArray[np.float64], float | None] | None:
        """A signal to sketch, and its rate."""
        return None

    def __repr__(self) -> str:
        facts = (f"{name}={_brief(value)}" for name, value in self._facts().items() if not _is_empty(value))
        return f"{type(self).__name__}({', '.join(facts)})"

    def __sizeof__(self) -> int:
        """With its signals, since Dask decides by this what to move and what to spill to disk."""
        parts = (value for value in vars(self).values() if isinstance(value, np.ndarray | Displayed))
        return object.__sizeof__(self) + sum(
            getattr(part, "nbytes", 0) or part.__sizeof__() for part in parts
        )

    def _repr_html_(self) -> str:
        title = f"<b>{type(self).__name__}</b>"
        if type(self).__str__ is not object.__str__:
            return f"{title}<pre>{html.escape(str(self))}</pre>"
        cell = '<td style="text-align:left">{}</td>'.format
        rows = (
            f"<tr>{cell(name)}{cell(html.escape(_in_full(value)))}</tr>"
            for name, value in self._facts().items()
            if not _is_empty(value)
        )
        glimpse = self._glimpse()
        return f"{title}<table>{''.join(rows)}</table>{_sketch(*glimpse) if glimpse else ''}"


def _brief(value: Any) -> str:
    """A value in a few words, however large it is."""
    if isinstance(value, np.ndarray):
        return f"<{'×'.join(f'{size:,}' for size in value.shape)} values>"
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, PurePath):
        value = value.name
    if isinstance(value, str):
        return repr(value if len(value) <= _LONGEST_VALUE else f"{value[: _LONGEST_VALUE - 3]}...")
    if isinstance(value, list | tuple | dict):
        items = f"[{', '.join(map(_brief, list(value)[:_LONGEST_VALUE]))}]"
        if len(items) <= _LONGEST_VALUE and all(
            isinstance(item, str | PurePath | int | float) for item in value
        ):
            return items
        return f"<{len(value):,} item{'s' * (len(value) != 1)}>"
    text = repr(value)
    return text if len(text) <= _LONGEST_VALUE else f"<{getattr(value, 'name', type(value).__name__)}>"


def _in_full(value: object) -> str:
    """A notebook has room for texts, such as notes."""
    if isinstance(value, list | tuple) and all(isinstance(item, str | PurePath) for item in value):
        return textwrap.shorten("; ".join(map(str, value)), 1000)
    return value if isinstance(value, str) else _brief(value)


def _is_empty(value: object) -> bool:
    return value is None or (isinstance(value, str | list | tuple | dict) and not value)


def _sketch(signal: NDArray[np.float64], fs: float | None) -> str:
    """The first seconds as an SVG line, which needs no plotting library."""
    shown = signal[: round(_GLIMPSE_S * (fs or 360))]
    places = np.flatnonzero(np.isfinite(shown))
    if len(places) < 2:
        return ""
    top, swing = shown[places].max(), np.ptp(shown[places]) or 1.0
    points = zip(
        places * _GLIMPSE_WIDTH / len(shown), (top - shown[places]) * _GLIMPSE_HEIGHT / swing, strict=True
    )
    moves = np.where(np.diff(places, prepend=-2) > 1, "M", "L")  # the pen lifts over missing samples
    path = "".join(f"{move}{x:.1f} {y:.0f}" for move, (x, y) in zip(moves, points, strict=True))
    return (
        f'<svg width="{_GLIMPSE_WIDTH}" height="{_GLIMPSE_HEIGHT}" role="img"><title>The first '
        f'{len(shown):,} samples</title><path d="{path}" fill="none" stroke="currentColor"/></svg>'
    )
