"""The wander benchmark of V. Tanriverdi's thesis (METU, 2006), on our synthetic ECG.

The thesis's ECG is private, so ours copies its Q, R and S heights. RRSE is the RMS error over the clean ECG's
standard deviation. The figures for the whole 50 s depend on how the ends are treated, which the thesis does
not state. The ranking is as published, but for these:

- The equiripple FIR reaches only 28 dB at the stated length. Its published figures equal the zero-phase
  Butterworth's to the last digit, so they may be a slip.
- All the windowed FIRs stop the wander. What is left is the ECG's own 1 Hz line, which Blackman's wider
  transition cuts most.
- Our PR segment is flat and free of noise, so its spline does as well as the others.
- The thesis names no reference input for NLMS. With a constant it is a causal high-pass. Given the wander,
  and the published taps and step, it cancels the ECG too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isoline.evaluation.contenders import Contender, label
from isoline.evaluation.methods import get_method
from isoline.evaluation.methods.base import Smoother
from isoline.evaluation.methods.nlms import nlms_filter
from isoline.evaluation.methods.recursive import BlockOnline
from isoline.records import synthetic_ecg
from isoline.records.signals import UV_PER_MV, Estimator, Signal
from isoline.reports.table import Cell, Column, Table

_FS = 1000
_MIDDLE = slice(10 * _FS, 30 * _FS)  # one period of the wander, away from the ends
_WHOLE = slice(None)
_NLMS_TAPS, _NLMS_STEP = 1024, 0.1
_REFERENCED_NLMS = "NLMS, given the wander"

# RMSE in µV and RRSE in % over the middle, then over the whole.
_PUBLISHED: dict[str, tuple[float | None, ...]] = {
    "fir-equiripple": (1.55, 0.70, 7.21, 3.29),
    "fir-hamming": (1.09, 0.49, 7.05, 3.21),
    "fir-hann": (1.05, 0.48, 6.97, 3.18),
    "fir-blackman": (1.00, 0.45, 7.08, 3.23),
    "fir-block": (None, None, None, 3.24),
    "butterworth-causal": (141.34, 64.46, 141.19, 64.39),
    "butterworth": (1.55, 0.70, 7.21, 3.29),
    "butterworth-block": (1.54, 0.70, None, 3.30),
    "spline-q": (7.99, 3.64, 26.01, 11.74),
    "spline-r": (8.58, 3.91, 8.56, 3.89),
    "spline-s": (7.72, 3.52, 8.53, 3.88),
    "spline": (15.99, 7.28, 120.07, 47.93),
    "nlms": (30.26, 14.01, 38.99, 18.14),
    _REFERENCED_NLMS: (30.26, 14.01, 38.99, 18.14),
}
# RRSE in % over the whole, for blocks of 2 s and of 4 s.
_PUBLISHED_BLOCKS = {
    "fir-hamming": (3.22, 1.38),
    "fir-hann": (3.19, 1.31),
    "fir-blackman": (3.24, 1.27),
    "butterworth": (3.30, 1.43),
}


@dataclass(frozen=True)
class _Bench:
    clean_mv: Signal
    wander_mv: Signal

    def cleaned(self, estimator: Estimator) -> Signal:
        noisy_mv = self.clean_mv + self.wander_mv
        return noisy_mv - estimator(noisy_mv, _FS)

    def errors(self, cleaned_mv: Signal, span: slice) -> tuple[float, float]:
        """RMSE in µV and RRSE in %. No constant counts: filters zero the mean, knots the PR level."""
        error_mv = cleaned_mv - self.clean_mv
        rmse_mv = float(np.sqrt(np.mean((error_mv[span] - error_mv[_MIDDLE].mean()) ** 2)))
        return rmse_mv * UV_PER_MV, 100 * rmse_mv / float(self.clean_mv[span].std())

    def power_ratios(self, cleaned_mv: Signal) -> list[float]:
        """Output power over the clean ECG's, at 1 and 2 Hz."""
        bins = np.array([1, 2]) * len(cleaned_mv[_MIDDLE]) // _FS
        after, before = (np.abs(np.fft.rfft(signal[_MIDDLE])[bins]) for signal in (cleaned_mv, self.clean_mv))
        return list(map(float, (after / before) ** 2))


