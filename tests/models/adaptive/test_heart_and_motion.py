"""The adaptive baseline leaves what the heart did, holds up in motion, and says when not to trust it."""

import numpy as np
import pytest
from scipy import signal

from isoline.codegen.design import load_design
from isoline.codegen.targets.host import run_design
from isoline.evaluation.scores import ScoredRecord
from isoline.records import synthetic_ecg

FS = 360
ADAPTIVE = load_design("adaptive")


def time_s(seconds):
    return np.arange(seconds * FS) / FS


def scores(preset, names, heart_rate_bpm=65):
    ecg = synthetic_ecg(160, heart_rate_bpm=heart_rate_bpm, wander_mv=0.1, noise_mv=0.005)
    design = load_design(preset, gain=1000, input_bits=24)
    record = ScoredRecord(ecg.signal_mv, FS, ecg.beats, ecg.symbols)
    return record.score(lambda signal_mv, _: run_design(design, signal_mv).baseline, names)


def slow_wander_uv(signal_mv):
    slow = signal.sosfiltfilt(signal.butter(2, (0.05, 0.4), "bandpass", fs=FS, output="sos"), signal_mv)
    return 1000 * slow[20 * FS : -10 * FS].std()


def test_changes_of_single_beats_and_alternans_survive_and_a_sway_does_not():
    limits = {"st_lost": 10, "t_lost": 10, "alternans_lost": 12, "p_lost": 10, "odd_lost": 8, "sway": 40}
    found = scores("adaptive", limits)
    assert {name: value for name, value in found.items() if not value < limits[name]} == {}


@pytest.mark.parametrize("fs", [100, 250])
def test_the_monitor_is_as_close_where_its_delay_is_only_thirty_samples(fs):
    ecg = synthetic_ecg(60, fs=fs, heart_rate_bpm=60)
    error = run_design(load_design("monitor", sample_rate_hz=fs), ecg.signal_mv).baseline - ecg.wander_mv
    assert error[20 * fs : -2 * fs].std() < 0.03


def test_the_monitor_shows_the_beat_unbent_within_a_third_of_a_second():
    assert load_design("monitor").build_graph().delay_samples <= 0.3 * FS
    found = scores("monitor", ("shape", "st_lost", "t_lost"))
    assert found["shape"] < 20 and found["st_lost"] < 30 and found["t_lost"] < 30


@pytest.mark.parametrize(
    ("heart_rate_bpm", "steps_hz", "size_mv"), [(72, 2.5, 1.0), (160, 2.77, 0.4), (110, 1.9, 0.3)]
)
def test_footsteps_near_a_multiple_of_the_pulse_leave_no_slow_swing(heart_rate_bpm, steps_hz, size_mv):
    ecg = synthetic_ecg(80, heart_rate_bpm=heart_rate_bpm, wander_mv=0.2)
    result = run_design(ADAPTIVE, ecg.signal_mv + size_mv * np.sin(2 * np.pi * steps_hz * time_s(80)))
    assert slow_wander_uv(result.cleaned) < 30
    assert result.confidence[20 * FS : -2 * FS].max() < 0.2


def test_the_knots_take_over_again_when_the_runner_stops():
    ecg, t = synthetic_ecg(70), time_s(70)
    result = run_design(ADAPTIVE, ecg.signal_mv + np.sin(2 * np.pi * 2.5 * t) * (t > 20) * (t < 50))
    error, after = result.baseline - ecg.wander_mv, slice(58 * FS, 68 * FS)
    assert abs(error[25 * FS : 48 * FS].mean()) < 0.05  # zero stays near the PR level meanwhile
    assert np.abs(error[after]).max() < 0.05
    assert result.confidence[after].min() > 0.6


@pytest.mark.parametrize("kind", ["flat", "hum", "hiss"])
def test_without_a_heart_there_is_no_confidence(kind):
    t = time_s(60)
    noise = {
        "flat": 0 * t,
        "hum": np.sin(2 * np.pi * 50 * t),
        "hiss": np.random.default_rng(1).normal(0, 0.05, len(t)),
    }
    assert run_design(ADAPTIVE, noise[kind]).confidence.max() < 0.2


def test_confidence_goes_when_the_beats_stop():
    ecg = synthetic_ecg(40)
    confidence = run_design(ADAPTIVE, np.where(time_s(40) < 20, ecg.signal_mv, ecg.wander_mv)).confidence
    assert confidence[10 * FS : 18 * FS].min() > 0.7
    assert confidence[23 * FS :].max() < 0.2
