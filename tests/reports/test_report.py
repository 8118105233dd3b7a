import base64
import json
import re
import zlib

import numpy as np
import pytest
from scipy import signal

import isoline
from isoline.records import synthetic_ecg
from isoline.reports import Report, Trace
from isoline.reports.spectra import spectrum, tone_response

MARKUP = "</script><b>&"


def figures(report):
    return [json.loads(text) for text in re.findall(r'"application/json">(.*?)</script>', report.to_html())]


def unpack(text):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(4, -1)
    words = np.ascontiguousarray(planes.T).view("<u4").ravel().astype(np.int64)
    return np.cumsum((words >> 1) ^ -(words & 1))


def values(trace, part):
    steps = unpack(trace[part])
    return np.where(steps == trace["missing"], np.nan, steps * trace["step"])


def test_traces_reach_the_page_to_a_microvolt():
    ecg = synthetic_ecg(5)
    raw = ecg.signal_mv + 300
    raw[100:120] = np.nan
    report = Report("A record")
    report.add_traces("II", ecg.fs, raw=raw, beats=ecg.beats)
    (figure,) = figures(report)
    np.testing.assert_allclose(values(figure["traces"]["raw"], "head"), raw, atol=0.00052)
    assert unpack(figure["events"][0]["samples"]).tolist() == ecg.beats.tolist()


def test_a_cleaning_report_shows_the_hum_that_the_design_removes(tmp_path):
    raw = synthetic_ecg(5, hum_mv=0.2).signal_mv
    np.save(tmp_path / "ecg.npy", raw)
    page = tmp_path / "ecg.html"
    isoline.clean_record(
        tmp_path / "ecg.npy", tmp_path / "out.npy", isoline.load_design(notch_hz=50), fs=360, report=page
    )
    figure = json.loads(re.search(r'"application/json">(.*?)</script>', page.read_text("utf-8"))[1])
    np.testing.assert_allclose(values(figure["traces"]["raw"], "head"), raw, atol=0.00052)


def test_the_outline_of_a_long_trace_keeps_every_peak_however_it_arrives():
    signal = np.round(np.random.default_rng(0).normal(size=10_000), 3)
    trace = Trace(len(signal), detail=1600)
    for block in np.split(signal, [0, 7, 1599, 1601, 5003]):
        trace.append(block)
    packed = trace.to_json()
    np.testing.assert_allclose(values(packed, "head"), signal[:1600])
    np.testing.assert_allclose(values(packed, "low"), signal.reshape(200, -1).min(axis=1))
    np.testing.assert_allclose(values(packed, "high"), signal.reshape(200, -1).max(axis=1))


def test_every_string_stays_text_and_nothing_is_fetched():
    report = Report(MARKUP, MARKUP)
    report.add_text(MARKUP, MARKUP)
    report.add_facts({MARKUP: MARKUP})
    report.add_table(MARKUP, [MARKUP, "n"], [[MARKUP, 12345], ["b", None]])
    report.add_bars(MARKUP, [MARKUP], {MARKUP: [1.5]}, MARKUP)
    report.add_lines(MARKUP, {MARKUP: ([1, 2], [3, np.nan])}, MARKUP, MARKUP)
    report.add_traces(MARKUP, 360, raw=[0, 1], marks={MARKUP: [1]})
    page = report.to_html().partition("</main>")[0]
    assert "<b>" not in page + json.dumps(figures(report))
    assert re.findall('<td class="number">(.*?)<', page) == ["12,345", "–"]
    assert "default-src 'none'" in page
    assert "http" not in page.replace("http-equiv", "")


def test_a_long_line_is_thinned_without_losing_its_extremes():
    y = np.zeros(50_000)
    y[[123, 45_678]] = 7, -9
    report = Report("")
    report.add_lines("", {"y": (np.arange(len(y)), y)})
    (line,) = figures(report)[0]["data"]
    assert len(line["x"]) <= 20_000
    assert {(x, y) for x, y in zip(line["x"], line["y"], strict=True) if y} == {(123, 7), (45_678, -9)}


def test_the_spectrum_finds_hum_across_a_gap():
    hum = synthetic_ecg(60, r_mv=0.1, wander_mv=0, hum_mv=1).signal_mv
    hum[500:600] = np.nan
    hz, power_db = spectrum(hum, 360)
    assert hz[np.argmax(power_db)] == pytest.approx(50, abs=0.3)


def test_the_measured_response_of_a_linear_filter_is_its_own():
    sections, hz = signal.butter(2, 0.5, "highpass", fs=200, output="sos"), np.array([0.1, 0.5, 5])
    measured = tone_response(
        lambda mv: signal.sosfilt(sections, mv), synthetic_ecg(100, 200).signal_mv, 200, hz
    )
    np.testing.assert_allclose(
        measured, 20 * np.log10(abs(signal.sosfreqz(sections, hz, fs=200)[1])), atol=0.1
    )
