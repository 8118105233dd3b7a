"""The adapters give what the release gave. Run with its Python, all but the last test pass too."""

import gzip
import importlib

import numpy as np
import pytest

import isoline


def test_stamps_become_positions_and_gaps():
    from isoline.records.time_stamps import Grid, fit_grid, with_gaps

    positions = np.delete(np.arange(100), [40, 41, 70])
    grid = fit_grid(stamps=4.0 * positions)
    assert isinstance(grid, Grid) and grid.rate(1e-3) == 250
    np.testing.assert_array_equal(grid.positions, positions)
    read = with_gaps(lambda start, stop: np.arange(4.0)[start:stop], np.array([1, 5]), samples_each=2)
    np.testing.assert_array_equal(read(0, 9), [np.nan, 0, 1, np.nan, np.nan, 2, 3, np.nan, np.nan])


def test_bytes_become_lines_and_a_table():
    from isoline.records.text.decoding import decode_lines
    from isoline.records.text.layout import Table, find_table

    lines = decode_lines(gzip.compress("t;µV\r\n0;5\r\n\r\n4;6\r\n".encode("utf-16")), "a.csv")
    assert lines == ["t;µV", "0;5", "", "4;6", ""]
    table = find_table(lines, "a.csv")
    assert isinstance(table, Table) and (table.preamble, table.separator) == (["t;µV"], ";")
    assert [list(column) for column in table.columns] == [["0", "4"], ["5", "6"]]
    assert table.line_numbers.tolist() == [2, 4]


def test_a_header_is_the_wfdb_packages(tmp_path):
    from isoline.records.wfdb_reader import named_files, read_header

    (tmp_path / "r.hea").write_text("r 1 250 10\nr.dat 16 2/µV 16 0 0 0 0 II\n", "utf-8")
    header = read_header(tmp_path / "r")
    assert (header.n_sig, header.sig_name, header.units, named_files(header)) == (
        1,
        ["II"],
        ["µV"],
        ["r.dat"],
    )


def test_points_get_plain_scores():
    from isoline.evaluation.contenders import DesignContender
    from isoline.evaluation.scores import ScoredRecord
    from isoline.evaluation.sweep.tasks import score_points

    ecg = isoline.synthetic_ecg(45)
    record = ScoredRecord(ecg.signal_mv, ecg.fs, ecg.beats, np.full(len(ecg.beats), "N"), ecg.signal_mv / 9)
    (scores,) = score_points(record, [DesignContender("b", isoline.load_design("butterworth"))])
    assert type(scores) is dict and scores["leak"] > 0


def test_stages_keep_their_members():
    from isoline.models.qrs_peaks import QrsPeaks

    stages = {type(stage).__name__: stage for stage in isoline.load_design().build_graph().stages}
    assert isinstance(stages["QrsPeaks"].contrast - QrsPeaks.CLEAR, int)
    (highpass,) = isoline.load_design("butterworth").build_graph().stages[:1]
    assert highpass.holds and highpass.primes


def test_a_retired_stage_is_imported_and_then_explains_itself():
    stage = importlib.import_module("isoline.models.knot_smoother").KnotSmoother
    for use in (stage, lambda: stage.Parameters, lambda: isinstance(0, stage)):
        with pytest.raises(RuntimeError, match=r"knot_smoother\.KnotSmoother .* 'adaptive_baseline'"):
            use()
