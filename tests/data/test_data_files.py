import json

import numpy as np
import pytest

import pyomo_mos as mos
from pyomo_mos.sources.loading import load_model

MODEL = """
import pyomo.environ as pyo
m = pyo.AbstractModel()
m.I, m.J = pyo.Set(), pyo.Set(initialize=["1", "x"])
m.cap, m.price, m.need = pyo.Param(m.I), pyo.Param(m.I, default=9), pyo.Param(default=1)
m.flow, m.size = pyo.Param(m.I, m.I, default=0), pyo.Param(m.J, default=0)
m.x = pyo.Var(m.I)
"""
CLEAN = "item,cap,price\nKöln,1200,2.5\nb,10,3\n"
ITEMS = {"Köln": (1200, 2.5), "b": (10, 3)}
DAT = "param : I : cap price :=\n Köln 1200 2.5\n b 10 3\n;\n"
DOCUMENT = {"I": ["Köln", "b"], "cap": {"Köln": 1200, "b": 10}, "price": {"Köln": 2.5, "b": 3}}


@pytest.fixture
def load(tmp_path):
    (tmp_path / "m.py").write_text(MODEL)

    def load(name, content, command="load t.csv : I=[item] cap price;"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "t.dat").write_text(command)
        return load_model(str(tmp_path / "m.py"), tmp_path / ("t.dat" if "csv" in name else name))

    return load


