"""--notch, --lowpass and --latency; files from Windows; budgets that are inherited."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from support.designs import design_from

import isoline
from isoline import DesignError, load_design
from isoline.cli.main import main
from isoline.codegen.design import preset_names
from isoline.cost.measurement import design_to_measure

OPTIONS = ["--design", "butterworth", "--fs", "500", "--notch", "60", "--lowpass", "40", "--latency", "1"]
FILE = 'version = 2 # "5 µV"\nextends = "classic"\n[[stages]]\nname = \'baseline\'\nmethod = "linear"\n'


def run(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments), "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_commands_and_python_make_the_same_design(tmp_path):
    design = load_design("butterworth", sample_rate_hz=500, notch_hz=60, lowpass_hz=40, latency_s=1)
    assert design.design_hash != load_design("butterworth", sample_rate_hz=500).design_hash
    for command in ("generate", "build"):
        assert (
            run(command, "--out", tmp_path / command, *OPTIONS)["design_hash"] == f"{design.design_hash:08X}"
        )
    assert run("stream", "--seconds", 1, *OPTIONS)["mismatches"] == 0
    saved = load_design(tmp_path / "generate" / "isoline.generated.toml", notch_hz=60, lowpass_hz=40)
    assert saved.stages == design.stages
    for command in ("verify", "measure", "flash", "record"):
        assert "--notch" in CliRunner().invoke(main, [command, "--help"]).stdout


def test_an_image_that_is_built_already_cannot_take_them(tmp_path):
    (tmp_path / "a.hex").touch()
    result = CliRunner().invoke(main, ["flash", str(tmp_path / "a.hex"), "--notch", "50", "--dry-run"])
    assert "IMAGE is built already" in result.stderr


@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_takes_them(preset):
    design = load_design(preset, notch_hz=60, lowpass_hz=35, latency_s=2)
    entries = [entry.model_dump() for entry in design.stages]
    assert [entry["notch_hz"] for entry in entries if entry.get("notch_hz")] == [60]
    assert design.build_graph().delay_samples <= 720


def test_the_notch_and_the_low_pass_reach_the_cleaned_output():
    design = load_design("butterworth", notch_hz=50, lowpass_hz=100)
    for hz, gain in ((10, 1), (50, 0), (100, 0.707)):
        tone = np.sin(2 * np.pi * hz * np.arange(3600) / 360)
        assert isoline.remove_baseline(tone, 360, design).cleaned[1800:].std() / tone.std() == pytest.approx(
            gain, abs=0.02
        )


@pytest.mark.parametrize("preset", ["adaptive", "classic", "fir"])
def test_a_short_latency_is_told_the_least_that_works(preset):
    with pytest.raises(DesignError, match="must be at least") as refusal:
        load_design(preset, latency_s=0)
    least = float(re.search(r"must be at least ([\d.]+)", str(refusal.value))[1])
    load_design(preset, latency_s=least)
    with pytest.raises(DesignError, match=f"must be at least {least:g} at"):
        load_design(preset, latency_s=least - 0.01)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_from_a_windows_editor_is_the_same_design(encoding, tmp_path):
    curled = re.sub(r"'(.*?)'", "\u2018\\1\u2019", re.sub(r'"(.*?)"', "\u201c\\1\u201d", FILE))
    expected = load_design("classic").replace({"baseline.method": "linear", "name": "design"})
    for text in (FILE.replace("\n", "\r\n"), curled.replace(" = ", "\u00a0= ").replace("\n", "\r")):
        (tmp_path / "design.toml").write_bytes(text.encode(encoding))
        assert load_design(tmp_path / "design.toml") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('name = "Ünal"'.encode("cp1252"), "not UTF-8"),
        (b"latency_s = 1,5", "decimal point"),
        (rb'extends = "C:\designs\a.toml"', "single quotes"),
        ("gain \uff1d 200".encode(), "fullwidth equals sign"),
        (rb"{\rtf1 gain = 200}", "word processor"),
    ],
)
def test_what_cannot_be_read_is_named(content, message, tmp_path):
    (tmp_path / "design.toml").write_bytes(content)
    with pytest.raises(DesignError, match=message):
        load_design(tmp_path / "design.toml")


def test_inherited_budgets_hold_only_for_the_presets_own_settings(tmp_path):
    design_from('extends = "classic"\n[budgets]\ncode_bytes = 9000', tmp_path)
    assert design_to_measure(tmp_path / "design.toml").budgets.cycles_mean
    (tmp_path / "wide.toml").write_text('extends = "design.toml"\ninput_bits = 24')
    for design in (
        design_to_measure(tmp_path / "wide.toml"),
        design_to_measure(tmp_path / "design.toml", sample_rate_hz=500),
        design_to_measure(tmp_path / "design.toml", notch_hz=50),
    ):
        assert design.budgets.model_dump(exclude_none=True) == {"code_bytes": 9000}
    isoline.generate(tmp_path / "c", "classic", layout="plain", notch_hz=50)
    assert design_to_measure(tmp_path / "c" / "isoline.generated.toml").budgets.cycles_mean is None
