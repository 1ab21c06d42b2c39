import math
import sys

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from study_parts import Line, segment

import pyomo_mos as mos
from pyomo_mos.study import ranking, tables
from pyomo_mos.study.normalisation import INDICATORS

TINY = mos.NSGA2(population=8, generations=2)


def test_every_combination_is_a_row_and_a_baseline_has_no_solver(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    study = mos.compare("sch", ["ewsm", TINY], ["ipopt", "no-such"], seeds=[4, 7], points=5)
    assert study.table[["method", "solver", "seed", "status"]].to_numpy().tolist() == [
        [method, solver, seed, status]
        for method, solver, status in [
            ("ewsm", "ipopt", "finished"),
            ("ewsm", "no-such", "failed"),
            ("nsga2", "", "finished"),
        ]
        for seed in (4, 7)
    ]
    assert "no-such" in study.table.reason[2] and "2 failed" in str(study)
    alone = mos.solve(mos.catalog.build("sch"), method=TINY, seed=7, points=5)
    assert np.array_equal(study.front("sch", "nsga2", seed=7).F, alone.F)
    assert study.table.igd_unscaled[5] == mos.igd(alone, mos.catalog.reference_front("sch"))
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())
    with pytest.raises(mos.UsageError, match="gave no front"):
        study.front(solver="no-such")
    with pytest.raises(mos.UsageError, match="Try: .*nsga2"):
        study.front(method="nsga")


@pytest.mark.parametrize("length, maximised", [(1, False), (1e6, False), (1e-6, True)])
def test_indicators_by_hand_in_any_units_and_senses(length, maximised):
    sign = -1 if maximised else 1
    reference = length * np.array([[0, sign], [0.5, sign / 2], [1, 0]])
    model, methods = segment(length, maximised), {"on": Line(), "above": Line(height=0.05)}
    known = mos.compare(model, methods, references={"segment": reference}).table
    on, above = known[list(INDICATORS)].to_numpy()
    assert on == pytest.approx([0, 0, 0.46, 0, 0, 0], abs=1e-9)
    assert above == pytest.approx([0.05, 0.05, 0.405, 0.05, 0, 0.05 * length], abs=1e-9)
    dense = mos.compare(model, methods).table
    assert set(known.reference) == {"known"} and set(dense.reference) == {"dense"}
    # Along the whole segment, the nearest of three points is 1/8 away in each objective on average.
    assert dense.loc[0, ["igd", "igd_plus"]].tolist() == pytest.approx(
        [2**0.5 / 8, 1 / 8], abs=2e-3
    )


def test_a_front_of_one_point_and_many_objectives_are_measured():
    m = segment()
    m.more = pyo.Objective(range(6), rule=lambda m, k: m.x + k)
    table = mos.compare({"one": segment(), "many": m}, {"a": Line(count=1), "b": TINY}).table
    assert np.isfinite(table.hypervolume[[0, 1, 3]]).all() and (table.hypervolume[3] > 0)
    one_end = mos.compare(segment(), Line(count=1)).table
    assert one_end.hypervolume[0] == pytest.approx(1.1 * 0.1)


def test_ranks_go_by_quality_and_failures_come_last():
    methods = {
        "broken": Line(mishap="error"),
        "empty": Line(count=0),
        "far": Line(height=0.5, noise=0.1),
        "exact": Line(),
    }
    study = mos.compare(segment(), methods, seeds=3)
    assert study.summary["rank"].tolist() == [3.5, 3.5, 2, 1]
    assert study.summary.fronts.tolist() == [0, 0, 3, 3]
    assert study.summary.igd_plus[2] == np.median(study.table.igd_plus[6:9])
    assert "ZeroDivisionError" in study.table.reason[0] and "No point" in study.table.reason[3]


def test_rounding_decides_no_rank():
    study = mos.compare(segment(), {"exact": Line(), "nearly": Line(height=1e-8)})
    assert study.summary["rank"].tolist() == [1.5, 1.5]


