from functools import partial

import jinja2
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.designs import ARITHMETICS, assert_bit_exact, hostile_input, settings_of_designs
from support.effort import THOROUGH
from support.toolchains import TOOLCHAINS

import isoline
from isoline.codegen.design import load_design, preset_names
from isoline.codegen.emit.library import generate_library
from isoline.codegen.emit.render import template_environment
from isoline.codegen.targets.host import AlignedStream, HostFilter
from isoline.codegen.verify.verification import check_builds
from isoline.cost import TargetFilter
from isoline.records import read_record

SEEDS = st.integers(0, 10_000)


@pytest.mark.parametrize("name", preset_names())
@settings(max_examples=5 if THOROUGH else 2)
@given(overrides=settings_of_designs, seed=SEEDS)
def test_every_preset_equals_its_model_at_any_settings(name, overrides, seed):
    assume(name != "notch" or overrides["sample_rate_hz"] > 100)
    design = load_design(name, **overrides)
    assert_bit_exact(design, *hostile_input(design, seed, duration_s=12))


@settings(max_examples=10 if THOROUGH else 3)
@given(
    changes=st.fixed_dictionaries(
        {
            "arithmetic": st.sampled_from(ARITHMETICS),
            "input_bits": st.integers(8, 24),
            "latency_s": st.floats(0.6, 3),
            "decimator.rate_hz": st.sampled_from([90, 120, 180, 360]),
            "bandpass.highpass_hz": st.floats(0.5, 8),
            "bandpass.lowpass_hz": st.floats(15, 43),
            "bandpass.order": st.integers(1, 5),
            "smoother.window_s": st.floats(0.001, 0.06),
            "integrator.window_s": st.floats(0.03, 0.15),
            "knots.knots_per_beat": st.integers(1, 3),
            "knots.mean_s": st.floats(0.001, 0.05),
            "baseline.method": st.sampled_from(["wpl", "linear"]),
        }
    ),
    seed=SEEDS,
)
def test_random_classic_designs_equal_their_models(changes, seed):
    design = load_design("classic").replace(changes)
    assert_bit_exact(design, *hostile_input(design, seed))


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(("name", "record"), [("classic", "100"), ("classic", "203"), ("adaptive", "207")])
def test_real_records_equal_the_model(name, record, arithmetic, data):
    design = load_design(name, arithmetic=arithmetic)
    assert_bit_exact(design, *design.to_counts(read_record(data / "mitdb" / record).signal_mv[:30_000]))


FLOAT, WIDE = {"arithmetic": "float32"}, {"input_bits": 24, "gain": 1000}


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        *((name, {}) for name in preset_names()),
        *((name, FLOAT) for name in ("adaptive", "classic")),
        *((name, WIDE) for name in ("adaptive", "classic", "fir", "notch")),
    ],
    ids=str,
)
@pytest.mark.parametrize("toolchain", TOOLCHAINS)
def test_the_target_equals_the_model(name, overrides, toolchain):
    """Only the target has a 16-bit int and the MPY32."""
    design = load_design(name, **overrides)
    builders = {toolchain: partial(TargetFilter, toolchain=toolchain)}
    assert_bit_exact(design, *hostile_input(design, seed=3), builders=builders, in_blocks=True)


@pytest.mark.parametrize(
    ("template", "right", "wrong", "stage"),
    [
        ("filters/derivative.c.j2", "return slope;", "return slope ^ 1;", "derivative"),
        (
            "detectors/pan_tompkins/qrs_threshold.c.j2",
            "--{{ me }}.refractory ==",
            "(--{{ me }}.refractory ^ 1u) ==",
            "qrs",
        ),
        ("classic/interpolator.c.j2", "+ 32768;", "+ 0;", "baseline"),
    ],
)
def test_a_one_bit_fault_in_a_template_is_caught_and_placed(template, right, wrong, stage):
    sound = template_environment()
    source = sound.loader.get_source(sound, template)[0]
    assert right in source
    loader = jinja2.ChoiceLoader([jinja2.DictLoader({template: source.replace(right, wrong)}), sound.loader])
    faulty = sound.overlay(loader=loader, cache_size=400)  # a cache of its own
    design = load_design("classic")

    (check,) = check_builds(
        design,
        *hostile_input(design, 0),
        generate=lambda design, trace: generate_library(design, trace, faulty),
    )

    assert not check.passed
    assert check.first.stage == stage
    assert check.first.expected != check.first.actual
    assert f"sample {check.first.sample}, stage '{stage}'" in str(check)


@pytest.mark.parametrize("name", ["adaptive", "classic"])
def test_a_following_lead_equals_its_model(name):
    design = load_design(name).replace({"multi_lead": True})
    leads = [hostile_input(design, seed) for seed in (1, 2)]
    first = design.build_model()
    second = design.build_model(leader=first)
    steps = zip(*(part.tolist() for lead in leads for part in lead), strict=True)
    expected = [
        (first.step(a, a_invalid), second.step(b, b_invalid))[1][0] for a, a_invalid, b, b_invalid in steps
    ]

    results = AlignedStream(design, 2).process(
        [c / design.gain for c, _ in leads], [flags for _, flags in leads]
    )

    assert np.rint(results[1].baseline * design.gain).tolist() == expected[first.delay_samples :]
    assert len(results[0].beats) > 5
    assert results[1].beats.tolist() == results[0].beats.tolist()


def test_samples_out_of_range_are_clamped_and_marked():
    design = load_design("classic")
    counts = np.tile([32767, -32768, 2048, -2049, 2047, -2048], 200)
    assert_bit_exact(design, counts)
    outputs = HostFilter(design).run(counts)[540:546]
    assert (outputs["baseline"] + outputs["cleaned"]).tolist() == [2047, -2048] * 3
    assert (outputs["events"] & 1).tolist() == [1, 1, 1, 1, 0, 0]
    with pytest.raises(ValueError, match="do not fit"):
        HostFilter(design).run([40_000])


def test_verify_refuses_to_pass_on_nothing():
    with pytest.raises(ValueError, match="no samples"):
        isoline.verify("classic", [])


def test_a_limiter_takes_an_unsigned_signal():
    stages = [{"name": "energy", "type": "squarer"}, {"name": "narrow", "type": "limiter"}]
    outputs = {"baseline": "sample", "cleaned": "sample"}
    with pytest.warns(isoline.DesignWarning):
        design = load_design("butterworth").replace({"stages": stages, "outputs": outputs})
    assert_bit_exact(design, np.arange(-2048, 2048, 8))


def test_a_moving_average_of_a_signal_that_is_never_zero_starts_within_its_range():
    extra = {"name": "mean_age", "type": "moving_average", "window_s": 0.03, "input": "qrs"}
    stages = [stage.model_dump() for stage in load_design("classic").stages]
    stages.insert([stage["name"] for stage in stages].index("beats"), extra)
    design = load_design("classic").replace({"stages": stages})
    assert_bit_exact(design, *hostile_input(design, seed=0, duration_s=6))
