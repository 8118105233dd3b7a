"""What Python users expect: pandas, `axis`, pickles, short reprs and plots."""

import copy
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import isoline
from isoline.codegen.design import preset_names
from isoline.codegen.emit.library import generate_library
from isoline.codegen.targets import host_build

FS = 360


@pytest.fixture(scope="module")
def leads():
    signal = isoline.synthetic_ecg(12, FS).signal_mv
    signal[1000:1010] = np.nan
    return np.column_stack([signal, -0.5 * signal])


def assert_same(results, expected):
    for result, other in zip(results, expected, strict=True):
        for name in ("cleaned", "baseline", "confidence", "beats", "knots"):
            np.testing.assert_array_equal(getattr(result, name), getattr(other, name))


@pytest.mark.parametrize("axis", [1, -1])
def test_leads_may_be_rows(leads, axis):
    invalid = np.zeros(leads.shape, dtype=bool)
    invalid[2000:2500, 1] = True
    rows = isoline.remove_baselines(leads.T, FS, axis=axis, invalid=invalid.T)
    assert_same(rows, isoline.remove_baselines(leads, FS, invalid=invalid))


def test_the_wrong_axis_is_named(leads):
    with pytest.raises(ValueError, match="give axis=1"):
        isoline.remove_baselines(leads.T, FS)
    with pytest.raises(ValueError, match="0 or 1, not 2"):
        isoline.remove_baselines(leads, FS, axis=2)


@pytest.mark.parametrize("dtype", ["float64", "Float64"])
def test_pandas(leads, dtype):
    frame = pd.DataFrame(leads, pd.date_range("2020", periods=len(leads), freq="ms"), ["II", "V1"]).astype(
        dtype
    )
    one = isoline.remove_baseline(leads[:, 0], FS)
    assert_same([isoline.remove_baseline(frame[key], FS) for key in ("II", ["II"])], [one, one])
    shared = isoline.remove_baselines(leads, FS, timing_lead=1)
    assert_same(isoline.remove_baselines(frame, FS, timing_lead="V1"), shared)
    assert_same(isoline.remove_baselines(frame.T, FS, axis=1, timing_lead="V1"), shared)
    assert isoline.analyze(frame["II"], FS).heart_rate_bpm == isoline.analyze(leads[:, 0], FS).heart_rate_bpm
    with pytest.raises(ValueError, match=r"are not: index \(datetime"):
        isoline.remove_baselines(frame.reset_index(), FS)
    with pytest.raises(ValueError, match=r"\['II', 'V1'\], not 'V5'"):
        isoline.remove_baselines(frame, FS, timing_lead="V5")


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
@pytest.mark.parametrize("cut", [0, 100, 1005])  # the last lies among the missing samples
def test_a_remover_and_its_clone_go_on_alike_and_apart(leads, clone, cut):
    remover = isoline.MultiLeadRemover(FS, 2, timing_lead=0)
    remover.process(leads[:cut])
    second = clone(remover)
    expected = remover.process(leads[cut:]) + remover.flush()
    assert_same(second.process(leads[cut:]) + second.flush(), expected)
    with pytest.raises(ValueError, match="flushed"):
        clone(second).process(leads)


def test_another_process_finishes_the_stream(leads):
    remover = isoline.BaselineRemover(FS)
    remover.process(leads[:2000, 0])
    script = "import pickle, sys; remover, rest = pickle.load(sys.stdin.buffer)\n"
    script += "pickle.dump(remover.process(rest), sys.stdout.buffer)"
    job = pickle.dumps((remover, leads[2000:, 0]))
    done = subprocess.run([sys.executable, "-c", script], input=job, capture_output=True, check=True)
    assert_same([pickle.loads(done.stdout)], [remover.process(leads[2000:, 0])])


def test_a_build_with_other_c_refuses_a_stream_but_starts_one(leads, monkeypatch):
    remover = isoline.BaselineRemover(FS)
    fresh = pickle.dumps(remover)
    expected = remover.process(leads[:, 0])
    started = pickle.dumps(remover)
    library = generate_library(remover.design)
    name = f"{library.prefix}.c"
    other = replace(library, files=library.files | {name: library.files[name] + "int another_build;\n"})
    monkeypatch.setattr("isoline.codegen.targets.host.generate_library", lambda design: other)
    with pytest.raises(pickle.UnpicklingError, match="in mid-stream by another build"):
        pickle.loads(started)
    assert_same([pickle.loads(fresh).process(leads[:, 0])], [expected])