def benchmark_tables(contenders: Sequence[Contender] = ()) -> dict[str, Table]:
    """The published methods, followed by any other designs and methods."""
    ecg = synthetic_ecg(50, _FS, 60, q_mv=-0.14, r_mv=1.5, s_mv=-0.55, rsa_bpm=0, wander_mv=0)
    time_s = np.arange(len(ecg.clean_mv)) / _FS
    wander_mv = 0.25 * np.cos(2 * np.pi * 0.25 * time_s) + 0.2 * np.cos(2 * np.pi * 0.3 * time_s)
    bench = _Bench(ecg.clean_mv, wander_mv)
    return {"benchmark": _method_table(bench, contenders), "blocks": _block_table(bench)}


def _method_table(bench: _Bench, contenders: Sequence[Contender]) -> Table:
    estimators: dict[str, Estimator] = {
        name: get_method(name).baseline for name in _PUBLISHED if name != _REFERENCED_NLMS
    }
    estimators[_REFERENCED_NLMS] = lambda noisy, _: nlms_filter(
        bench.wander_mv, noisy, _NLMS_TAPS, _NLMS_STEP
    )
    estimators |= {label(contender): contender.baseline for contender in contenders}
    rows: list[list[Cell]] = []
    for name, estimator in estimators.items():
        cleaned_mv = bench.cleaned(estimator)
        ours = (*bench.errors(cleaned_mv, _MIDDLE), *bench.errors(cleaned_mv, _WHOLE))
        pairs = zip(ours, _PUBLISHED.get(name, (None,) * len(ours)), strict=True)
        rows.append([name, *(cell for pair in pairs for cell in pair), *bench.power_ratios(cleaned_mv)])
    figures = {
        "rmse_uv": "RMSE µV",
        "rrse_percent": "RRSE %",
        "whole_rmse_uv": "0–50 s RMSE",
        "whole_rrse_percent": "0–50 s RRSE",
    }
    columns = [Column("name", "Method"), *_beside_published(figures)]
    columns += [Column(f"power_ratio_{hz}_hz", f"Power, {hz} Hz", 2) for hz in (1, 2)]
    return Table("Wander benchmark, over 10–30 s and over the whole 50 s", columns, rows)


def _block_table(bench: _Bench) -> Table:
    rows: list[list[Cell]] = []
    for name, published in _PUBLISHED_BLOCKS.items():
        method = get_method(name)
        assert isinstance(method, Smoother)
        offline_mv = bench.cleaned(method.baseline)
        blocks_mv = [bench.cleaned(BlockOnline(method, block_s).baseline) for block_s in (2.0, 4.0)]
        row: list[Cell] = [name, bench.errors(offline_mv, _WHOLE)[1]]
        for cleaned_mv, figure in zip(blocks_mv, published, strict=True):
            row += [bench.errors(cleaned_mv, _WHOLE)[1], figure]
        rows.append([*row, float(np.abs(np.array(blocks_mv) - offline_mv).max() * UV_PER_MV)])
    columns = [Column("name", "Filter"), Column("offline_rrse_percent", "Offline", 2)]
    columns += _beside_published({f"blocks_{size}_s_rrse_percent": f"{size} s blocks" for size in (2, 4)})
    columns.append(Column("largest_difference_uv", "Largest difference from offline, µV", 2))
    return Table("Block-online filters: RRSE over the whole 50 s, %", columns, rows)


def _beside_published(headers: dict[str, str]) -> list[Column]:
    pairs = (
        (Column(key, header, 2), Column(f"published_{key}", "publ.", 2)) for key, header in headers.items()
    )
    return [column for pair in pairs for column in pair]
