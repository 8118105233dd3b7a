from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from support.designs import ARITHMETICS, assert_bit_exact
from support.toolchains import TOOLCHAINS

import isoline
from isoline import DesignError, load_design
from isoline.codegen.targets.host import HostFilter, run_design
from isoline.cost import TargetFilter
from isoline.models.filters import biquads
from isoline.records import synthetic_ecg

FILTERS = {
    "band-pass": signal.butter(4, [0.5, 40], "bandpass", fs=360, output="sos"),
    "high-pass": signal.butter(5, 0.67, "highpass", fs=360, output="sos"),
    "slow low-pass": signal.butter(4, 1, fs=360, output="sos"),
    "elliptic": signal.ellip(6, 0.5, 60, 35, fs=360, output="sos"),
    "band-stop": signal.cheby2(3, 40, [55, 65], "bandstop", fs=360, output="sos"),
    "inverting gain": [[-2.5, 0, 0, 1, 0, 0]],
    "no b0": [[0, 0.5, 0.25, 1, -0.5, 0]],
}


def biquads_of(model):
    return next(stage for stage in model.graph.stages if stage.stage_type == "biquads")


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("name", FILTERS)
def test_a_users_sections_give_scipys_output(name, arithmetic):
    sos = np.array(FILTERS[name], float)
    design = load_design(isoline.design_from_sos(sos, 360), arithmetic=arithmetic)
    counts, _ = design.to_counts(synthetic_ecg(10, noise_mv=0.02).signal_mv)
    error = HostFilter(design).run(counts)["cleaned"] - signal.sosfilt(sos, counts)
    assert np.sqrt(np.mean(error**2)) < 0.55
    assert_bit_exact(design, counts)


def test_classic_has_the_published_coefficients():
    sections = biquads_of(load_design("classic").build_model()).sections
    published = [
        (1, -2, 1, 1.89093, -0.89435),
        (1, -2, 1, 1.95129, -0.95483),
        (1, 2, 1, -0.73468, -0.16486),
        (1, 2, 1, -0.97253, -0.54205),
    ]
    np.testing.assert_allclose([np.divide(s.weights, 65536) for s in sections], published, atol=3e-4)


@pytest.mark.parametrize("name", ["classic", "butterworth", "notch", "lowpass", "band-pass", "elliptic"])
def test_the_worst_input_comes_close_to_each_bound_and_does_not_reach_it(name):
    design = isoline.design_from_sos(FILTERS[name], 360) if name in FILTERS else load_design(name)
    stage = biquads_of(design.build_model())
    weights = np.array([section.weights for section in stage.sections], float) / 2**stage.width
    sos = np.hstack([weights[:, :3], np.ones((len(weights), 1)), -weights[:, 3:]])
    every = round(design.sample_rate_hz / stage.rate_hz)
    for number, word in enumerate(stage.results):
        response = signal.sosfilt(sos[: number + 1], signal.unit_impulse(4000))
        worst = np.where(response[::-1] > 0, 2047, -2048)
        fresh = biquads_of(design.build_model())
        for sample in worst.tolist():
            fresh.step(sample)
        assert 0.93 * word.high < fresh._past[number + 1][0] < word.high
    assert_bit_exact(design, np.repeat(worst, every))


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(("name", "blocks_dc"), [("classic", True), ("butterworth", True), ("notch", False)])
@settings(max_examples=8)
@given(burst=st.lists(st.integers(-2048, 2047), min_size=1, max_size=50))
def test_the_output_decays_to_exactly_zero(name, blocks_dc, arithmetic, burst):
    stage = biquads_of(load_design(name, arithmetic=arithmetic).build_model())
    rest = [burst[-1] if blocks_dc else 0] * (stage.rest_samples + 100)
    assert not any([stage.step(sample) for sample in burst + rest][-100:])


def test_a_high_pass_does_not_ring_on_the_first_level_or_on_a_gap():
    level = np.full(2000, 250.0)
    level[:100] = level[900:950] = np.nan
    assert np.nanmax(np.abs(isoline.remove_baseline(level, 360, "butterworth").cleaned)) == 0


@pytest.mark.parametrize(
    ("name", "tone_hz", "least", "most"),
    [
        ("notch", 50, 0, 0.01),
        ("notch", 40, 0.98, 1.01),
        ("lowpass", 40, 0.70, 0.72),
        ("butterworth", 0.5, 0.70, 0.72),
        ("fir", 0.2, 0, 0.01),
        ("fir", 1.2, 0.99, 1.01),
    ],
)
def test_the_filter_presets_have_their_response(name, tone_hz, least, most):
    tone = 5 * np.sin(2 * np.pi * tone_hz * np.arange(40 * 360) / 360)
    middle = slice(10 * 360, 30 * 360)
    assert least <= run_design(load_design(name), tone).cleaned[middle].std() / tone[middle].std() <= most


@pytest.mark.parametrize(
    ("sos", "message"),
    [
        ([[1, 0, 0, 1, -2.1, 1.1]], "unstable: section 1 has a pole of radius 1.1"),
        ([[1, 0, 0, 1, -1, 0]], "unstable"),
        ([[1, 0, 0, 1, -0.9999999, 0]], "too long for its range to be bounded"),
        ([[1e9, 0, 0, 1, 0, 0]], "cannot be built in fixed point"),
        ([[1, 0, 0, 0, 0, 0]], "a0"),
        ([[1, 0, 0, 1, np.nan, 0]], "finite"),
        ([[1, 2, 1], [1, 0.5, 0.2]], "six columns"),
    ],
)
def test_an_unstable_or_unprovable_filter_is_refused_with_the_reason(sos, message):
    with pytest.raises(DesignError, match=message):
        isoline.design_from_sos(sos, 360)


def test_sections_are_never_run_at_another_rate():
    with pytest.raises(DesignError, match="sos_rate_hz"):
        isoline.remove_baseline(np.zeros(9), 250, isoline.design_from_sos(FILTERS["high-pass"], 360))


@pytest.mark.parametrize("toolchain", TOOLCHAINS)
@pytest.mark.parametrize("name", ["classic", "butterworth"])  # 16-bit sums of two terms and of more; 32-bit
def test_were_a_bound_too_low_every_build_would_saturate_like_the_model(name, toolchain, monkeypatch):
    def too_loud(*arguments, fit=biquads.fit_fixed):
        cascade = fit(*arguments)
        louder = [
            replace(one, weights=(*(2 * weight for weight in one.weights[:3]), *one.weights[3:]))
            for one in cascade.sections
        ]
        return replace(cascade, sections=tuple(louder))

    monkeypatch.setattr(biquads, "fit_fixed", too_loud)
    design = load_design(name).replace({"name": "too_loud"})
    counts = np.repeat(np.random.default_rng(0).choice([-2048, -300, 0, 300, 2047], 100), 12)
    stage = biquads_of(design.build_model())
    seen = set()
    for sample in counts[:: round(design.sample_rate_hz / stage.rate_hz)].tolist():
        stage.step(sample)
        seen |= {(number, past[0]) for number, past in enumerate(stage._past[1:])}
    assert {(n, end) for n, word in enumerate(stage.results) for end in (word.low, word.high)} <= seen
    builders = {"host": HostFilter, "MSP430": partial(TargetFilter, toolchain=toolchain)}
    assert_bit_exact(design, counts, builders=builders)
