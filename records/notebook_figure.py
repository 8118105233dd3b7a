"""A figure that a notebook shows once."""

from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """A notebook shows a cell's value, and then every figure that is still open. So being shown closes it."""

    def _repr_html_(self) -> Any:
        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return super()._repr_html_()
