import json
from pathlib import Path

import pytest
from sample_fronts import assert_same_front, awkward_front, detailed_front

from pyomo_mos import FileError, Front, UsageError

VERSION_1 = Path(__file__).with_name("version_1.json")


@pytest.mark.parametrize(
    "front",
    [detailed_front(), awkward_front(), Front([[1, 2]]), Front([], senses=["min", "max"])],
)
def test_the_round_trip_is_whole_and_the_file_is_strict_json(front, tmp_path):
    front.save(tmp_path / "front.json")
    json.loads((tmp_path / "front.json").read_bytes(), parse_constant=pytest.fail)
    assert_same_front(Front.open(tmp_path / "front.json"), front)


def test_version_1_stays_readable():
    assert_same_front(Front.open(VERSION_1), detailed_front())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "newer.*Upgrade"),
        ("pyomo-mos front", "other", "not a front"),
        ('"senses"', '"sense"', "'senses' is missing"),
        ('"finished": false', '"finished": "no"', "damaged.*'no'"),
        ("[4.0, 9.0]", "[4.0]", "damaged"),
        ("[4.0, 9.0]", "[4.0, null]", "Expected a number"),
        ("\n}", "", "cut short"),
    ],
)
def test_a_damaged_or_newer_file_is_explained(old, new, message, tmp_path):
    (tmp_path / "front.json").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(FileError, match=f"front.json.*{message}"):
        Front.open(tmp_path / "front.json")


def test_no_field_of_the_wrong_kind_gets_through(tmp_path):
    saved = json.loads(VERSION_1.read_text())
    for owner in (saved, saved["points"][0], saved["solves"][0], saved["evaluations"]):
        for key, value in owner.items():
            owner[key] = [[{"wrong": []}]]
            (tmp_path / "front.json").write_text(json.dumps(saved))
            with pytest.raises(FileError):
                Front.open(tmp_path / "front.json")
            owner[key] = value


def test_paths_that_cannot_work(tmp_path):
    with pytest.raises(FileError, match="No such file"):
        Front.open(tmp_path / "absent.json")
    with pytest.raises(UsageError, match=r"\.json, \.csv"):
        detailed_front().save(tmp_path / "front.xlsx")
