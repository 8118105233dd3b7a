"""A growing file is read back, by the formats' own libraries too, at every step and on a full disk."""

import contextlib
import dataclasses

import edfio
import numpy as np
import pytest
import wfdb
from support.full_disk import room_for

from isoline.records import read_record
from isoline.records.stretch import Stretch
from isoline.records.writers import write_cleaned
from isoline.records.writers.growing import GrowingOutput, Plan
from isoline.records.writers.growing.output import SaveError

FS = 360
SUFFIXES = [".csv", ".npy", ".edf", ".bdf", ".hea"]
CLEANED = np.rint(200 * np.sin(np.arange(3024) / 20)) / 200
CLEANED[500:510] = np.nan
BEATS = np.array([0, 300, 1323, 2347, 2990])  # 1,023 apart is the most that needs no SKIP


def stretches(raw=None, size=250):
    for start in range(0, len(CLEANED), size):
        part = slice(start, start + size)
        beats = BEATS[(start <= BEATS) & (start + size > BEATS)]
        baseline, kept = (None, None) if raw is None else (raw[part] - CLEANED[part], raw[part])
        yield Stretch(start, CLEANED[part], np.ones(len(CLEANED[part])), beats, baseline, kept)


def write(path, raw=None, **plan):
    notes = []
    with contextlib.closing(GrowingOutput(path, Plan(FS, "II", **plan), notes.append)) as output:
        for stretch in stretches(raw):
            output.append(stretch)
    return notes


def read(path, lead=0):
    if path.suffix == ".npy":
        return np.load(path).T[lead] if np.load(path).ndim == 2 else np.load(path)
    return read_record(path, lead).signal_mv


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_keeps_the_raw_samples_that_were_not_cleaned_yet(tmp_path, suffix):
    path, raw = tmp_path / f"a{suffix}", np.cos(np.arange(len(CLEANED)) / 20)
    first, second, *_ = (
        dataclasses.replace(one, ahead=raw[one.start + 360 :][:720]) for one in stretches(raw, size=360)
    )
    with contextlib.closing(GrowingOutput(path, Plan(FS, "II", keeps_raw=True), print)) as output:
        output.append(first)
        with room_for(max(one.stat().st_size for one in tmp_path.iterdir()) + 7), pytest.raises(SaveError):
            output.append(second)
    np.testing.assert_allclose(read(path, "raw" if suffix == ".csv" else 1), raw[:1080], atol=1e-3)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_after_every_stretch_the_file_holds_all_but_an_eighth_of_a_second(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    with contextlib.closing(GrowingOutput(path, Plan(FS, "II", gain=200), print)) as output:
        for stretch in stretches(size=700):
            output.append(stretch)
            assert 0 <= stretch.start + len(stretch) - output.saved < FS / 8
            np.testing.assert_allclose(read(path), CLEANED[: output.saved], atol=1e-9)


def test_the_csv_is_the_one_that_a_whole_lead_gives(tmp_path):
    write(tmp_path / "a.csv")
    write_cleaned(tmp_path / "b.csv", FS, "II", CLEANED, None, np.ones(len(CLEANED)), BEATS)
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


@pytest.mark.parametrize("gain", [200, None])
def test_wfdb_reads_the_beats_and_finds_the_checksum_right(tmp_path, gain):
    write(tmp_path / "a", gain=gain)
    record = wfdb.rdrecord(str(tmp_path / "a"), physical=False)
    assert (record.sig_name, record.fs, record.sig_len) == (["II"], FS, len(CLEANED))
    assert record.checksum[0] % 2**16 == record.d_signal.sum() % 2**16
    labels = wfdb.rdann(str(tmp_path / "a"), "qrs")
    assert (labels.sample.tolist(), set(labels.symbol), labels.fs) == (BEATS.tolist(), {"N"}, FS)


@pytest.mark.parametrize(("length", "stored"), [(3024, 3024), (None, 3060)])
def test_edf_is_padded_only_if_its_length_was_not_known(tmp_path, length, stored):
    notes = write(tmp_path / "a.edf", length=length)
    assert len(edfio.read_edf(tmp_path / "a.edf").signals[0].data) == stored
    assert any("fill up" in note for note in notes) == (length is None)
    assert np.isnan(read(tmp_path / "a.edf")[3024:]).all()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_raw_signal_that_outgrows_the_scale_is_not_clipped(tmp_path, suffix):
    raw = CLEANED + np.where(np.arange(3024) < 1200, -3, 5000)
    path = tmp_path / f"a{suffix}"
    notes = write(path, raw, length=3024, keeps_raw=True)
    step = {".edf": 8192 / 32_000, ".bdf": 0.001}.get(suffix, 1e-9)
    np.testing.assert_allclose(read(path, 1 if suffix == ".npy" else "raw"), raw, atol=step, rtol=0)
    np.testing.assert_allclose(read(path), CLEANED, atol=1e-9)
    assert any("raw outgrew" in note for note in notes) == suffix.endswith("df")
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_leaves_whole_samples_and_says_how_many(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    room = 20_001 if suffix == ".csv" else 4001
    with room_for(room), pytest.raises(SaveError, match="it holds the first") as caught:
        write(path, gain=200)
    kept = read(path)
    assert f"{len(kept) / FS:.1f} s" in str(caught.value)
    np.testing.assert_allclose(kept, CLEANED[: len(kept)], atol=1e-9)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_disk_that_is_full_from_the_start_keeps_the_old_recording(tmp_path, suffix):
    write(tmp_path / f"a{suffix}")
    before = sorted(file.stat().st_size for file in tmp_path.iterdir())
    with room_for(0), pytest.raises(SaveError, match="nothing is saved"):
        write(tmp_path / f"a{suffix}")
    assert sorted(file.stat().st_size for file in tmp_path.iterdir()) == before


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_older_recordings_are_moved_aside_and_still_open(tmp_path, suffix):
    for value in (1, 2):
        write_cleaned(tmp_path / f"a{suffix}", FS, "II", np.full(FS, value), beats=[100 * value])
        assert f"is now {tmp_path / f'a-{value}{suffix}'}" in write(tmp_path / f"a{suffix}")[0]
    for value in (1, 2):
        np.testing.assert_allclose(read(tmp_path / f"a-{value}{suffix}"), np.full(FS, value))
        if suffix == ".hea":
            assert wfdb.rdann(str(tmp_path / f"a-{value}"), "qrs").sample.tolist() == [100 * value]
