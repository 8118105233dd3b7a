import csv
import io
import json

import numpy as np
import pytest
from click.testing import CliRunner
from support.labelled import write_database, write_ecg, write_record

import isoline
from isoline.cli.main import main
from isoline.evaluation.contenders import PEERS
from isoline.evaluation.labelled import labelled_record
from isoline.evaluation.methods import get_method
from isoline.evaluation.scores import SCORE_NAMES
from isoline.records import synthetic_ecg


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    return write_database(tmp_path_factory.mktemp("data"))


@pytest.fixture
def other(db, request):
    """An empty folder beside the noise."""
    return db.parent / request.node.originalname


def run(*arguments, status=0):
    result = CliRunner().invoke(main, ["evaluate", *map(str, arguments)])
    assert result.exit_code == status, result.output
    return result


def test_a_folder_is_scored_per_record_and_pooled(db):
    result = isoline.evaluate(db, "classic", ["median"])
    a, _, b, median_b = result.records
    classic, median = result.pooled
    assert [row["record"] for row in (a, b)] == [str(db / "a"), str(db / "b")]
    assert classic["leak"] == pytest.approx((a["leak"] + b["leak"]) / 2)
    assert classic["tp"] == a["tp"] + b["tp"] and classic["se"] > 98
    assert (classic["look_ahead_s"], median["look_ahead_s"], median["se"]) == (1.5, 0.4, None)
    direct = labelled_record(db / "b").score(get_method("median").baseline)
    assert {name: median_b[name] for name in SCORE_NAMES} == direct


def test_table_json_csv_and_report_hold_the_same_figures(db, tmp_path):
    arguments = [db / "a", "--design", "butterworth", "--method", "butterworth"]
    design, method = json.loads(run(*arguments, "--json").stdout)["pooled"]
    assert (design["kind"], method["kind"], method["look_ahead_s"]) == ("design", "method", None)
    rows = list(csv.DictReader(io.StringIO(run(*arguments, "--csv").stdout)))
    assert (rows[2]["record"], float(rows[2]["leak"])) == ("pooled", design["leak"])
    text = run(*arguments, "--report", tmp_path / "scores.html").stdout
    page = (tmp_path / "scores.html").read_text("utf-8")
    assert f"{design['shape']:.1f}" in text and "whole record" in text
    assert all(part in page for part in (f"{design['shape']:.1f}<", "Frequency response", "Spectra of"))
    assert all(part in page for part in ("butterworth (design)", "butterworth (method)", "alternans_lost"))
    assert str(db) not in page


def test_each_noise_is_added_at_each_level(db):
    rows = isoline.evaluate(db / "a", methods="qvr", noise=["wander", "muscle"], level_db=[0, -20]).pooled
    leak = {(row["noise"], row["level_db"]): row["leak"] for row in rows}
    assert leak["wander", -20] == pytest.approx(leak["wander", 0] / 10)
    assert leak["muscle", 0] == pytest.approx(300 / np.sqrt(2), rel=0.01)


def test_another_rate_or_lead_is_scored_alike(db):
    first, resampled, second_lead = (
        isoline.evaluate(db / "a", methods="butterworth-monitor", **options).records[0]
        for options in ({}, {"resample_hz": 250}, {"lead": "V1"})
    )
    assert (resampled["fs"], second_lead["lead"]) == (250, "V1")
    assert [resampled[name] for name in SCORE_NAMES] == pytest.approx(
        [first[name] for name in SCORE_NAMES], rel=0.05
    )
    assert second_lead["shape"] == pytest.approx(first["shape"] / 2, rel=0.01)


def test_a_corrected_rate_leaves_the_labels_on_their_beats(db):
    assert isoline.evaluate(db / "a", methods="spline", fs=300).pooled[0]["se"] == 100


def test_a_design_is_widened_only_where_it_would_clip_and_says_so(db, other):
    loud = write_ecg(other, "loud", scale=10)
    result = isoline.evaluate([db / "a", loud], "butterworth")
    assert [note for note in result.notes if "bits" in note] == [
        "loud: design butterworth ran with 13 input bits, as 12 would clip"
    ]
    assert result.records[1]["shape"] == pytest.approx(10 * result.records[0]["shape"], rel=0.02)


def test_a_score_that_does_not_fit_a_designs_input_is_left_out_with_the_reason(db, other):
    result = isoline.evaluate(
        [db / "a", write_ecg(other, "tall", scale=4)], "butterworth", "qvr", level_db=14
    )
    fits, _, clips, _ = result.records
    design, method = result.pooled
    assert fits["heavy"] > 0 and clips["heavy"] is None and design["heavy"] is None
    assert method["heavy"] > 0 and design["st_lost"] > 0
    assert any(note.startswith("tall: no heavy score") and "±10.2 mV" in note for note in result.notes)


