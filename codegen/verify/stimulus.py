"""Seeded input that drives a design into its corners."""

import numpy as np
from numpy.typing import NDArray

from isoline.codegen.design import Design
from isoline.records import synthetic_ecg

Stimulus = tuple[NDArray[np.int64], NDArray[np.bool_]]

# Together they last 52 s, and take more of the presets' branches than most seeds do.
_STRESS_SEEDS = (476, 367, 65, 915, 990, 346)


def stress_input(design: Design) -> Stimulus:
    """A minute of counts and invalid flags: `eventful_input` for rare branches, then full-scale abuse."""
    parts = [*(eventful_input(design, seed) for seed in _STRESS_SEEDS), hostile_input(design, 0, 9)]
    counts, invalid = map(np.concatenate, zip(*parts, strict=True))
    minute = slice(round(60 * design.sample_rate_hz))
    return counts[minute], invalid[minute]


def hostile_input(design: Design, seed: int, duration_s: float = 20) -> Stimulus:
    """An ECG broken up by full-scale steps, noise, square waves, rest, jumps and invalid samples."""
    rng = np.random.default_rng(seed)
    fs = design.sample_rate_hz
    low, high = design.input_range
    ecg = synthetic_ecg(duration_s, fs, rng.uniform(35, 190), seed, ectopic_every=7, noise_mv=0.02)
    counts = np.rint(ecg.signal_mv * design.gain * rng.choice([-4, -1, 0.25, 1, 1, 8])).astype(np.int64)
    invalid = np.zeros(len(counts), bool)
    for number, start in enumerate(rng.integers(0, len(counts), int(duration_s) // 3), seed):
        span = slice(start, start + int(rng.uniform(0.01, 2) * fs))
        size = len(counts[span])
        match number % 6:
            case 0:
                counts[span] = rng.choice([low, high])
            case 1:
                counts[span] = rng.integers(low, high + 1, size)
            case 2:
                counts[span] = np.where(np.arange(size) // rng.integers(1, int(fs / 4)) % 2, low, high)
            case 3:
                counts[span] = counts[start]
            case 4:
                counts[start:] += rng.integers(low, high) // 2
            case 5:
                invalid[span] = True
    return np.clip(counts, low, high), invalid


def eventful_input(design: Design, seed: int) -> Stimulus:
    """From 8 to 32 s of odd hearts and mishaps, of any size.

    Full-scale abuse saturates a design. Its rare decisions need input that is only just a beat, or only just
    motion, so sizes here are spread over several decades. A few samples may lie just outside the input range.
    """
    rng = np.random.default_rng(seed)
    fs = design.sample_rate_hz
    durations_s = rng.dirichlet([3] * rng.integers(1, 4)) * rng.choice([8, 12, 20, 32])
    counts = design.gain * np.concatenate([_odd_heart(rng, duration_s, fs) for duration_s in durations_s])
    invalid = np.zeros(len(counts), bool)
    for start in rng.integers(0, len(counts), rng.integers(0, 6)):
        _add_mishap(rng, design, counts[start:], invalid[start:])
    low, high = design.input_range
    beyond = 1 if design.input_bits % 8 else 0  # where the samples' type has room for it
    counts = np.clip(np.rint(counts), low - beyond, high + beyond).astype(np.int64)
    return (counts if rng.random() < 0.3 else np.clip(counts, low, high)), invalid


def _spread(rng: np.random.Generator, least: float, most: float) -> float:
    """As likely in one octave as in another."""
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def _odd_heart(rng: np.random.Generator, duration_s: float, fs: float) -> NDArray[np.float64]:
    """Millivolts of an ECG whose rhythm, waves and heights all vary."""
    intervals_s = _spread(rng, 0.2, 1.8) * np.exp(rng.normal(0, rng.choice([0.02, 0.15, 0.5]), 200))
    ecg = synthetic_ecg(
        duration_s,
        fs,
        seed=int(rng.integers(1000)),
        beat_times_s=np.cumsum(intervals_s),
        p_mv=rng.uniform(0, 0.5),
        s_mv=-_spread(rng, 0.1, 2.5),
        t_mv=rng.choice([-1, 1]) * _spread(rng, 0.1, 2.5),
        st_mv=rng.normal(0, 0.1),
        ectopic_every=int(rng.choice([0, 0, 2, 3, 7])),
        wander_mv=_spread(rng, 0.01, 2),
    )
    samples = np.arange(len(ecg.clean_mv))
    corners = samples[:: round(0.4 * fs)]
    heights = np.exp(rng.normal(0, rng.choice([0, 0.1, 0.8]), len(corners)))
    size = rng.choice([-1, 1]) * _spread(rng, 0.03, 6) * np.interp(samples, corners, heights)
    noise_mv = rng.normal(0, _spread(rng, 0.001, 0.05), len(samples))
    return np.asarray(size * ecg.clean_mv + ecg.wander_mv + noise_mv, np.float64)


def _add_mishap(
    rng: np.random.Generator, design: Design, counts: NDArray[np.float64], invalid: NDArray[np.bool_]
) -> None:
    """It starts at the first sample."""
    fs = design.sample_rate_hz
    size = rng.choice([-1, 1]) * design.gain * _spread(rng, 0.1, 30)
    brief, lasting = slice(int(_spread(rng, 0.003, 3) * fs) + 1), slice(int(rng.uniform(1, 12) * fs))
    time_s = np.arange(len(counts[lasting])) / fs
    match rng.integers(10):
        case 0:  # muscle
            counts[lasting] += rng.normal(0, abs(size) / 5, len(time_s))
        case 1:  # a sway, footsteps or flutter
            counts[lasting] += size * np.sin(2 * np.pi * _spread(rng, 0.2, 7) * time_s)
        case 2:
            counts[lasting] += size * np.sign(np.sin(2 * np.pi * _spread(rng, 0.3, 30) * time_s))
        case 3:  # asystole
            counts[lasting] = counts[0]
        case 4:
            counts[brief] += size
        case 5:
            counts += size
        case 6:
            counts[brief] = 2 * rng.choice(design.input_range)
        case 7:  # a lead comes off, and returns at another level
            invalid[brief] = True
            counts += size
        case 8:
            invalid[brief] = True
        case 9:  # a poor radio link
            invalid[lasting] |= rng.random(len(time_s)) < _spread(rng, 0.002, 0.7)
