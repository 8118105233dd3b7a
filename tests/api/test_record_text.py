import contextlib
import itertools
import json
import signal

import numpy as np
import pytest
from support.launchpad import ecg_mv, run
from support.live import Arduino

import isoline
from isoline import recording
from isoline.codegen.targets.host import AlignedStream
from isoline.hostlink.link import POLL_S, Clock

FS, GAIN = 360, 220
COUNTS = np.rint(ecg_mv(6) * GAIN + 512).astype(int).tolist()
RAW_MV = np.array(COUNTS) / GAIN


@pytest.fixture
def script(monkeypatch):
    """Stands in for the port: each read lasts POLL_S and gives the next of these lists of lines."""

    class Scripted(contextlib.AbstractContextManager):
        reads = 0

        def __call__(self, *parts):
            self.parts = itertools.chain([[]] * 10, *parts, itertools.repeat([]))

        def __exit__(self, *_):
            pass

        def read(self, _):
            self.reads += 1
            if isinstance(lines := next(self.parts), BaseException):
                raise lines
            return "".join(f"{line}\n" for line in lines).encode("latin-1")

    port = Scripted()
    monkeypatch.setattr(recording, "open_port", lambda *_: port)
    monkeypatch.setattr(Clock, "now", lambda _: port.reads * POLL_S)
    return port


def test_the_command_cleans_a_terminal_s_numbers_and_keeps_the_raw_ones(tmp_path, monkeypatch):
    lines = ["!" if 700 <= index < 800 else f"ecg:{count}" for index, count in enumerate(COUNTS[:1100])]
    raw_mv = np.array([np.nan if line == "!" else int(line[4:]) / GAIN for line in lines[:1080]])
    open_port = recording.open_port

    with contextlib.closing(Arduino()) as device:

        def open_and_print(*arguments):
            port = open_port(*arguments)
            assert port.baudrate == 57600
            device.print(["12", "AD8232 ready", *lines[:100]])
            rest = (lines[at : at + 100] for at in itertools.count(100, 100))
            read = port.read
            port.read = lambda size: (device.print(next(rest)), read(size))[1]
            return port

        monkeypatch.setattr(recording, "open_port", open_and_print)
        device_options = ["--port", device.port, "--text", "--baud", 57600, "--fs", FS, "--gain", GAIN]
        result = run("record", *device_options, "--seconds", 3, "-o", tmp_path / "a.csv", "--json")
    figures = json.loads(result.stdout)
    assert (result.exit_code, figures["samples"], figures["clipped_samples"]) == (0, 1080, 100)
    assert "2 line(s) were skipped" in result.stderr
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    expected = isoline.remove_baseline(raw_mv, FS)
    np.testing.assert_allclose(table["raw_mv"], raw_mv, atol=1e-8)
    np.testing.assert_allclose(table["cleaned_mv"], expected.cleaned, atol=1e-4)
    np.testing.assert_array_equal(np.flatnonzero(table["beat"]), expected.beats)
    np.testing.assert_array_equal(isoline.read_record(tmp_path / "a.csv").signal_mv, table["cleaned_mv"])


def test_a_preset_is_as_wide_with_a_notch_as_without(script, tmp_path):
    script([[count + 300 * GAIN for count in COUNTS]])  # an electrode's offset, on a DC-coupled input
    device_options = ["--port", "COM3", "--text", "--fs", FS, "--gain", GAIN, "--seconds", 3]
    result = run("record", *device_options, "--notch", 50, "-o", tmp_path / "a.csv", "--json")
    assert json.loads(result.stdout)["clipped_samples"] == 0


def test_a_text_recording_is_no_earlier_output_of_clean(script, tmp_path):
    script([COUNTS])
    isoline.record_text("COM3", FS, GAIN, seconds=3, output=tmp_path / "a.csv")
    np.save(tmp_path / "b.npy", RAW_MV)
    assert "would replace" in run("clean", tmp_path / "b.npy", "--fs", FS, "-o", tmp_path / "a.csv").stderr


