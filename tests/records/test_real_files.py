"""Files from real devices and databases, cleaned with the default design."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import wfdb
from support.same_ecg import assert_same_cleaning

from isoline import RecordError, clean_record, read_record, remove_baseline
from isoline.records import read_beats
from isoline.records.packet_search import find_packets
from isoline.records.reading import open_record
from isoline.records.wfdb_reader import open_wfdb

EXPORT_RATES = {
    "plain.csv": 360,
    "excel_de.csv": 360,
    "watch.csv": 512.5,
    "opensignals.txt": 1000,
    "chest_strap.txt": 130,
    "serial_log.txt": 250,
}
# The rate that each must be read at, and what the user gives.
FIELD = {
    "labelled_struct.mat": (250, {}),
    "packets.csv": (1000, {}),
    "packets.json": (250, {"unit": "uV"}),
    "list_in_a_cell.csv": (300, {}),
    "bursty_stamps.csv": (250, {}),
    "status_lines.txt": (250, {"fs": 250, "gain": 200}),
    "gain_line.txt": (500, {}),
    "unsigned_24_bit.txt": (500, {"fs": 500, "gain": 20798}),
    "watch_abroad.csv": (512.5, {}),
    "sheet.xlsx": (250, {}),
    "odd_date.hea": (500, {}),
    "suffixed_name.hea": (500, {}),
    "fast.csv": (2000, {}),
    "aecg.xml": (500, {}),
    "muse.xml": (500, {}),
}
LEAD_OFF_S = (10.0, 10.4)
ECG_LEADS = {
    "formats/03700181": 1,
    "formats/3000003_0003": 2,
    "formats/a103l.mat": 2,
    "formats/mixedsignals_e.dat": 3,
    "formats/test01_00s": 4,
    "formats/test01_00s_frame": 3,
    "formats/test01_00s_skew": 4,
    "formats/v102s": 2,
    "ludb/1": 12,
    "ludb/2": 12,
    "ludb/3": 12,
    "ptbdb/s0010_re": 15,
}


@pytest.fixture(scope="module")
def exports(data):
    results = {}
    for name, fs in EXPORT_RATES.items():
        options = {"fs": fs, "gain": 200} if name == "serial_log.txt" else {}
        recording = read_record(data / "exports" / name, **options)
        assert recording.fs == fs
        results[name] = remove_baseline(recording.signal_mv, fs)
    return results


@pytest.mark.parametrize("name", EXPORT_RATES)
def test_every_export_gives_the_labelled_beats(data, exports, name):
    labelled_s = read_beats(data / "mitdb/101").samples[:23] / 360
    found_s = exports[name].beats / EXPORT_RATES[name]
    if name == "serial_log.txt":
        labelled_s = labelled_s[(labelled_s < LEAD_OFF_S[0]) | (labelled_s > LEAD_OFF_S[1])]
    np.testing.assert_allclose(found_s, labelled_s, atol=0.03)


def test_the_exports_baselines_agree_within_25_microvolts(exports):
    time_s = np.arange(0, 19.98, 0.01)
    baselines = {
        name: np.interp(time_s, np.arange(len(result.baseline)) / EXPORT_RATES[name], result.baseline)
        for name, result in exports.items()
    }
    errors_uv = {(a, b): 1000 * np.nanstd(baselines[a] - baselines[b]) for a, b in combinations(baselines, 2)}
    print(f"largest difference between two exports: {max(errors_uv.values()):.1f} µV RMS")
    assert max(errors_uv.values()) < 25, errors_uv


@pytest.mark.parametrize("name", FIELD)
def test_every_layout_from_the_field_gives_the_plain_files_beats_and_trace(data, name):
    fs, options = FIELD[name]
    recording = read_record(data / "field" / name, **options)
    assert (recording.fs, len(recording.signal_mv)) == (fs, 20 * fs)
    print(f"{name}: {assert_same_cleaning(recording, read_record(data / 'exports/plain.csv')):.1f} µV RMS")


@pytest.mark.parametrize("name", ["ludb/2", "ptbdb/s0010_re"])
def test_neighbouring_leads_are_no_packet(data, name):
    """The QRS reaches each chest lead a few milliseconds after the last, much as the next sample would."""
    leads = open_record(data / name, "all").leads
    table = np.column_stack([lead.read_mv(0, 10 * int(lead.fs))[:: int(lead.fs) // 250] for lead in leads])
    for first in range(len(leads) - 1):
        assert find_packets(table[:, [first, first + 1]]) == find_packets(table[:, [first + 1, first]]) == []


@pytest.mark.parametrize("name", [*ECG_LEADS, "mitdb/100", "nstdb/bw"])
def test_wfdb_records_give_what_the_wfdb_package_reads(data, name):
    base = str(data / name).removesuffix(".mat").removesuffix("_e.dat")
    theirs = wfdb.rdrecord(base, smooth_frames=False)
    channels = open_wfdb(Path(base), name).channels
    assert [channel.name for channel in channels] == theirs.sig_name
    for channel, expected in zip(channels, theirs.e_p_signal, strict=True):
        np.testing.assert_array_equal(channel.read(0, channel.length), expected)
        np.testing.assert_array_equal(channel.read(101, 904), expected[101:904])


@pytest.mark.parametrize("name", ECG_LEADS)
def test_every_ecg_lead_is_cleaned(data, tmp_path, name):
    result = clean_record(data / name, tmp_path / "out.hea", lead="all")
    assert len(result.leads) == ECG_LEADS[name]
    pairs = zip(
        open_record(data / name, "all").leads, open_record(tmp_path / "out", "all").leads, strict=True
    )
    for summary, (before, after) in zip(result.leads, pairs, strict=True):
        assert (after.name, after.fs, after.length) == (before.name, before.fs, before.length)
        raw, cleaned = before.read_mv(0, before.length), after.read_mv(0, after.length)
        assert np.array_equal(np.isnan(cleaned), np.isnan(raw))
        assert 35 < 60 * len(summary.beats) * before.fs / before.length < 200, before.name
        assert abs(np.nanmedian(cleaned)) < 0.25 * np.ptp(np.nanpercentile(raw, [0.5, 99.5])), before.name


def test_an_edf_of_annotations_only_is_refused(data):
    with pytest.raises(RecordError, match="annotations only"):
        read_record(data / "formats/test_edfann.edf")