def items(m):
    return {i: (m.cap[i], m.price[i]) for i in m.I}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        *(("t.csv", CLEAN.encode(encoding)) for encoding in ("utf-8-sig", "utf-16")),
        ("t.csv", CLEAN.replace("\n", "\r\n") + "\r\n,,\r\n"),
        ("t.csv", CLEAN.replace("ö", "o\u0308")),
        ("t.csv", CLEAN.replace(",", "\t")),
        ("t.csv", CLEAN.replace(",", " , ")),
        ("t.csv", "Plants, 2026\n\n" + CLEAN + "# checked\n"),
        ("t.csv", "sep=;\nitem;cap;price\nKöln;1.200,0;2,5\nb;10;3\n"),
        ("t.csv", 'Price,note,Item,CAP\n[EUR],,,[MW]\n2.5,"a, b",Köln,"1,200"\n3,,b,1e1\n'),
        ("d.dat", DAT.encode("utf-8-sig")),
        ("d.dat", DAT.replace("\n", " # ö; 1\r\n").replace("Köln", "“Köln”")),
        ("d.dat", "set I := Köln, b; /* ; */ param cap := Köln 1200, b 10;\n"
         "param price default 3 := Köln 2.5; namespace other { param need := 5; } end;"),
        ("d.json", json.dumps(DOCUMENT).encode("utf-16")),
        ("d.json", json.dumps(DOCUMENT | {"_note": "", "cap": {"Köln": "1200", "b": "1e1"}})),
        ("d.yaml", "I: [Köln, b]\ncap: {Köln: 1.2e3, b: 010}\nprice:\n"
         "  - {index: Köln, value: 2.5}\n  - {index: [b], value: 3}\n"),
    ],
)  # fmt: skip
def test_an_ordinary_file_gives_the_same_data(name, content, load):
    m = load(name, content)
    assert items(m) == ITEMS and m.need.value == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", CLEAN + "c,1,400,2\n", "line 4 has 4 cells"),
        ("t.csv", CLEAN + "c,1\n", "line 4 has 2 cells"),
        ("t.csv", CLEAN + "b,1,2\n", "line 4 lists 'b' a second time, after line 3"),
        ("t.csv", CLEAN + "TOTAL,1210,5.5\n", r"line 4 is a summary \(TOTAL\)"),
        ("t.csv", CLEAN + "c,1,1\nYhteensä,1211,6.5\n", "line 5 .* is the sum"),
        ("t.csv", CLEAN + ",1,2\n", "line 4 has no name"),
        ("t.csv", CLEAN + "c,,2\n", "line 4, column 'cap' is empty"),
        ("t.csv", CLEAN + "c,n/a,2\n", "line 4, column 'cap' holds 'n/a'"),
        ("t.csv", CLEAN + "#c,1,2\n", "line 4 could be a comment"),
        ("t.csv", CLEAN.replace("price", "cost"), "no column 'price'. Line 1 names"),
        ("t.csv", "item;cap;price\na;1.200;2\n", "'1.200' on line 2 could be 1.2 or 1200"),
        ("d.dat", DAT.replace("b 10 3", "b 10\n c 1 2 3"), "line 3 has 2 cells"),
        ("d.dat", DAT.replace("b 10 3", "b 10 3\n b 1 2"), "line 4 lists 'b' in cap a second"),
        ("d.dat", DAT.replace("b 10 3", "b 10 3\n Total 1210 5.5"), "line 4 is a summary"),
        ("d.dat", DAT.replace("2.5", "2,5"), "line 2 holds 2,5"),
        ("d.dat", DAT + "param Need := 5;", "line 5 gives 'Need'.*Did you mean 'need'"),
        ("d.dat", DAT + "param need := 5;\nparam need := 6;", "lines 5 and 6 both give need"),
        ("d.dat", "set I := a b a;", "line 1 lists 'a' in I a second"),
        ("d.dat", "set I := a\nparam need := 2;", "line 1 lacks its closing ';'"),
        ("d.dat", "\nload none.csv : I=[item] cap;", "line 2 names 'none.csv'"),
        ("d.dat", "include d.dat;", "includes itself"),
        ("d.json", '{"I": ["a"],\n"Need": 5}', "line 2 gives 'Need'.*Did you mean 'need'"),
        ("d.json", '{"cap": {"a": 1,\n"a": 2}}', "line 2 lists 'a' in cap a second time"),
        ("d.json", '{"need": 1,\n"need": 2}', "line 2 lists 'need' a second time"),
        ("d.json", '{"cap": {"a": 1,\n"b": "1,5"}}', "line 2, cap holds '1,5'"),
        ("d.json", '{"cap": [1, 2]}', "must give cap a value for each index"),
        ("d.json", '{"need": 1,\n}', "line 2 is not valid JSON"),
        ("d.json", "[1]", "must name sets and parameters"),
        ("d.yaml", "cap:\n  a: 1\n  b:\n", r"line 3 must give cap\[b\] one value"),
        ("d.yaml", "cap:\n\ta: 1\n", "line 2 is not valid YAML"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_name_the_line_and_the_cause(
    name, content, message, load
):
    with pytest.raises(mos.ModelError, match=f"{name}': .*{message}"):
        load(name, content)


def test_labels_stay_what_they_are(load):
    m = load("d.yaml", "I: [NO, 1, 2.5]\ncap: {NO: 1, '1': 2, 2.5: .inf}\nflow: {NO: {1: 7}}")
    assert [m.cap[i] for i in ("NO", 1, 2.5)] == [1, 2, np.inf] and m.flow["NO", 1] == 7
    assert load("d.json", '{"I": ["a"], "size": {"1": 4}}').size["1"] == 4
    assert list(load("t.csv", "item,cap,price\n#1,1,2\n#2,3,.\n").I) == ["#1", "#2"]


def test_matrices_sets_and_single_values_load(load):
    command = "set I := a b; load t.csv format=array : flow;"
    assert load("t.csv", "\ufeff;a;b\na;0;1,5\nb;2;0\n\n", command).flow["a", "b"] == 1.5
    command = "load t.csv format=set : I;"
    assert list(load("t.csv", "town\nNew York\nBonn\n", command).I) == ["New York", "Bonn"]
    assert load("t.csv", "7\n", "set I := a; load t.csv : need;").need.value == 7


def test_a_guess_and_a_harmless_extra_are_warned_of(load):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert items(load("t.csv", CLEAN.encode("cp1252"))) == ITEMS
    complete = DOCUMENT | {"need": 2, "flow": {}, "size": {}, "author": "us"}
    with pytest.warns(UserWarning, match="'author'.*left out"):
        assert items(load("d.json", json.dumps(complete))) == ITEMS


def test_random_tables_read_back_exactly(load):
    rng = np.random.default_rng(0)
    for trial in range(20):
        separator, mark = [(",", "."), (";", ","), ("\t", "."), ("|", ".")][trial % 4]
        values = (rng.normal(size=(rng.integers(1, 5), 2)) * 10.0 ** rng.integers(5)).round(2)
        table = {f"item {k}": tuple(row) for k, row in enumerate(values.tolist())}
        lines = [[k, *(str(v).replace(".", mark) for v in row)] for k, row in table.items()]
        text = "\n".join(map(separator.join, [["item", "cap", "price"], *lines]))
        assert items(load("t.csv", text)) == table, text


def test_a_huge_table_is_refused_unread(tmp_path):
    with open(file := tmp_path / "huge.csv", "w") as handle:
        handle.truncate(10**9)
    with pytest.raises(mos.FileError, match="1,000 MB, and the limit"):
        mos.Front.open(file)
