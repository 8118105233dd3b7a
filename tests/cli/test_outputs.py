"""No command destroys a file by a slip of the hand, or by running out of room."""

import csv
import shutil
from pathlib import Path

import click
import numpy as np
import pytest
import wfdb
from click.testing import CliRunner
from matplotlib.figure import Figure
from support.full_disk import contents, room_for

from isoline.cli._file_kinds import PLOT
from isoline.cli.main import main
from isoline.records import synthetic_ecg
from isoline.reports.table import to_csv


def run(line):
    return CliRunner().invoke(main, line.split())


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    signal = synthetic_ecg(10, 250).signal_mv
    table = np.column_stack([np.arange(len(signal)) / 250, signal])
    np.savetxt("a.csv", table, "%.6f", ",", header="time_s,ecg_mv", comments="")
    shutil.copy("a.csv", "b.csv")


def file_options():
    """Every option that names a file to write. `record` moves an existing file aside instead."""
    for name in set(main.list_commands(None)) - {"record"}:
        for option in main.get_command(None, name).params:
            takes_file = isinstance(option.type, click.Path) and option.type.file_okay
            if isinstance(option, click.Option) and takes_file and not option.type.exists:
                yield name, option.opts[0]


@pytest.mark.parametrize(("command", "option"), sorted(file_options()))
def test_no_option_replaces_a_recording(tmp_path, command, option):
    before = contents(tmp_path)
    done = run(f"{command} {option} a.csv b.csv")
    assert done.exit_code == 2 and "would replace a.csv" in done.stderr and "--force" in done.stderr
    assert contents(tmp_path) == before


def test_force_replaces_anything_but_an_input():
    assert "part of the input" in run("analyze b.csv --csv b.csv --force").stderr
    assert run("analyze --csv a.csv b.csv --force").exit_code == 0
    assert Path("a.csv").read_text().startswith("time_s,sample,label")


@pytest.mark.parametrize("command", ["analyze", "clean -o c.csv", "evaluate", "measure", "stream"])
def test_a_design_file_is_an_input_too(command):
    Path("d.toml").write_text('version = 2\nextends = "butterworth"\n')
    assert "part of the input" in run(f"{command} b.csv --design d.toml --report d.toml --force").stderr


@pytest.mark.parametrize(
    "line",
    [
        "analyze b.csv --csv beats.csv --annotations b.iso --report page.html",
        "compress b.csv -o b.ecgz",
        *(
            f"{job} b.csv -o out.{end}"
            for job in ("clean", "denoise")
            for end in ("csv", "edf", "hea", "npy")
        ),
    ],
)
def test_a_command_runs_again_over_its_own_output_but_a_full_disk_leaves_it_alone(tmp_path, line):
    Path(line.split()[-1]).touch()  # as a script's temporary file is
    assert [run(line).exit_code, run(line).exit_code] == [0, 0]
    before = contents(tmp_path)
    with room_for(300):
        done = run(line)
    assert done.exit_code == 2 and "too large" in done.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("end", ["png", "svg", "pdf"])
def test_a_plot_is_known_again(end):
    Figure(figsize=(1, 1)).savefig(f"plot.{end}")
    assert PLOT.first_foreign(Path(f"plot.{end}")) is None


def test_records_and_labels_from_elsewhere_are_kept(tmp_path):
    wfdb.wrsamp("other", 250, ["mV"], ["II"], np.linspace(0, 1, 500)[:, None], fmt=["16"])
    wfdb.wrann("other", "ref", np.array([10, 5000]), ["N", "V"], fs=250)
    shutil.copy("other.dat", "headless.dat")
    np.save("counts.npy", np.arange(500, dtype=np.int16))
    run("denoise b.csv -o restored.edf")
    before = contents(tmp_path)
    for output in ("other.hea", "other", "headless.hea", "counts.npy", "restored.edf"):
        assert "would replace" in run(f"clean b.csv -o {output}").stderr
    assert "would replace other.ref" in run("analyze b.csv --annotations other.ref").stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("end", ["csv", "edf", "hea"])
def test_what_was_recorded_is_no_earlier_output(end):
    assert run(f"record -o taken.{end} --seconds 1 --design butterworth").exit_code == 0
    for job in ("clean", "denoise"):
        assert f"would replace taken.{end}" in run(f"{job} b.csv -o taken.{end}").stderr


def test_generate_on_a_full_disk_leaves_the_earlier_files(tmp_path):
    line = "generate --out c --design butterworth --layout plain"
    assert run(line).exit_code == 0
    before = contents(tmp_path)
    sizes = sorted(len(content) for path, content in before.items() if path.parent.name == "c")
    for size in (sizes[0], sizes[len(sizes) // 2], sizes[-1]):
        with room_for(size // 2):
            done = run(f"{line} --fs 500")
        assert done.exit_code == 2 and "cannot write c" in done.stderr
        assert contents(tmp_path) == before
    assert run(f"{line} --fs 500").exit_code == 0 and contents(tmp_path) != before


def test_no_cell_starts_a_formula():
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1"]
    rows = list(csv.reader(to_csv([{"=key": name, "n": -1.5, "s": "-6"} for name in names]).splitlines()))
    assert rows[0] == ["'=key", "n", "s"] and rows[1] == ["'=1+1", "-1.5", "-6"]
    cells = [part.strip() for row in rows for part in row[0].replace("\t", ";").split(";")]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


def test_a_record_named_like_a_formula_stays_text():
    shutil.copy("a.csv", "=1+1.csv")
    done = run("evaluate =1+1.csv --design butterworth --margin 1 --csv")
    assert "'=1+1" in done.stdout and not any(
        cell.startswith("=") for row in csv.reader(done.stdout.splitlines()) for cell in row
    )
