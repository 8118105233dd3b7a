"""`record --low-power`: the crystal, the sleep, and the requests that end it."""

import json

import numpy as np
import pytest
from support.launchpad import board_port, ecg_mv, link_to, run
from support.toolchains import TOOLCHAINS, needs_gcc

from isoline import read_record, record
from isoline.codegen.design import load_design
from isoline.codegen.targets.cross import link_image
from isoline.codegen.targets.project import firmware_sources
from isoline.cost.energy import estimate_from_modes
from isoline.hostlink import protocol
from isoline.hostlink.frames import FLAG, WAKE_UP, FrameDecoder, encode_frame
from isoline.hostlink.ports import open_port
from isoline.hostlink.protocol import HEADER, LinkError, Request
from isoline.hostlink.recording import Recorder
from isoline.records.writers.growing import GrowingOutput
from isoline.virtual import virtual_url
from isoline.virtual.power import MODES, PowerLog

DESIGN = load_design()
CRYSTAL_RATE_HZ = 32768 / 91
P1OUT, P9OUT, UCA1CTLW0 = 0x202, 0x282, 0x5E0


def recorded(port, samples=2000, progress=None, **options):
    recorder = Recorder(DESIGN, samples, **options)
    recorder.record(link_to(port), progress)
    return recorder.result()


def saving_power(port):
    """The link to a board that has begun a low-power recording, with sequence number 2."""
    link = link_to(port)
    link.restart()
    link.request(Request.RECORD, bytes([protocol.RECORD_LOW_POWER | 1, 0]), reply_bytes=2, work_s=2)
    return link


@pytest.mark.parametrize(
    ("toolchain", "clock_mhz", "compress", "with_baseline"),
    [pytest.param("gcc", 1, True, True, marks=needs_gcc), ("clang", 16, False, False)],
)
def test_over_a_bad_cable_it_records_what_the_ordinary_mode_does(
    toolchain, clock_mhz, compress, with_baseline
):
    codes = np.rint(ecg_mv(20) * DESIGN.gain).astype(int) + 2048
    codes[2000:2100], codes[3000:3003] = 4095, 0
    results = []
    for low_power in (False, True):
        port = board_port(DESIGN, toolchain, clock_mhz, noise=0.001 * low_power, seed=2)
        port.board.feed_adc(codes)
        results.append(
            recorded(port, 6000, compress=compress, with_baseline=with_baseline, low_power=low_power)
        )
    ordinary, saving = results
    for name in ("cleaned", "confidence", "beats"):
        np.testing.assert_array_equal(getattr(saving, name), getattr(ordinary, name))
    assert np.isnan(saving.cleaned).sum() == 103
    assert saving.retries > 0


def test_it_samples_by_the_crystal_and_sleeps_in_lpm3_with_the_uart_and_leds_off():
    port = board_port(DESIGN)
    board, link = port.board, saving_power(port)
    port.sleep(0.01)
    conversions, before = board.adc_conversions, board.power_log
    port.sleep(10)
    log = board.power_log - before
    assert board.adc_conversions - conversions == pytest.approx(10 * CRYSTAL_RATE_HZ, abs=1)
    assert log.seconds["LPM3"] + log.seconds["active"] == pytest.approx(10)
    assert log.wake_ups["LPM3"] == pytest.approx(10 * CRYSTAL_RATE_HZ / 32, abs=1)
    assert board.read(UCA1CTLW0, 1)[0] & 1
    assert board.read(P1OUT, 1) == board.read(P9OUT, 1) == b"\0"

    link.restart()
    before = board.power_log
    port.sleep(1)
    assert (board.power_log - before).seconds["LPM0"] == pytest.approx(1, abs=0.001)
    assert board.read(P9OUT, 1) == b"\x80"


@pytest.mark.parametrize("clock_mhz", [1, 8])
@pytest.mark.parametrize("toolchain", TOOLCHAINS)
def test_no_request_is_lost_whenever_it_comes(toolchain, clock_mhz):
    """The gaps span the moment at which the UART goes off, and fall anywhere among the ADC's batches."""
    port = board_port(DESIGN, toolchain, clock_mhz)
    saving_power(port)
    for sequence, gap_s in enumerate([*np.arange(0, 0.001, 5e-6), *np.arange(0.001, 0.03, 1e-4)], 3):
        port.sleep(gap_s)
        port.write(WAKE_UP + encode_frame(HEADER.pack(protocol.VERSION, Request.FETCH, sequence)))
        heard, deadline = b"", port.monotonic() + 0.1
        # `read` would add a wait for the next USB frame.
        while heard.count(FLAG) < 2:
            assert port.monotonic() < deadline, gap_s
            port.board._run_until(deadline, 1)
            port.sleep(0)
            heard += port.read(len(port._received))
        (reply,) = FrameDecoder().feed(heard)
        assert HEADER.unpack_from(reply) == (protocol.VERSION, Request.FETCH | protocol.REPLY_BIT, sequence)
    assert port.board.power_log.wake_ups["LPM3"] > 200