@pytest.mark.parametrize("preset", preset_names())
def test_a_pointer_in_the_state_is_noticed_and_no_preset_has_one(preset):
    library = generate_library(isoline.load_design(preset))
    name = f"{library.prefix}.h"
    header = library.files[name].replace("struct {", "struct { int16_t *next;", 1)
    assert not host_build.holds_pointers(library)
    assert host_build.holds_pointers(replace(library, files={name: header}))


@pytest.fixture(scope="module")
def results(leads):
    signal = leads[:, 0]
    return [
        isoline.remove_baseline(signal, FS),
        isoline.analyze(signal, FS),
        isoline.Recording(signal, FS, "<b>II", "name", notes=("a <script> in a note",)),
        isoline.synthetic_ecg(12),
        isoline.RecordedEcg(signal, signal, np.array([5]), 0, 12.0, None, fs=FS, board="virtual"),
    ]


def test_results_are_brief_safe_in_a_notebook_and_survive_a_pickle(results):
    for result in results:
        assert len(repr(result)) < 250 and "array" not in repr(result)
        page = result._repr_html_()
        assert "<table>" in page and "<svg" in page and "<script" not in page and "<b>II" not in page
        assert pickle.loads(pickle.dumps(result))._repr_html_() == page


def test_plots_show_the_stretch_asked_for(results):
    for result in results:
        figure = result.plot(start_s=4, duration_s=3)
        assert figure.axes[-1].get_xlim() == (4, 7) and len(figure.axes[0].lines[0].get_xdata()) == 3 * FS
        with pytest.raises(ValueError, match="ends at 12 s"):
            result.plot(start_s=13)
    pyplot.close("all")


def test_a_plot_does_not_pass_a_notched_signal_off_as_the_input(leads):
    result = isoline.remove_baseline(leads[:, 0], FS, isoline.load_design("butterworth", notch_hz=50))
    line = result.plot().axes[0].lines[0]
    pyplot.close("all")
    np.testing.assert_array_equal(line.get_ydata(), result.cleaned + result.baseline)
    assert line.get_label() == "cleaned + baseline"


def test_a_long_plot_keeps_every_extreme():
    signal = np.zeros(1_000_003)
    signal[[123_457, 999_999]] = 3, -2
    times_s, values = isoline.Recording(signal, 1000, "II", "").plot().axes[0].lines[0].get_data()
    pyplot.close("all")
    assert len(values) < 110_000 and times_s[values != 0].tolist() == [123.457, 999.999]


def test_a_later_block_keeps_its_place_in_a_plot_and_a_frame(leads):
    remover = isoline.BaselineRemover(FS)
    remover.process(leads[:2000, 0])
    block = remover.process(leads[2000:, 0])
    frame = block.to_frame()
    np.testing.assert_array_equal(frame.index[frame["beat"]], block.beats / FS)
    np.testing.assert_array_equal(block.plot().axes[1].lines[1].get_xdata(), block.beats / FS)
    pyplot.close("all")
    assert len(block.beats) > 3


@pytest.mark.parametrize(
    ("backend", "stays_open"), [("module://matplotlib_inline.backend_inline", False), ("agg", True)]
)
def test_a_notebook_shows_a_plot_once(leads, monkeypatch, backend, stays_open):
    figure = isoline.remove_baseline(leads[:, 0], FS).plot()
    monkeypatch.setattr(pyplot, "get_backend", lambda: backend)
    figure._repr_html_()  # what a notebook asks of a cell's value, before it shows all open figures
    assert pyplot.fignum_exists(figure.number) == stays_open
    pyplot.close(figure)


def test_a_result_s_size_counts_its_signals(leads):
    assert sys.getsizeof(isoline.remove_baseline(leads[:, 0], FS)) > 3 * leads[:, 0].nbytes
