"""EDF and BDF, in short data records, since only whole ones can be read."""

import datetime
import io
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import edfio
import numpy as np
from numpy.typing import NDArray

from isoline.records.edf_reader import MISSING_MARK, RECORD_COUNT_FIELD
from isoline.records.recording import Floats
from isoline.records.stretch import Stretch
from isoline.records.writers.base import RECORDED_REMARK, STEPS_PER_MV, common_frame
from isoline.records.writers.edf import DIGITAL_LIMITS, LABEL_WIDTH, record_size
from isoline.records.writers.growing.base import GrowingFormat, Plan

_LONGEST_RECORD_S = Fraction(1, 8)
_RECORDS_PER_COPY = 1000


class GrowingEdf(GrowingFormat):
    """The scale starts as `isoline clean`'s. When a sample outgrows it, the file is rewritten."""

    def __init__(self, path: Path, plan: Plan, start: datetime.datetime) -> None:
        super().__init__(path, plan, start)
        self._is_bdf = path.suffix.lower() == ".bdf"
        self._limit = DIGITAL_LIMITS[path.suffix.lower()]
        self._sample_bytes = 3 if self._is_bdf else 2
        self._labels = plan.labels(LABEL_WIDTH)
        rate, _ = common_frame([plan.fs])
        self._size, self._duration_s = record_size(rate, plan.length or round(plan.fs), _LONGEST_RECORD_S)
        self._ranges_mv = np.full(len(self._labels), self._limit // STEPS_PER_MV)
        self._header = self._new_header(self._ranges_mv)
        self._waiting = np.empty((0, len(self._labels)))
        self._written = 0  # with those that are not cleaned yet
        self._has_gaps = False

    def append(self, stretch: Stretch) -> None:
        samples = np.concatenate([self._waiting, self.plan.signals(stretch)])
        whole = len(samples) - len(samples) % self._size
        self._waiting = samples[whole:]
        samples = np.concatenate([samples, self.plan.signals_ahead(stretch)])
        if len(samples) >= self._size:
            self._write(samples[: len(samples) - len(samples) % self._size], whole)

    def finish(self) -> None:
        if padding := -len(self._waiting) % self._size:
            self._write(np.pad(self._waiting, [(0, padding), (0, 0)], constant_values=np.nan), self._size)
            self.saved -= padding
            self.notes.append(
                f"{padding / self.plan.fs:.3g} s of missing samples fill up the last data record"
            )
        if self._has_gaps:
            self.notes.append(
                "EDF has no missing value, so other programs show those samples as the lowest one"
            )
        self.notes += [
            f"{label} outgrew the usual range, so it is stored in steps of "
            f"{1000 * range_mv / self._limit:.2g} µV (the other formats keep finer ones)"
            for label, range_mv in zip(self._labels, self._ranges_mv, strict=True)
            if range_mv > self._limit // STEPS_PER_MV
        ]

    def _write(self, samples: Floats, final: int) -> None:
        """Whole data records. Those after the first `final` samples will be written again."""
        # The margin keeps the digital minimum free for missing samples.
        needed_mv = 1.001 * np.fmax.reduce(np.abs(samples), axis=0, initial=0)
        if (needed_mv > self._ranges_mv).any():
            self._widen(2 ** np.ceil(np.log2(np.maximum(needed_mv / self._ranges_mv, 1))).astype(np.int64))
        self._has_gaps |= bool(np.isnan(samples[:final]).any())
        steps = np.nan_to_num(np.rint(samples * (self._limit / self._ranges_mv)), nan=-self._limit)
        records = steps.reshape(-1, self._size, len(self._labels)).transpose(0, 2, 1)
        body, tail = map(self._pack, np.split(records, [final // self._size]))
        self.file.extend(body, self._counted(self._header, self.saved + len(samples)), tail)
        self.saved, self._written = self.saved + final, self.saved + len(samples)

    def _widen(self, factors: NDArray[np.int64]) -> None:
        header = self._new_header(self._ranges_mv * factors)
        if self._written:
            with tempfile.TemporaryDirectory(dir=self.file.path.parent, prefix=".isoline-") as folder:
                self._copy_scaled(Path(folder, "wider"), header, factors)
                self.file.replace_with(Path(folder, "wider"))
        self._header, self._ranges_mv = header, self._ranges_mv * factors

    def _copy_scaled(self, to: Path, header: bytes, factors: NDArray[np.int64]) -> None:
        shape = (len(self._labels), self._size)
        with self.file.path.open("rb") as old, to.open("wb") as new:
            old.seek(len(header))
            new.write(self._counted(header, self._written))
            while data := old.read(_RECORDS_PER_COPY * shape[0] * shape[1] * self._sample_bytes):
                steps = self._unpack(data).reshape(-1, *shape)
                new.write(
                    self._pack(np.where(steps == -self._limit, steps, np.rint(steps / factors[:, None])))
                )

    def _pack(self, steps: Floats) -> bytes:
        words = np.ascontiguousarray(steps, "<i4")
        return words.view(np.uint8).reshape(-1, 4)[:, : self._sample_bytes].tobytes()

    def _unpack(self, data: bytes) -> NDArray[np.int32]:
        spare = 4 - self._sample_bytes
        words = np.pad(np.frombuffer(data, np.uint8).reshape(-1, self._sample_bytes), [(0, 0), (spare, 0)])
        return np.asarray(words.view("<i4") >> 8 * spare, np.int32)

    def _counted(self, header: bytes, samples: int) -> bytes:
        counted = bytearray(header)
        counted[RECORD_COUNT_FIELD] = f"{samples // self._size:<8}".encode()
        return bytes(counted)

    def _new_header(self, ranges_mv: NDArray[np.int64]) -> bytes:
        kinds: Any = (edfio.Bdf, edfio.BdfSignal) if self._is_bdf else (edfio.Edf, edfio.EdfSignal)
        signals = [
            kinds[1](
                np.zeros(self._size),
                self._size / self._duration_s,
                label=label,
                transducer_type=MISSING_MARK,
                physical_dimension="mV",
                physical_range=(-range_mv, range_mv),
                digital_range=(-self._limit, self._limit),
                prefiltering=remark,
            )
            for label, range_mv, remark in zip(
                self._labels, ranges_mv.tolist(), [RECORDED_REMARK, ""], strict=False
            )
        ]
        edf = kinds[0](
            signals,
            recording=edfio.Recording(startdate=self.start.date()),
            starttime=self.start.time().replace(microsecond=0),
            data_record_duration=self._duration_s,
        )
        content = io.BytesIO()
        edf.write(content)
        return content.getvalue()[: edf.bytes_in_header_record]
