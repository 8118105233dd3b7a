"""The adaptive stages at the ends of their keys: the C equals the model, which checks every range."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.designs import assert_bit_exact, hostile_input

from isoline.codegen.design import DesignError, load_design
from isoline.models.adaptive.shares import ONE, fade, portion, ratio
from isoline.models.adaptive.tuning import Tuning


def ends_of_every_key(end):
    """All keys at their lowest ("ge") or highest ("le") value."""
    fields = (item for item in Tuning.model_fields.items() if item[0] not in ("name", "type"))
    return {
        f"baseline.{key}": next(getattr(rule, end) for rule in field.metadata if hasattr(rule, end))
        for key, field in fields
    }


SPARSE = ends_of_every_key("le") | {"latency_s": 3.0}
DENSE = ends_of_every_key("ge") | {"latency_s": 0.3}


@pytest.mark.parametrize("keys", [SPARSE, DENSE], ids=["sparse", "dense"])
@pytest.mark.parametrize(
    "settings",
    [{"sample_rate_hz": 100}, {"input_bits": 24, "gain": 20_000, "arithmetic": "float32"}],
    ids=["short", "float"],
)
def test_the_c_equals_the_model(keys, settings):
    design = load_design("adaptive", **settings).replace(keys)
    assert_bit_exact(design, *hostile_input(design, seed=1, duration_s=40))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"latency_s": 0.25}, "latency_s is 0.25, and must be at least 0.3"),
        ({"baseline.knots_after": 25}, "knots_after"),
    ],
)
def test_an_impossible_design_is_refused(changes, cause):
    with pytest.raises(DesignError, match=cause):
        load_design("adaptive").replace(changes).build_model()


@pytest.mark.parametrize("fs", [100, 125, 128, 130, 200, 250, 256, 360, 500, 512.5, 1000, 2000])
def test_a_reading_rejects_both_mains_frequencies(fs):
    stages = load_design("adaptive", sample_rate_hz=fs).build_graph().stages
    taps = np.array(next(stage for stage in stages if stage.name == "baseline").reader.taps)
    assert np.ptp(taps) / fs <= 0.034
    for hz in (50, 60):
        assert abs(np.mean(np.exp(2j * np.pi * hz * taps / fs))) < 0.07


@given(st.integers(-ONE, ONE), st.integers(0, ONE), st.integers(1, ONE))
def test_a_portion_by_a_ratio_is_within_a_512th_and_never_larger(value, part, whole):
    result = portion(value, ratio(part, whole))
    assert abs(result) <= abs(value)
    assert result == pytest.approx(value * min(1, part / whole), abs=abs(value) / 512 + 0.5)


@given(st.integers(0, 16368), st.integers(1, 16368))
def test_a_weight_fades_much_as_a_cauchy_weight_does(size, half):
    assert fade(size, half) / ONE == pytest.approx(1 / (1 + (size / half) ** 2), abs=0.08)