def test_an_unplugged_device_loses_not_even_what_the_filter_held(script, tmp_path):
    script([COUNTS, OSError("gone")])
    with pytest.raises(isoline.RecordAborted, match="unplugged") as caught:
        isoline.record_text("COM3", FS, GAIN, output=tmp_path / "a.npy")
    cleaned = isoline.remove_baseline(RAW_MV, FS).cleaned
    np.testing.assert_array_equal(caught.value.result.raw, RAW_MV)
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), np.column_stack([cleaned, RAW_MV]))


@pytest.mark.parametrize("name", ["a.csv", "a.npy", "a.edf", "a.hea"])
def test_a_kill_would_lose_no_raw_sample_that_a_long_filter_holds(script, tmp_path, name):
    def read(lead):
        if name == "a.npy":
            return np.load(tmp_path / name)[:, lead]
        return isoline.read_record(
            tmp_path / name, ["cleaned", "raw"][lead] if "csv" in name else lead
        ).signal_mv

    def look_at_the_file(*_):
        if 0 < (sent := 360 * (script.reads - 10)) <= len(raw_mv):
            raw = read(1)
            assert sent - FS / 8 <= len(raw) <= sent
            np.testing.assert_allclose(raw, raw_mv[: len(raw)], atol=0.002)
            looks.append(sent)

    # The last second outgrows an EDF's scale.
    looks, raw_mv = [], RAW_MV + 20 * (np.arange(len(COUNTS)) >= 1800)
    script(np.rint(raw_mv * GAIN).astype(int).reshape(-1, 360))
    result = isoline.record_text(
        "COM3", FS, GAIN, 6, "fir", output=tmp_path / name, progress=look_at_the_file
    )
    assert looks[:5] == [360, 720, 1080, 1440, 1800]
    np.testing.assert_allclose(read(0), result.cleaned, atol=0.002)
    np.testing.assert_allclose(read(1), raw_mv, atol=0.002)


def test_ctrl_c_in_the_middle_of_a_block_loses_nothing(script, monkeypatch):
    process = AlignedStream.process

    def pressed_during(*arguments, end):
        done = process(*arguments, end=end)
        if not end:
            signal.raise_signal(signal.SIGINT)
        return done

    monkeypatch.setattr(AlignedStream, "process", pressed_during)
    script([COUNTS])
    result = isoline.record_text("COM3", FS, GAIN)
    assert len(result.cleaned) == len(result.raw) == len(COUNTS)


def test_a_wrong_rate_a_pause_and_a_wild_sample_are_told(script):
    script([[*COUNTS, 10**9]], [[]] * 600, [COUNTS[:4]] * 1100, [KeyboardInterrupt()])
    result = isoline.record_text("COM3", FS, GAIN)
    notes = "\n".join(result.notes)
    assert "arrive at 200 Hz, but --fs is 360" in notes
    assert "1 pause(s), about 12 s" in notes
    assert "1 sample(s) beyond" in notes
    assert (result.raw[len(COUNTS)], np.isnan(result.cleaned).sum()) == (10**9 / GAIN, 1)


@pytest.mark.parametrize(
    ("reads", "message"),
    [
        ([], "printed nothing for 10 s"),
        ([["\x1b\x86\xf8x"]] * 600, r"\\x1b.*--baud"),
        ([COUNTS], "no sample for"),
    ],
)
def test_a_device_that_gives_no_samples_is_explained(script, reads, message):
    script(reads)
    with pytest.raises(isoline.RecordAborted, match=message):
        isoline.record_text("COM3", FS, GAIN, seconds=60)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "-o FILE"),
        ("--view --baud 9600", "--baud is for a --text device"),
        ("--view --text --port COM3 --fs 360", "--gain"),
        ("--view --text --fs 360 --gain 1", "needs its serial port"),
        ("--view --text --port COM3 --fs 360 --gain 0", "gain must be"),
        ("--view --text --port COM3 --fs 360 --gain 1 --baud 0", "baud must be"),
        ("--view --text --port COM3 --fs 360 --gain 1 --compress", "--compress does not go with --text"),
    ],
)
def test_bad_options_are_named(arguments, message):
    result = run("record", *arguments.split())
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