def test_without_the_motion_record_only_stride_is_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOLINE_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("ISOLINE_DATA", raising=False)
    db = write_database(tmp_path)
    assert isoline.evaluate(db / "a", methods="qvr").pooled[0]["stride"] > 0
    (tmp_path / "nstdb" / "em.hea").unlink()
    result = isoline.evaluate(db / "a", methods="qvr")
    assert result.pooled[0]["stride"] is None and result.pooled[0]["sway"] > 0
    assert any("no stride score, which needs record em" in note for note in result.notes)


def test_without_labels_detected_beats_are_scored_and_no_detector_is(db, other):
    result = isoline.evaluate(write_ecg(other, "bare", labelled=False), methods="spline")
    labelled = isoline.evaluate(db / "a", methods="spline").pooled[0]
    assert result.pooled[0]["leak"] == pytest.approx(labelled["leak"], rel=0.01)
    assert result.pooled[0]["se"] is None and any("no beat labels" in note for note in result.notes)


def test_a_detector_that_finds_nothing_scores_zero(other):
    ecg = synthetic_ecg(50)
    flat = write_record(other, "flat", [0 * ecg.signal_mv], 360, ecg.beats, ecg.symbols)
    detector, plain_filter = isoline.evaluate(flat, ["classic", "butterworth"]).pooled
    assert (detector["se"], detector["fn"], plain_filter["se"]) == (0, len(ecg.beats), None)


def test_missing_samples_leave_every_score_finite(other):
    ecg = synthetic_ecg(110)
    ecg.signal_mv[15_000:16_000] = np.nan
    record = write_record(other, "gap", [ecg.signal_mv], 360, ecg.beats, ecg.symbols)
    for row in isoline.evaluate(record, "classic", "fir", resample_hz=360).pooled:
        assert all(0 <= row[name] < 100 for name in SCORE_NAMES)


def test_a_short_record_is_refused_if_named_and_skipped_in_a_folder(other):
    short = write_ecg(other, "short", duration_s=10)
    assert "lasts 10.0 s" in run(short, "--method", "qvr", status=2).stderr
    row = json.loads(run(short, "--method", "qvr", "--margin", 1, "--json").stdout)["pooled"][0]
    assert row["leak"] > 0 and row["episode"] is None
    assert "none of the 1 records" in run(other, "--method", "qvr", status=2).stderr
    write_ecg(other, "long")
    result = run(other, "--method", "qvr", "--json")
    assert list(json.loads(result.stdout)["skipped"]) == [str(short)] and "skipped: " in result.stderr


def test_noise_is_found_in_the_data_folder_or_explained(db, tmp_path, monkeypatch):
    monkeypatch.setenv("ISOLINE_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("ISOLINE_DATA", raising=False)
    record = write_ecg(tmp_path / "alone", "a")
    assert "put an nstdb folder beside the records" in run(record, "--method", "qvr", status=2).stderr
    monkeypatch.setenv("ISOLINE_DATA", str(db.parent))
    assert "2 records" in run("db", "--method", "qvr").stdout
    run(record, "--method", "qvr")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "nope"], "unknown method"),
        (["--json", "--csv"], "one of --json and --csv"),
        (["--level", "nan"], "noise level"),
        (["--resample", "5"], "between 100 and 2000"),
        (["--duration", "-1"], "duration"),
        (["--annotator", "xyz"], "has no beat labels"),
        (["--impulse"], "--impulse does not take"),
        (["--report", "no/such/folder.html"], "no folder"),
    ],
)
def test_bad_options_are_named(db, arguments, message):
    assert message in run(db / "a", *arguments, status=2).stderr


@pytest.mark.parametrize("design", ["adaptive", "wavelet"])  # the second takes the pulse's end for a beat
def test_the_default_baseline_passes_the_impulse_test(design):
    assert json.loads(run("--impulse", "--design", design, "--json").stdout)["impulse"][0]["passed"]


def test_a_failed_impulse_test_sets_the_exit_status():
    result = run("--impulse", "--design", "butterworth", "--json", status=1)
    assert json.loads(result.stdout)["impulse"][0]["offset_mv"] > 1


def test_the_leak_of_linear_peers_is_that_of_the_whole_database(data):
    # A linear filter's leak depends on the noise and hardly on the record.
    rows = isoline.evaluate(data / "mitdb" / "100", methods="peers").pooled
    assert tuple(row["name"] for row in rows) == PEERS
    leaks = [row["leak"] for row in rows if row["name"] != "median"]
    assert leaks == pytest.approx([28.4, 32.2, 28.5, 55.3], rel=0.01)
