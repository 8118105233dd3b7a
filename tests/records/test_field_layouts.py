"""The layouts that loggers, carts and spreadsheets write, with their gaps and faults."""

import json

import numpy as np
import pytest
from support.layouts import (
    EVEN,
    FS,
    LAYOUTS,
    TIME,
    TITLES,
    UNEVEN,
    UV,
    aecg,
    arrivals,
    ecg_uv,
    joined,
    lines,
    muse,
    packets,
    stamped,
)
from support.same_ecg import assert_same_cleaning

from isoline import RecordError, read_record
from isoline.records import time_stamps
from isoline.records.reading import open_record
from isoline.records.text import decoding, layout


@pytest.fixture
def write(tmp_path):
    def write(content, name="ecg.txt"):
        path = tmp_path / name
        content(path) if callable(content) else path.write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return path

    return write


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_samples(write, name):
    content, options, note = LAYOUTS[name]
    recording = read_record(write(content, name), **options)
    assert recording.fs == FS
    np.testing.assert_allclose(recording.signal_mv, UV / 1000, atol=2e-4)
    assert note in recording.describe()


@pytest.mark.parametrize(
    "name",
    ["bursts.csv", "status.txt", "status among rows.csv", "lists of packets.csv", "packets.json", "aecg.xml"],
)
def test_small_blocks_give_the_same_samples_and_notes(write, monkeypatch, name):
    content, options, _ = LAYOUTS[name]
    path = write(content.replace("\n", "\r\n").encode("utf-16"))
    whole = read_record(path, **options)
    monkeypatch.setattr(decoding, "_BLOCK_BYTES", 1001)
    monkeypatch.setattr(layout, "_HEAD_CHARACTERS", 3000)
    monkeypatch.setattr(time_stamps, "_BLOCK_ROWS", 700)
    assert read_record(path, **options).describe() == whole.describe()
    np.testing.assert_allclose(read_record(path, **options).signal_mv, UV / 1000)


@pytest.mark.parametrize("in_bursts", [False, True])
def test_a_gap_is_found_once_wherever_the_blocks_of_stamps_meet(write, monkeypatch, in_bursts):
    lost = range(1000, 1100)
    path = write(stamped(arrivals(10, 0.01) if in_bursts else TIME, lost))
    # The 2,900 rows fall into two blocks, or into 29, of which one ends at the gap.
    for rows in (2000, 101):
        monkeypatch.setattr(time_stamps, "_BLOCK_ROWS", rows)
        assert_lost(read_record(path), lost)


def assert_lost(recording, lost, slack=0):
    missing = np.flatnonzero(np.isnan(recording.signal_mv))
    assert (recording.fs, len(missing)) == (FS, len(lost))
    np.testing.assert_allclose(missing, sorted(lost), atol=slack)
    np.testing.assert_array_equal(
        np.round(1000 * np.delete(recording.signal_mv, missing)), np.delete(UV, sorted(lost))
    )


@pytest.mark.parametrize("fs", [None, FS])
@pytest.mark.parametrize(
    "lost",
    [
        range(1000, 1010),
        range(1203, 1377),
        {*range(500, 1000), *range(2000, 2020)},
        {i for i in range(100, 2900) if i % 230 < 10},
    ],
    ids=["a burst", "from within a burst", "two gaps", "many"],
)
def test_a_gap_in_bursty_stamps_is_a_gap(write, lost, fs):
    assert_lost(read_record(write(stamped(arrivals(10, 0.012), lost)), fs=fs), lost)


