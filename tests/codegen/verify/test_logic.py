"""The preset `detector` as Verilog. The long checks are in tools/check_verilog.py."""

import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import isoline
from isoline.cli.main import main
from isoline.codegen.design import DesignError, load_design
from isoline.codegen.emit.verilog import generate_logic
from isoline.codegen.targets.logic_tools import lint, synthesise
from isoline.codegen.verify.logic import bench_input, check_logic
from isoline.codegen.verify.stimulus import hostile_input, stress_input

DETECTOR = load_design("detector")
SLOW = load_design("detector", sample_rate_hz=180)  # two levels, and half as much to simulate


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {' and '.join(missing)} (see `isoline doctor`)")


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture(scope="module")
def slow_logic():
    return generate_logic(SLOW)


def test_as_c_it_finds_the_beats_and_removes_nothing():
    ecg = isoline.synthetic_ecg(20)
    result = isoline.remove_baseline(ecg.signal_mv, 360, DETECTOR)
    assert not result.baseline.any()
    assert result.cleaned == pytest.approx(ecg.signal_mv, abs=0.5 / DETECTOR.gain)
    assert max(np.abs(result.beats - beat).min() for beat in ecg.beats[1:-1]) < 0.05 * 360
    assert len(result.beats) <= len(ecg.beats)


@needs("iverilog")
def test_the_generated_folder_checks_itself_and_notices_a_bad_vectors_file(tmp_path):
    assert run("generate", "--design", "detector", "--layout", "verilog", "--out", tmp_path).exit_code == 0
    subprocess.run(["iverilog", "-g2005", "-o", "bench", *tmp_path.glob("*.v")], cwd=tmp_path, check=True)

    def bench(*arguments):
        return subprocess.check_output(["vvp", "bench", *arguments], cwd=tmp_path, text=True)

    assert bench().startswith("PASS: 0 of 3960 samples differ")
    assert "FAIL: cannot open" in bench("+vectors=absent.txt")
    for text in ("", "1 0 1\n"):
        (tmp_path / "short.txt").write_text(text)
        assert bench("+vectors=short.txt").startswith("FAIL: cannot read line 1")


@needs("iverilog", "verilator")
@pytest.mark.parametrize(
    "settings",
    [
        {"sample_rate_hz": 1000, "input_bits": 24, "gain": 1000},
        {"sample_rate_hz": 100, "input_bits": 10, "gain": 400},
    ],
    ids=str,
)
def test_other_rates_and_widths_are_lint_clean_and_equal_the_model(settings):
    logic = generate_logic(load_design("detector", **settings))
    lint(logic)
    check = check_logic(logic, *hostile_input(logic.design, seed=1, duration_s=3))
    assert check.passed, check


@needs("iverilog")
@pytest.mark.parametrize(
    ("stage", "right", "wrong", "field"),
    [
        ("dc_blocker", "has_mean <= !invalid", "has_mean <= 1", "output"),
        ("bank", "16'sd1;", "16'sd0;", "output"),
        ("peak_picker", "HOLD = 9", "HOLD = 8", "number of outputs"),
        ("threshold", "FADED = 4", "FADED = 5", "state 'noise'"),
        ("threshold", "is_owed <= is_waiting", "is_owed <= 0", "state 'signal'"),
        ("beats", "count <= 0", "count <= 1", "beat_count"),
    ],
)
def test_a_planted_one_bit_fault_is_found_and_located(slow_logic, stage, right, wrong, field):
    name = f"isoline_{stage}_stage.v"
    assert slow_logic.sources[name].count(right) == 1
    faulty = slow_logic.sources | {name: slow_logic.sources[name].replace(right, wrong)}
    check = check_logic(replace(slow_logic, sources=faulty), *bench_input(SLOW))
    assert check.mismatches > 0
    assert (check.first.stage, check.first.field) == (None if stage == "beats" else stage, field)
    assert "the logic gives" in str(check)


@needs("iverilog")
def test_verify_takes_a_record_with_missing_samples(tmp_path):
    signal = isoline.synthetic_ecg(4).signal_mv.copy()
    signal[500:600] = np.nan
    np.save(tmp_path / "ecg.npy", signal)
    result = run(
        "verify", tmp_path / "ecg.npy", "--fs=360", "--design=detector", "--target=verilog", "--json"
    )
    figures = json.loads(result.stdout)
    assert (result.exit_code, figures["samples"], figures["mismatches"]) == (0, 1440, 0)


@needs("iverilog")
def test_without_a_record_the_logic_gets_only_what_its_port_can_carry(monkeypatch):
    counts, invalid = (part[:400] for part in stress_input(isoline.load_design("detector")))
    assert counts.max() == 2048
    monkeypatch.setattr("isoline.verifying.stress_input", lambda design: (counts, invalid))
    assert isoline.verify("detector", target="verilog")


@needs("yosys", "iverilog")
def test_it_is_small_has_no_latch_and_its_netlist_finds_the_first_beat(monkeypatch, tmp_path):
    monkeypatch.setattr("isoline.cost.logic.FAMILIES", ["ice40"])
    command = ["measure", "--design=detector", "--target=verilog"]
    cost = json.loads(run(*command, "--json").stdout)["families"]["ice40"]
    assert 0 < cost["luts"] < 1000
    assert cost["multipliers"] == cost["memories"] == cost["latches"] == 0
    assert cost["luts"] + cost["flip_flops"] + cost["carries"] == sum(cost["cells"].values())
    assert f"{cost['luts']}" in run(*command, "--report", tmp_path / "cost.html").stdout
    assert "Flip-flops" in (tmp_path / "cost.html").read_text("utf-8")

    logic, counts = generate_logic(DETECTOR), bench_input(DETECTOR)[0][:220]
    model = DETECTOR.build_model()
    model.run(counts)
    assert next(stage for stage in model.graph.stages if stage.name == "beats").count == 1
    check = check_logic(logic, counts, netlist=synthesise(logic, "ice40"))
    assert check.passed, check


@needs("yosys")
def test_a_latch_would_be_counted(slow_logic):
    latch = f"module {slow_logic.top}(input open, d, output reg q); always @* if (open) q = d; endmodule"
    assert synthesise(replace(slow_logic, sources={"latch.v": latch}), "ice40").latches == 1


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (lambda: load_design("wavelet"), "no Verilog template for stages 'r_locator', 'baseline'"),
        (lambda: load_design("detector", notch_hz=50), r"for stage 'cleanup' \(biquads\)"),
        (lambda: DETECTOR.replace({"baseline.minus": "sample"}), r"for stage 'baseline' \(difference\)"),
        (lambda: DETECTOR.replace({"arithmetic": "float32"}), "fixed point"),
        (lambda: DETECTOR.replace({"multi_lead": True}), "one lead"),
        (
            lambda: DETECTOR.replace({"bank.input": "delay_line", "allow_unused": ["dc_blocker"]}),
            "'bank' cannot take 'delay_line'",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::isoline.DesignWarning")
def test_what_cannot_be_logic_is_refused_and_nothing_is_written(design, message, tmp_path):
    with pytest.raises(DesignError, match=message):
        isoline.generate(tmp_path / "out", design(), layout="verilog")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("command", "program"), [("verify", "iverilog"), ("measure", "yosys")])
def test_a_missing_program_is_named_with_how_to_get_it(command, program, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = run(command, "--design=detector", "--target=verilog")
    assert result.exit_code == 2
    assert f"apt install {program}" in result.stderr
