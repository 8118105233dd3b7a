import random

import numpy as np
import pytest
from support.launchpad import board_port, ecg_mv, link_to
from support.toolchains import TOOLCHAINS, needs_gcc

import isoline
from isoline.codegen.design import load_design
from isoline.codegen.targets.cross import link_image
from isoline.codegen.targets.host import run_design
from isoline.codegen.targets.image import RAM, footprint
from isoline.codegen.targets.project import FIRMWARE_STACK_BYTES, build_firmware, firmware_sources
from isoline.hostlink.frames import WAKE_UP, encode_frame
from isoline.hostlink.protocol import HEADER, VERSION, Request
from isoline.hostlink.streaming import Stream
from isoline.virtual import Profiler, virtual_url

CALL_CYCLES = 4


def streamed(design, signal_mv, port, **options):
    stream = Stream(design, signal_mv)
    stream.send(link_to(port), **options)
    return stream.result()


@pytest.mark.parametrize("arithmetic", ["fixed", "float32"])
@pytest.mark.parametrize("toolchain", TOOLCHAINS)
def test_the_board_gives_what_the_model_and_the_host_build_give(toolchain, arithmetic):
    signal = ecg_mv(12)
    signal[2000:2045] = np.nan
    result = isoline.stream(signal, 360, arithmetic=arithmetic, toolchain=toolchain)
    assert (result.samples, result.mismatches, result.retries) == (len(signal), 0, 0)
    expected = run_design(load_design(arithmetic=arithmetic), signal)
    for name in ("cleaned", "baseline", "confidence", "beats", "knots"):
        np.testing.assert_allclose(getattr(result.output, name), getattr(expected, name), rtol=1e-12)


@pytest.mark.parametrize("length", [1, 32, 33])
def test_recordings_of_about_one_block(length):
    result = isoline.stream(ecg_mv(1)[:length], 360, toolchain="clang")
    assert (result.samples, len(result.output.cleaned), result.mismatches) == (length, length, 0)


def test_an_empty_recording_is_refused():
    with pytest.raises(ValueError, match="no samples"):
        isoline.stream([], 360)


def board_that_also_runs(statement):
    """The URL of a board whose filter runs a C statement after each step."""
    files, step = firmware_sources(load_design()), "timed_function(FILTER, sample, invalid, out);"
    files["firmware/filter.c"] = files["firmware/filter.c"].replace(step, f"{step} {statement}")
    return virtual_url(link_image(files, "clang"))


def test_a_step_that_outlasts_the_timer_gives_no_cycle_count():
    port = board_that_also_runs("if (sample == 200) for (volatile int turn = 0; turn < 10000; turn++) {}")
    result = isoline.stream([0, 0, 1, 0], 360, port=port)
    assert (result.samples, result.mismatches, result.cycles_mean, result.cycles_max) == (4, 0, None, None)


def test_a_design_too_big_for_the_chip_is_refused():
    design = load_design("classic", sample_rate_hz=2000, input_bits=24).replace({"latency_s": 5.0})
    with pytest.raises(isoline.DesignError, match=r"does not fit.*Lower latency_s"):
        build_firmware(design, "clang")


def test_wrong_replies_are_counted_and_the_first_is_named():
    signal = np.zeros(1500)
    signal[[700, 1400]] = np.nan
    result = isoline.stream(signal, 360, port=board_that_also_runs("out->cleaned += invalid;"))
    assert result.mismatches == 2 + load_design().build_graph().delay_samples
    assert result.first_mismatch == "sample 700, output 'cleaned': the model gives 0, the C gives 1"


@pytest.mark.parametrize(
    ("toolchain", "clock_mhz"),
    [
        ("clang", 1),
        ("clang", 8),
        ("clang", 16),
        *(pytest.param("gcc", mhz, marks=needs_gcc) for mhz in (1, 8)),
    ],
)
def test_the_firmware_s_timer_agrees_with_the_simulator(toolchain, clock_mhz):
    design, signal = load_design(), ecg_mv(6)
    port = board_port(design, toolchain, clock_mhz)
    profiler = Profiler(port.board, "isoline_step")
    result = streamed(design, signal, port)
    cycles = profiler.calls().cycles[: len(signal)] + CALL_CYCLES
    assert (result.mismatches, result.clock_mhz, port.board.mclk_hz) == (0, clock_mhz, clock_mhz * 1e6)
    assert result.cycles_mean == pytest.approx(cycles.mean(), rel=0.01)
    assert result.cycles_max == pytest.approx(cycles.max(), rel=0.01)


@pytest.mark.parametrize("toolchain", TOOLCHAINS)
def test_at_1_mhz_it_keeps_up_with_real_time_and_sleeps(toolchain):
    design, signal = load_design(), ecg_mv(20)
    port = board_port(design, toolchain, clock_mhz=1)
    result = streamed(design, signal, port, realtime=True)
    assert (result.samples, result.mismatches, result.retries, result.late_blocks) == (len(signal), 0, 0, 0)
    assert 20 < port.board.seconds < 22
    assert port.board.sleep_cycles > 0.3 * port.board.cycles


def test_a_board_that_falls_behind_real_time_is_reported():
    design = load_design(sample_rate_hz=2000, input_bits=24)
    result = streamed(design, ecg_mv(1, 2000), board_port(design), realtime=True)
    assert result.mismatches == 0
    assert result.late_blocks > 50
    assert result.max_lag_s > 0.5


def test_a_filter_too_big_for_ram_moves_to_fram_and_the_link_leaves_room_for_one_that_fits():
    design = load_design(sample_rate_hz=2000, input_bits=24)
    port = board_port(design)
    assert port.board.symbols["filter_in_fram"] not in RAM
    result = streamed(design, 300 + ecg_mv(1, 2000), port)
    assert result.mismatches == 0
    # This design has the widest buffers, and its RAM holds nothing but the link's data.
    left = len(RAM) - footprint(build_firmware(design, "clang")).ram_bytes - FIRMWARE_STACK_BYTES
    assert left - 1660 >= 144  # for the stack of the library


@pytest.mark.parametrize("toolchain", TOOLCHAINS)
def test_at_1_mhz_sampling_sending_and_receiving_at_once_overruns_neither_uart_nor_stack(toolchain):
    port, rng = board_port(load_design(), toolchain, clock_mhz=1), random.Random(0)
    profiler = Profiler(port.board, "isoline_process")
    for options in (b"\0\0", b"\1\0", b"\7\0") * 2:
        for sequence, request in enumerate([Request.OPEN, Request.RECORD]):
            port.write(WAKE_UP + encode_frame(HEADER.pack(VERSION, request, sequence) + options * sequence))
            port.sleep(1)
        for sequence in range(2, 30):
            port.write(WAKE_UP + encode_frame(HEADER.pack(VERSION, Request.FETCH, sequence)))
            port.sleep(rng.uniform(0, 0.02))
            port.write(b"\x7e" + bytes(rng.choices([0x7D, 1, 2, 3], k=rng.randrange(150))) + b"\x7e")
            port.sleep(rng.uniform(0.1, 0.2))
    assert len(port.read(10**6)) > 10_000
    assert RAM.stop - port.board.lowest_sp <= profiler.calls().stack_bytes.max() + FIRMWARE_STACK_BYTES