@pytest.mark.parametrize("starts", [EVEN, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize("form", ["rows", "json"])
@pytest.mark.parametrize("gone", [{40}, set(range(3, 147, 4))], ids=["one", "a quarter"])
def test_lost_packets_are_gaps(write, starts, form, gone):
    kept = [packet for at, packet in enumerate(packets(starts)) if at not in gone]
    content = (
        lines(joined([t, *p]) for t, p in kept)
        if form == "rows"
        else json.dumps([{"t": t, "x": p} for t, p in kept])
    )
    assert_lost(
        read_record(write(content), unit="uV"), [i for at in gone for i in range(starts[at], starts[at + 1])]
    )


def test_leads_that_are_alike_are_no_packet(write):
    noise = np.random.default_rng(0).integers(-5, 6, (len(UV), 4))
    for table in (UV[:, None] + noise, np.outer(UV, [1, 1, 1, 1]), np.outer(UV, [1, 1.01, 1.02, 1.03])):
        path = write(lines("ecg0_uV,ecg1_uV,ecg2_uV,ecg3_uV", map(joined, table)))
        assert [lead.length for lead in open_record(path, "all", fs=FS).leads] == [len(UV)] * 4


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("fs", "size", "noise_uv", "hum_uv"),
    [(1000, 2, 40, 0), (250, 2, 80, 0), (250, 3, 10, 150), (250, 10, 10, 150)],
)
def test_noise_and_hum_do_not_hide_packets(write, fs, size, noise_uv, hum_uv, newest_first):
    uv = ecg_uv(fs)
    hum = hum_uv * np.sin(2 * np.pi * 50.02 * np.arange(len(uv)) / fs)
    uv = np.round(uv + hum + np.random.default_rng(0).normal(0, noise_uv, len(uv)))
    rows = uv.reshape(-1, size)[:, :: -1 if newest_first else 1]
    recording = read_record(
        write(lines(joined([at * size / fs, *row]) for at, row in enumerate(rows))), unit="uV"
    )
    assert recording.fs == fs
    np.testing.assert_allclose(recording.signal_mv, uv / 1000)


@pytest.mark.parametrize(("place", "mark"), [(0, ""), (7, ""), (7, "NaN"), (19, "")])
def test_an_empty_column_of_a_packet_keeps_its_place(write, place, mark):
    rows = (joined([t, *p[:place], mark, *p[place + 1 :]]) for t, p in packets())
    recording = read_record(write(lines(f"time_ms,{TITLES}", rows)))
    expected = np.where(np.arange(len(UV)) % 20 == place, np.nan, UV / 1000)
    assert recording.fs == FS and "1 empty column(s)" in recording.describe()
    np.testing.assert_allclose(recording.signal_mv, expected[: len(UV) - (place == 19)])


def test_a_value_that_the_log_cuts_off_is_no_sample(write):
    recording = read_record(write(lines("7", UV + 5000) + "49"), fs=FS, gain=1000)
    np.testing.assert_allclose(recording.signal_mv, UV / 1000 + 5)


def test_a_converter_at_its_rails_has_no_sign(write):
    counts = np.where((TIME > 4) & (TIME < 6), 1023 * (TIME % 0.1 < 0.05), UV // 8 + 200)
    np.testing.assert_allclose(read_record(write(lines(counts)), fs=FS, gain=125).signal_mv, counts / 125)


@pytest.mark.parametrize("fs", [2048, 3000, 44_100])
def test_a_fast_lead_is_resampled_and_cleans_alike(tmp_path, fs):
    signal = ecg_uv(fs) / 1000 + 300
    signal[7 * fs + fs // 2 : 7 * fs + fs // 2 + 50] = np.nan
    np.save(tmp_path / "a.npy", signal)
    recording = read_record(tmp_path / "a.npy", fs=fs)
    assert recording.fs == 2000 and f"{fs:,} Hz is resampled to 2,000 Hz" in recording.describe()
    assert np.isnan(recording.signal_mv).sum() == pytest.approx(50 * 2000 / fs, abs=2)
    assert np.nanmax(np.abs(recording.signal_mv - 300 - ecg_uv(2000) / 1000)) < 0.005
    (lead,) = open_record(tmp_path / "a.npy", fs=fs).leads
    np.testing.assert_allclose(lead.read_mv(1234, 5678), recording.signal_mv[1234:5678], atol=1e-9)


def test_a_slow_lead_is_resampled_once_its_rate_is_confirmed(write):
    path = write(lines("time_s,ecg_uV", map(joined, zip(TIME[::4], UV[::4], strict=True))))
    with pytest.raises(RecordError, match=r"confirm it with --fs 62\.5"):
        read_record(path)
    recording = read_record(path, fs=62.5)
    assert recording.fs == 125
    np.testing.assert_allclose(recording.signal_mv[::2], UV[::4] / 1000, atol=1e-9)


def test_a_written_layout_gives_the_plain_files_beats_and_trace(write):
    plain = read_record(write(lines("t,ecg_uV", map(joined, zip(TIME, UV, strict=True)))))
    assert_same_cleaning(read_record(write(lines("Sample Rate,3000 hertz", "Unit,µV", ecg_uv(3000)))), plain)


def test_pydicoms_sample_gives_what_pydicom_decodes():
    pydicom = pytest.importorskip("pydicom", reason="needs the extra 'dicom'")
    path = pydicom.examples.get_path("waveform")
    leads = open_record(path, "all").leads
    assert [lead.name for lead in leads[:7]] == ["I", "II", "III", "aVR", "aVL", "aVF", "V1"]
    read = np.column_stack([lead.read_mv(0, lead.length) for lead in leads])
    np.testing.assert_allclose(read, pydicom.dcmread(path).waveform_array(0) / 1000)


REFUSED = {
    "SCP-ECG.*convert": bytes(16) + b"SCPECG" + bytes(500),
    "ISHNE.*convert": b"ISHNE1.0" + bytes(600),
    "SierraECG": '<?xml version="1.0"?><restingecgdata/>',
    "has 3,000 of 5,000 samples": muse(5000),
    "not well-formed XML": aecg()[:2000],
    "truncated JSON": json.dumps({"ecg": UV.tolist()})[:2000],
    "cannot be paired": json.dumps([{"t": t, **({"ecg": 0.1} if t != 4 else {})} for t in TIME]),
    "several signals": json.dumps([{"lead": lead, "x": p} for _, p in packets() for lead in ("I", "II")]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_format_or_the_fault(write, message):
    with pytest.raises(RecordError, match=message):
        read_record(write(REFUSED[message]))


def test_a_header_reaches_no_other_folder(tmp_path):
    (tmp_path / "own").mkdir()
    UV.astype("<i2").tofile(tmp_path / "r.dat")
    for name in ("../r.dat", tmp_path / "r.dat", r"..\r.dat"):
        (tmp_path / "own/r.hea").write_text(f"r 1 250\n{name} 16 1000\n")
        with pytest.raises(RecordError, match=r"own.r\.dat, which is missing"):
            read_record(tmp_path / "own/r")
