"""The keys of the adaptive baseline: each with its unit, its range and its reason.

tools/tune_adaptive.py fits those in `TUNED`. A weight is a share of that of a steady knot on a quiet stretch.
"""

from pydantic import Field

from isoline.models.core.stage import StageParameters


class Tuning(StageParameters):
    spacing_s: float = Field(
        0.07, ge=0.035, le=0.15, description="Between knots. Wider is cheaper, and lets more wander through."
    )
    first_knot_s: float = Field(0.1, ge=0.08, le=0.2, description="After R, where a narrow QRS is over.")
    knots_after: int | None = Field(
        None, ge=1, le=24, description="Learnt knots after R; enough for 0.85 s. With 1, the T wave has none."
    )
    knots_before: int = Field(3, ge=0, le=4, description="Learnt knots on the P wave.")
    beat_wait_s: float = Field(
        0.62, ge=0, le=1, description="The part of the delay that waits for the next beat; the rest smooths."
    )
    first_pass_share: float = Field(
        0.5, ge=0, le=0.5, description="Of that rest, for judging knots; the second pass has what is left."
    )

    likeness: float = Field(
        0.4, ge=0.1, le=0.9, description="How far a QRS may differ from its class, as a share of its size."
    )
    memory_beats: float = Field(
        7.5, ge=2, le=64, description="Of an offset: long enough to average wander, short for ischaemia."
    )
    largest_lesson_uv: float = Field(
        150.0,
        ge=20,
        le=1000,
        description="Errors count up to this size, so an odd beat teaches little.",
    )
    unsteady_uv: float = Field(
        16.0, ge=2, le=200, description="A knot that usually misses the fit by this much has half its weight."
    )
    unsteady_per_misfit: float = Field(
        0.28, ge=0, le=0.99, description="Adds to that, since a miss that all knots share is wander."
    )

    wave_weight: float = Field(
        0.5, ge=0.01, le=1, description="Of the ST segment and T wave, where the heart changes most."
    )
    early_pr_weight: float = Field(
        0.27, ge=0.01, le=1, description="Of a PR knot that may lie on the T wave before it."
    )
    stray_pr_weight: float = Field(
        0.29, ge=0.01, le=1, description="Of the PR knot of a beat without a class, which may be noise."
    )
    stray_wave_weight: float = Field(
        0.02, ge=0.001, le=1, description="Of its ST segment and T wave, and the T wave that it starts on."
    )
    unexpected_weight: float = Field(
        0.18, ge=0.01, le=1, description="Of any other knot without an offset, as where there are no beats."
    )
    gate_uv: float = Field(
        200.0, ge=10, le=1000, description="Such a knot this far from the forecast may be a QRS: half weight."
    )

    first_pass_weight: float = Field(
        0.34, ge=0.01, le=1, description="The first pass is stiffer, so that humps stand out from it."
    )
    first_pass_wave_weight: float = Field(
        0.155, ge=0.01, le=1, description="The same for the ST segment and T wave, the likeliest humps."
    )
    outlier_uv: float = Field(
        6.0,
        ge=2,
        le=200,
        description="A knot this far from the first pass then has half its weight.",
    )
    outlier_per_bend: float = Field(
        3.3, ge=0, le=3.9, description="Adds to that, since the first pass misses some of a lively wander."
    )
    outlier_per_misfit: float = Field(
        0.53, ge=0, le=0.99, description="Adds too: where every knot stands out, none does."
    )
    floor_cutoff_hz: float = Field(
        0.23, ge=0.1, le=1, description="What the least trusted knots still give, so the line never coasts."
    )

    cutoff_hz: float = Field(
        1.44, ge=0.3, le=1.9, description="Of the second pass, at a weight of 1 and a bend of 10 µV."
    )
    lowest_cutoff_hz: float = Field(
        0.88, ge=0.3, le=1.5, description="On a calm signal, so that new wander is still noticed."
    )
    sudden_share: float = Field(
        0.38, ge=0, le=0.99, description="Of the bend just ahead, added to the recent mean: wander is bursty."
    )
    largest_bend_uv: float = Field(
        60.0, ge=5, le=75, description="More comes from a large slow sway, which needs no looser fit."
    )
    doubling_misfit_uv: float = Field(
        17.5, ge=12, le=200, description="The misfit that doubles all weights: fast wander needs a loose fit."
    )

    fallback_misfit_uv: float = Field(
        35.0, ge=10, le=100, description="Beyond this misfit the knots are not on the beat, as in running."
    )
    fallback_span_uv: float = Field(
        30.0, ge=5, le=100, description="Over this much more, the fallback fades in without a jump."
    )
    fallback_cutoff_hz: float = Field(
        0.8, ge=0.3, le=1.5, description="Of the fallback's low-pass: above the wander, below the pulse."
    )


_LAYOUT = ("spacing_s", "first_knot_s", "knots_after", "knots_before", "beat_wait_s", "first_pass_share")
TUNED = tuple(key for key in Tuning.model_fields if key not in (*StageParameters.model_fields, *_LAYOUT))