@pytest.mark.parametrize(
    "second, groups",
    [
        ([2, 3, 4, 5, 6], [["a", "b"]]),
        ([4.5, 7, 8, 9, 10], [["a"], ["b"]]),
        ([4.5, 7, 8], [["a", "b"]]),
        ([6, 7], [["a"], ["b"]]),
        ([math.inf] * 5, [["a"], ["b"]]),
    ],
)
def test_entrants_tie_unless_their_seeds_part_them(second, groups):
    samples = {"b": np.array(second), "a": np.arange(1.0, 6)}
    assert ranking.tied_groups(samples, ranking.SAME_QUALITY) == groups


def test_the_outcome_is_a_sentence_and_the_table_and_figures_are_files(tmp_path):
    methods = {"a_1": Line(), "50% & b": Line(), "far": Line(height=0.3)}
    study = mos.compare(segment(), methods, out=tmp_path)
    assert "a_1 and 50% & b tie for the best front" in str(study)
    assert "The reference is a computed front" in str(study) and "proven within" in str(study)
    latex = (tmp_path / "summary.tex").read_text()
    assert (
        r"\textbf{a\_1} & 1.5" in latex and r"\textbf{50\% \& b}" in latex and "& far & 3" in latex
    )
    assert [file.read_bytes()[:4] for file in tmp_path.glob("figures/*")] == [b"%PDF"] * 4


def test_profile_ratios_by_hand():
    table = pd.DataFrame(
        {
            "model": ["p"] * 3 + ["q"] * 3,
            "seed": 0,
            "method": ["a", "b", "c"] * 2,
            "solver": "",
            "seconds": [9, 9, 9, 4, math.nan, 9],
            "cpu_seconds": [2, 6, 1, math.nan, math.nan, 1],
            "hypervolume": [1, 0.995, 0.9, 1, math.nan, 1],
            "igd_plus": [0, 1e-3, 1e-2, 0.5, math.nan, 0.25],
        }
    )
    assert tables.time_ratios(table).to_numpy().tolist() == [[1, 3, math.inf], [4, math.inf, 1]]
    assert np.allclose(tables.quality_ratios(table), [[1, 10, 100], [2, math.inf, 1]])


def test_budgets_bind_every_method_and_a_baseline_spends_them():
    capped = mos.compare("fon", ["auto", "snsm", "nsga2"], max_evaluations=300).table
    assert (capped.evaluations <= 300).all() and capped.evaluations[2] == 300
    timed = mos.compare(segment(), {"open": "nsga2", "own": TINY}, time_limit=0.5).table
    assert "time limit" in timed.reason[0] and timed.evaluations[1] == 16


def test_solver_options_reach_the_solver():
    solvers = {"usual": "ipopt", "wrong": ("ipopt", {"no_such_option": 1})}
    table = mos.compare("sch", "ewsm", solvers, points=3).table
    assert table.status.tolist() == ["finished", "failed"] and "no_such_option" in table.reason[1]


def test_a_broken_model_and_a_missing_pymoo_are_rows(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo", None)
    (tmp_path / "broken.py").write_text("1 / 0")
    crossed = segment()
    crossed.x.setlb(2)
    table = mos.compare([tmp_path / "broken.py", "sch", crossed], "nsga2").table
    assert set(table.status) == {"failed"}
    assert "line 1" in table.reason[0] and "pyomo-mos[baselines]" in table.reason[1]


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"models": []}, "at least one"),
        ({"models": "zdt"}, "Did you mean"),
        ({"models": "absent.py"}, "no model file"),
        ({"models": 3}, "not int"),
        ({"models": [segment(), segment()]}, "label them"),
        ({"methods": ["nsm", mos.NSM(placement="simplex")]}, "label them"),
        ({"methods": "nsga"}, "nsga2"),
        *(({"seeds": seeds}, "seeds") for seeds in (0, -1, 1.5, True, "3", [1, 1])),
        ({"time_limit": 0}, "time_limit"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"workers": 0}, "workers"),
        ({"references": {"other": [[0, 1]]}}, "among the models"),
        ({"references": {"segment": [[0, 1, 2]]}}, "rows of 2"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_written(arguments, words, tmp_path):
    with pytest.raises(mos.UsageError, match=words):
        mos.compare(**{"models": segment(), "out": tmp_path / "study", **arguments})
    assert not list(tmp_path.iterdir())
