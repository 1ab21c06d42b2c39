from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from study_parts import Line, segment

import pyomo_mos as mos

pytestmark = pytest.mark.usefixtures("no_report")


@dataclass(frozen=True, kw_only=True)
class OtherLine(Line):
    pass


def started_elsewhere():
    model = segment()
    model.x.value = 0.3
    return model


def test_the_csv_names_each_front_and_a_rerun_changes_no_figure(tmp_path):
    arguments = {"../α/β": segment()}, {"a": Line(noise=0.1), "b": Line(mishap="error")}
    first = mos.compare(*arguments, seeds=2, out=tmp_path)
    saved = pd.read_csv(tmp_path / "results.csv")
    assert np.allclose(saved.igd, first.table.igd, equal_nan=True)
    assert np.array_equal(mos.Front.open(tmp_path / saved.file[1]).F, first.front(seed=1).F)
    assert len(list(tmp_path.glob("fronts/*"))) == 2

    again = mos.compare(*arguments, seeds=2, out=tmp_path)
    assert again.table.reused.tolist() == [True, True, False, False]
    assert again.table.drop(columns="reused").equals(first.table.drop(columns="reused"))


@pytest.mark.parametrize(
    "change, reused",
    [
        ({"models": {"renamed": segment()}, "methods": {"too": Line()}}, True),
        ({"models": segment(length=2)}, False),
        ({"models": segment(maximised=True)}, False),
        ({"models": started_elsewhere()}, False),
        ({"methods": Line(height=0.1)}, False),
        ({"methods": OtherLine()}, False),
        ({"solvers": "scip"}, False),
        ({"solvers": ("auto", {"tol": 1})}, False),
        ({"seeds": [1]}, False),
        ({"points": 2}, False),
        ({"time_limit": 60}, False),
        ({"max_evaluations": 500}, False),
    ],
)
def test_only_an_unchanged_run_is_reused(change, reused, tmp_path):
    arguments = {"models": segment(), "methods": Line(), "out": tmp_path}
    mos.compare(**arguments)
    assert mos.compare(**arguments | change).table.reused[0] == reused


def test_damaged_files_cost_only_their_runs(tmp_path):
    mos.compare(segment(), Line(), seeds=2).save(tmp_path)
    next(tmp_path.glob("fronts/*seed0*")).write_text("{")
    (tmp_path / "cpu-seconds.json").write_text("[1")
    table = mos.compare(segment(), Line(), seeds=2, out=tmp_path).table
    assert table.reused.tolist() == [False, True] and set(table.status) == {"finished"}


def test_an_interrupt_keeps_the_finished_runs_and_no_other(tmp_path):
    methods = {"before": Line(), "hit": Line(mishap="interrupt"), "after": Line(height=0.1)}
    study = mos.compare(segment(), methods, out=tmp_path)
    assert not study.finished and len(list(tmp_path.glob("fronts/*"))) == 1
    assert pd.read_csv(tmp_path / "results.csv").status.tolist() == ["finished", *["skipped"] * 2]


def test_an_unusable_folder_is_refused_before_any_run(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(mos.FileError, match="folder"):
        mos.compare(segment(), Line(mishap="interrupt"), out=tmp_path / "file")
