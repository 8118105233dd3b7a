"""`isoline prove` passes sound C, finds planted faults, and takes nothing on trust."""

import json
import shutil

import pytest
from click.testing import CliRunner

import isoline
from isoline.cli.main import main
from isoline.codegen.emit.library import generate_library
from isoline.hostlink.installation import examine

needs_frama_c = pytest.mark.skipif(not shutil.which("frama-c"), reason="Frama-C is not installed")

STAGE = """\
{% macro state() %}
int16_t ring[6];
uint16_t place;
{% endmacro %}
RANGES
static inline int16_t {{ name }}_step({{ prefix }}_t *self, int16_t value)
{
    const int16_t oldest = {{ me }}.ring[{{ me }}.place];
    {{ me }}.ring[{{ me }}.place] = value;
    if (++{{ me }}.place == LENGTH) {
        {{ me }}.place = 0;
    }
    EXTRA
    return oldest;
}
"""


@pytest.fixture
def planted(tmp_path):
    def plant(length=6, extra="", ranges=""):
        isoline.new_stage("ring", tmp_path)
        macro = ranges and f"{{% macro ranges() %}}\n{ranges}\n{{% endmacro %}}"
        text = STAGE.replace("LENGTH", str(length)).replace("EXTRA", extra).replace("RANGES", macro)
        (tmp_path / "ring.c.j2").write_text(text)
        (tmp_path / "alone.toml").write_text(
            'version = 2\n[[stages]]\nname = "baseline"\ntype = "ring"\ninput = "sample"\n'
            '[[stages]]\nname = "cleaned"\ntype = "difference"\ninput = "sample"\nminus = "baseline"\n'
        )
        return isoline.load_design(tmp_path / "alone.toml", stages=tmp_path)

    return plant


@needs_frama_c
@pytest.mark.parametrize("design", ["notch", "butterworth"])  # 16- and 32-bit sections
def test_a_recursive_filter_leaves_no_alarm(design):
    result = CliRunner().invoke(main, ["prove", "--design", design, "--json"])
    assert result.exit_code == 0, result.output
    report = json.loads(result.stdout)
    assert (report["unproved_memory"], report["unproved_overflow"], report["alarms"]) == (0, 0, [])
    assert report["functions"] == ["isoline_init", "isoline_step", "isoline_process"]


@needs_frama_c
def test_a_sound_ring_needs_no_hints(planted):
    proof = isoline.prove(planted())
    assert proof.passed
    assert not proof.alarms


@needs_frama_c
def test_planted_faults_are_found_in_spite_of_ranges_that_deny_them(planted):
    product, cast = (
        "if (value * 20 == 1) { return 0; }",
        "if (value == 7) { return (int16_t)(oldest * 99L); }",
    )
    admitted = "/*@ admit value != 9; */"
    design = planted(7, f"{product}\n{cast}\n{admitted}", "place: 0 .. 5\nring[]: -1 .. 1")
    proof = isoline.prove(design)
    assert not proof
    index = next(alarm for alarm in proof.alarms if alarm.kind == "index")
    assert (index.category, index.stage, index.int_bits) == ("memory", "baseline", (16, 32))
    assert "ring[" in generate_library(design).files["isoline.c"].splitlines()[index.line - 1]
    overflows = {(one.source, one.kind, one.int_bits) for one in proof.alarms if one.category == "overflow"}
    assert {(product, "signed overflow", (16,)), (cast, "narrowing", (16, 32))} <= overflows
    assert admitted in [alarm.source for alarm in proof.alarms if alarm.category == "memory"]
    assert f"isoline.c:{index.line}: baseline: index" in str(proof)


@needs_frama_c
@pytest.mark.parametrize(
    ("unknown", "name"),
    [("extern void elsewhere(void); elsewhere();", "elsewhere"), ('__asm__("");', "__asm__")],
)
def test_code_that_frama_c_cannot_see_into_proves_nothing(planted, unknown, name):
    with pytest.raises(RuntimeError, match=f"(?s)nothing is proved.*{name}"):
        isoline.prove(planted(extra=unknown))


@needs_frama_c
def test_a_malformed_range_is_named(planted):
    with pytest.raises(isoline.DesignError, match="'place < 6'"):
        isoline.prove(planted(ranges="place < 6"))


def test_without_frama_c_the_command_and_the_doctor_say_how_to_get_it(monkeypatch):
    which = shutil.which
    monkeypatch.setattr(
        shutil, "which", lambda name, **rest: None if name == "frama-c" else which(name, **rest)
    )
    result = CliRunner().invoke(main, ["prove", "--design", "notch"])
    assert result.exit_code == 2
    assert "apt install frama-c-base" in result.output
    assert "apt install frama-c-base" in next(one.detail for one in examine() if one.name == "Frama-C")
