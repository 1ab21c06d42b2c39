import json
from pathlib import Path

import numpy as np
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
        ('"version": 1', '"version": 3', "newer.*Upgrade"),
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
        detailed_front().save(tmp_path / "front.ods")


def test_faces_duals_and_long_lists_of_active_limits_come_back_whole(tmp_path):
    rng, names = np.random.default_rng(0), [f"x[{k}]" for k in range(3000)]
    labels = [f"row[{k}]" for k in range(3000)]
    labels += [f"{name} at its {side} bound" for side in ("lower", "upper") for name in names]
    active = [np.compress(np.repeat(rng.random(900) < 0.5, 10), labels).tolist() for _ in range(3)]
    active[2] = active[2][::-1] + ["x[0] at its lower bound"]
    front = Front(
        [[3, 1], [1, 3], [2, 1.5]],
        np.zeros((3, 3000)),
        variable_names=names,
        active=active,
        faces=[(0, 2), (2, 1)],
        constraint_names=["a", "b"],
        duals=[[1, 2], [np.nan, np.nan], [5, 6]],
    )
    front.save(tmp_path / "front.json")
    opened = Front.open(tmp_path / "front.json")
    assert opened.active == front.active and opened.faces == front.faces == ((0, 1), (1, 2))
    assert [point.duals for point in opened] == [{}, {"a": 5, "b": 6}, {"a": 1, "b": 2}]
    assert "at its" not in (tmp_path / "front.json").read_text()
    assert front[1:].faces == ((0, 1),) and front[::2].faces == ()


@pytest.mark.parametrize("old, new", [("[[0,1]]", "[[0,2]]"), ('"active":[0]', '"active":[9]')])
def test_a_face_or_a_limit_that_does_not_exist_is_damage(old, new, tmp_path):
    path = tmp_path / "front.json"
    Front([[0, 1], [1, 0]], faces=[(0, 1)], active=[["a"], []]).save(path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(FileError, match="damaged"):
        Front.open(path)


def test_a_front_that_needs_nothing_new_is_still_written_as_version_1(tmp_path):
    Front.open(VERSION_1).save(tmp_path / "front.json")
    assert json.loads((tmp_path / "front.json").read_text()) == json.loads(VERSION_1.read_text())
