"""Wavelet-Wiener denoising, and the ranking of wavelets by how well they denoise a record.

The ranking's criteria are from A. Kumar's PhD thesis (Bennett University, 2019), which prefers bior3.1.
"""

import math
from dataclasses import dataclass

import numpy as np
import pywt
from scipy import special

from isoline.records.display import Displayed
from isoline.records.signals import Floats, bridge_gaps, mirror, true_runs

DEFAULT_WAVELET = "bior2.4"  # first by mean SNR on the 48 MIT-BIH records, where bior3.1 is next to last
DEFAULT_INPUT_SNR_DB = 10.0
_UNTOUCHED_BELOW_HZ = 11.25
_MEDIAN_PER_SIGMA = 0.6745
_PILOT_SIGMAS = 3.0
_MAX_TAPS = 40
_HAAR_ALIASES = ("db1", "bior1.1", "rbio1.1")
_RANKED_S = 60.0
_MIN_RANKED_S = 2.0
_HISTOGRAM_BINS = 64


@dataclass(frozen=True)
class WaveletScore(Displayed):
    """Three figures compare the denoised signal with the record; the rest describe the transform."""

    wavelet: str
    snr_db: float
    correlation: float
    mutual_information_bits: float
    energy_mv2: float
    entropy_bits: float
    energy_per_entropy: float
    relative_entropy_bits: float
    """Of the denoised signal's energy shares by band, from the record's."""
    description_length_bits: float


def denoise_lead(signal_mv: Floats, fs: float, wavelet: str = DEFAULT_WAVELET) -> Floats:
    """Scale each undecimated detail by p² / (p² + σ²), where p is that of a hard-thresholded pilot."""
    _check_wavelet(wavelet)
    missing = np.isnan(signal_mv)
    if missing.all():
        return signal_mv.copy()
    levels = _levels(fs)
    margin = pywt.Wavelet(wavelet).dec_len * 2**levels  # the transform is periodic
    extended = mirror(bridge_gaps(signal_mv), margin, margin + -len(signal_mv) % 2**levels)
    inside = slice(margin, margin + len(signal_mv))

    def transform(signal: Floats) -> list[Floats]:
        return list(pywt.swt(signal, wavelet, levels, trim_approx=True))

    lowest, *details = transform(extended)
    # Biorthogonal wavelets amplify white noise differently in each band.
    gains = np.linalg.norm(transform(np.eye(1, margin)[0])[1:], axis=1)
    sigmas = gains / gains[-1] * np.median(np.abs(details[-1][inside][~missing])) / _MEDIAN_PER_SIGMA
    if not sigmas.any():
        return signal_mv.copy()
    kept = [
        band * (np.abs(band) > _PILOT_SIGMAS * sigma) for band, sigma in zip(details, sigmas, strict=True)
    ]
    pilots = transform(pywt.iswt([lowest, *kept], wavelet))[1:]
    shrunk = [band * p**2 / (p**2 + sigma**2) for band, p, sigma in zip(details, pilots, sigmas, strict=True)]
    return np.where(missing, np.nan, pywt.iswt([lowest, *shrunk], wavelet)[inside])


def rank_on_lead(signal_mv: Floats, fs: float, input_snr_db: float, seed: int) -> list[WaveletScore]:
    """Add white noise to a minute of the signal and remove it with each wavelet. The best comes first."""
    if not -40 <= input_snr_db <= 100:
        raise ValueError(f"the input SNR must lie between -40 and 100 dB, not {input_snr_db:g}")
    record = _excerpt(signal_mv, fs)
    noise = np.random.default_rng(seed).normal(0, record.std() * 10 ** (-input_snr_db / 20), len(record))
    names = [
        name
        for name in pywt.wavelist(kind="discrete")
        if name not in _HAAR_ALIASES and pywt.Wavelet(name).dec_len <= _MAX_TAPS
    ]
    scores = [_score(name, record, denoise_lead(record + noise, fs, name), _levels(fs)) for name in names]
    return sorted(scores, key=lambda score: -score.snr_db)


def _levels(fs: float) -> int:
    return max(round(math.log2(fs / 2 / _UNTOUCHED_BELOW_HZ)), 1)


def _check_wavelet(wavelet: str) -> None:
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise ValueError(
            f"there is no discrete wavelet {wavelet!r}: name one such as haar, db4, sym4, coif2, bior3.1 "
            "or rbio2.4"
        )


def _excerpt(signal_mv: Floats, fs: float) -> Floats:
    """The middle of the longest stretch without missing samples, less its mean."""
    start, stop = max(true_runs(~np.isnan(signal_mv)), key=lambda run: run[1] - run[0], default=(0, 0))
    spare = max(stop - start - round(_RANKED_S * fs), 0) // 2
    excerpt = signal_mv[start + spare : stop - spare]
    if len(excerpt) < _MIN_RANKED_S * fs or np.ptp(excerpt) == 0:
        raise ValueError(
            f"ranking wavelets takes {_MIN_RANKED_S:g} s of signal that is neither flat nor missing"
        )
    return np.asarray(excerpt - excerpt.mean())


def _score(wavelet: str, record: Floats, denoised: Floats, levels: int) -> WaveletScore:
    before, after = (_energies(signal, wavelet, levels) for signal in (record, denoised))
    energies = np.concatenate(before)
    shares_before, shares_after = (
        _shares(np.array([band.sum() for band in bands])) for bands in (before, after)
    )
    joint = np.histogram2d(record, denoised, _HISTOGRAM_BINS)[0]
    return WaveletScore(
        wavelet=wavelet,
        snr_db=10 * math.log10(np.sum(record**2) / np.sum((denoised - record) ** 2)),
        correlation=float(np.corrcoef(record, denoised)[0, 1]),
        mutual_information_bits=_entropy(joint.sum(axis=0)) + _entropy(joint.sum(axis=1)) - _entropy(joint),
        energy_mv2=float(energies.sum()),
        entropy_bits=_entropy(energies),
        energy_per_entropy=float(energies.sum()) / _entropy(energies),
        relative_entropy_bits=float(special.rel_entr(shares_after, shares_before).sum()) / math.log(2),
        description_length_bits=_description_length(energies),
    )


def _energies(signal: Floats, wavelet: str, levels: int) -> list[Floats]:
    """The squared coefficients of the decimated transform, by band."""
    bands = [signal]
    for _ in range(levels):
        bands[:1] = pywt.dwt(bands[0], wavelet, mode="periodization")
    return [band**2 for band in bands]


def _shares(weights: Floats) -> Floats:
    floored = np.maximum(weights, np.finfo(float).tiny)
    return np.asarray(floored / floored.sum())


def _entropy(weights: Floats) -> float:
    return float(special.entr(_shares(weights)).sum()) / math.log(2)


def _description_length(energies: Floats) -> float:
    """The least, over k, of the bits for the k largest coefficients and for the energy that they leave."""
    count = len(energies)
    kept = np.arange(count // 2)
    left = np.cumsum(_shares(np.sort(energies)))[::-1][kept]
    return float(np.min(1.5 * kept * math.log2(count) + count / 2 * np.log2(left)))
