import numpy as np
import pytest

from pyomo_mos import Front

openpyxl = pytest.importorskip("openpyxl")


def test_names_stay_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "007", "MARCH1", "bell\x07"]
    front = Front(
        [[1 / 3, 2]],
        [[np.nan, 1e-300]],
        objective_names=names[:2],
        variable_names=names[2:],
        senses=["min", "max"],
    )
    front.save(tmp_path / "front.xlsx")
    book = openpyxl.load_workbook(tmp_path / "front.xlsx")
    head, row = book["points"].rows
    assert [cell.value for cell in head] == [*names[:3], "bell\ufffd", "optimality"]
    assert {cell.data_type for cell in head} == {"s"}
    assert [cell.value for cell in row] == pytest.approx([1 / 3, 2, None, 1e-300, "feasible"])
    assert ("007", "max", None) in book["about"].values


def test_more_names_than_columns_go_down_the_sheet(tmp_path):
    Front([[0, 1], [1, 0]], np.ones((2, 17_000))).save(tmp_path / "front.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "front.xlsx", read_only=True)["points"].values)
    assert len(rows) == 17_003 and rows[1] == ("f2", 1, 0)
