"""CSV and .npy."""

import io
from collections.abc import Sequence

import numpy as np

from isoline.records.stretch import Stretch
from isoline.records.writers.growing.base import GrowingFormat


class GrowingCsv(GrowingFormat):
    """The columns of `isoline clean`, and then the raw samples."""

    _rows_ahead: Sequence[str] = ()

    def append(self, stretch: Stretch) -> None:
        indices = np.arange(stretch.start, stretch.start + len(stretch))
        columns = [
            ("time_s", "%.6f", indices / self.plan.fs),
            ("cleaned_mv", "%.4f", stretch.cleaned),
            ("baseline_mv", "%.4f", stretch.baseline if self.plan.keeps_raw else None),
            ("confidence", "%.3f", stretch.confidence),
            ("beat", "%d", np.isin(indices, stretch.beats)),
            ("raw_mv", "%.10g", stretch.raw),
        ]
        titles, formats, values = zip(*(column for column in columns if column[2] is not None), strict=True)
        rows = (",".join(formats) + "\n") * len(stretch) % tuple(np.column_stack(values).ravel().tolist())
        header = "" if self.saved or self._rows_ahead else ",".join(titles) + "\n"
        ahead = list(self._rows_ahead[len(stretch) :])
        raw = self.plan.signals_ahead(stretch)[len(ahead) :, -1].tolist()
        ahead += [
            f"{index / self.plan.fs:.6f},NaN,NaN,0.000,0,{value:.10g}\n".replace("nan", "NaN")
            for index, value in enumerate(raw, stretch.start + len(stretch) + len(ahead))
        ]
        body = header + rows.replace("nan", "NaN")
        self.file.extend(body.encode(), tail="".join(ahead).encode(), is_text=True)
        self.saved, self._rows_ahead = self.saved + len(stretch), ahead


class GrowingNpy(GrowingFormat):
    """NumPy pads its header so that the first dimension can grow in place."""

    def append(self, stretch: Stretch) -> None:
        ahead = self.plan.signals_ahead(stretch).astype("<f8")
        rows = self.saved + len(stretch) + len(ahead)
        header = io.BytesIO()
        np.lib.format.write_array_header_1_0(
            header, {"descr": "<f8", "fortran_order": False, "shape": (rows, 2)[: 1 + self.plan.keeps_raw]}
        )
        self.file.extend(
            self.plan.signals(stretch).astype("<f8").tobytes(), header.getvalue(), ahead.tobytes()
        )
        self.saved += len(stretch)