def test_a_host_that_sends_no_wake_up_bytes_is_heard_when_it_repeats_itself(monkeypatch):
    port = board_port(DESIGN)
    saving_power(port)
    port.sleep(1)
    monkeypatch.setattr("isoline.hostlink.link.WAKE_UP", b"")
    link = link_to(port, sequence=100)
    assert link.restart().design_hash == DESIGN.design_hash
    assert link.retries == 1


def test_after_a_stray_byte_the_board_goes_back_to_sleep():
    port = board_port(DESIGN)
    saving_power(port)
    port.sleep(0.01)
    before = port.board.power_log
    port.write(b"\x55")
    port.sleep(3)
    assert 0.4 < (port.board.power_log - before).seconds["LPM0"] < 1.1


@pytest.mark.parametrize("leftover", [b"\x7e", b"\x7e\x01\x02", b"\x7e\x01\x7d"])
def test_wake_up_bytes_do_not_join_what_an_awake_board_has_collected(leftover):
    port = board_port(DESIGN)
    port.write(leftover)
    link = link_to(port)
    link.restart()
    assert link.retries == 0


def test_a_crystal_that_does_not_start_is_named():
    port = board_port(DESIGN, clock_mhz=1)
    port.board.break_crystal()
    with pytest.raises(LinkError, match="crystal does not run"):
        recorded(port, low_power=True)


def test_a_crystal_that_stops_ends_the_recording_at_the_last_block_that_it_timed():
    port, recorder = board_port(DESIGN, clock_mhz=1), Recorder(DESIGN, low_power=True)
    saving = []

    def break_once(_):
        if port.board.seconds > 5 and not saving:
            saving.append(port.board.adc_conversions)
            port.board.break_crystal()

    with pytest.raises(LinkError, match="crystal does not run"):
        recorder.record(link_to(port), break_once)
    outputs = len(recorder.result().cleaned) + DESIGN.build_graph().delay_samples
    assert saving[0] - 2 * 64 < outputs <= saving[0]


def test_firmware_without_the_mode_is_told_apart():
    sources = firmware_sources(DESIGN)
    sources["firmware/link.c"] = sources["firmware/link.c"].replace("~RECORD_OPTIONS", "~RECORD_COMPRESSED")
    with pytest.raises(LinkError, match="no low-power mode"):
        recorded(open_port(virtual_url(link_image(sources, "clang"))), low_power=True)


def test_a_reply_from_before_a_reset_is_not_given_again():
    port = board_port(DESIGN, clock_mhz=1)
    saving_power(port)
    port.board.reset()
    port.sleep(0.05)
    with pytest.raises(LinkError, match="was reset"):
        link_to(port, sequence=1).request(Request.RECORD, bytes(2))


def test_a_packed_reply_that_is_cut_short_is_refused():
    with pytest.raises(LinkError, match="were due"):
        protocol.split_packed_blocks(bytes([9, 4, 1, 0, 0xFF, 0xFF, 1, 2]))


def test_the_estimate_adds_up_time_and_wake_ups():
    nothing = dict.fromkeys(MODES, 0)
    log = PowerLog(
        nothing | {"active": 0.02, "LPM0": 0.04, "LPM3": 1.94}, nothing | {"LPM0": 500, "LPM3": 200}
    )
    assert estimate_from_modes(log, 8).current_ua == pytest.approx((16 + 11 + 1.552 + 2.2 + 3.3) / 2)


def test_the_file_is_never_two_seconds_behind(tmp_path, monkeypatch):
    fetch, append = Recorder._fetch, GrowingOutput.append
    times_s, behind_s = [], []

    def timed_fetch(recorder, link):
        times_s.append(link.clock.now())
        blocks = fetch(recorder, link)
        times_s.append(link.clock.now())
        return blocks

    def timed_append(output, stretch):
        behind_s.append(times_s[-1] - times_s[0] - output.saved / (32768 / 131))
        append(output, stretch)

    monkeypatch.setattr(Recorder, "_fetch", timed_fetch)
    monkeypatch.setattr(GrowingOutput, "append", timed_append)
    record(20, fs=250, low_power=True, toolchain="clang", output=tmp_path / "a.edf")
    assert 1.5 < max(behind_s) < 2
    assert len(times_s) / 2 < 1.15 * len(behind_s) + 10  # requests


def test_the_command_gives_the_current_and_files_the_true_rate(tmp_path):
    def figures(*options):
        result = run("record", "--fs", 250, "--seconds", 10, "--toolchain", "clang", "--json", *options)
        return json.loads(result.stdout)

    saving = figures("--low-power", "-o", tmp_path / "ecg.edf")
    assert 10 < saving["current_ua"] < 25
    assert "LPM3 at 0.8 µA" in saving["current_assumptions"]
    assert saving["sample_rate_hz"] == 32768 / 131
    assert read_record(tmp_path / "ecg.edf").fs == pytest.approx(32768 / 131, rel=1e-6)
    assert figures("-o", tmp_path / "awake.csv")["current_ua"] > 275
