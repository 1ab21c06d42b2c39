import json
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_mos.run.checkpoint.serialisation import canonical, deserialised, fingerprint, serialised
from pyomo_mos.subproblems.exchange import Start, Stop, Subproblem


def test_every_bit_survives_strict_json():
    rng = np.random.default_rng(0)
    for _ in range(50):
        array = rng.normal(size=rng.integers(4, size=2)) * 10.0 ** rng.integers(-300, 300)
        array.flat[:1] = rng.choice([np.nan, np.inf, -np.inf, 5e-324])
        value = (array, float(rng.normal()), -np.inf, "text", None, (1, True))
        text = json.dumps(serialised(value), allow_nan=False)
        back = deserialised(json.loads(text))
        np.testing.assert_array_equal(back[0], array, strict=True)
        assert back[1:] == value[1:]
        assert canonical(serialised(back)) == canonical(serialised(value))


def test_a_fingerprint_sees_the_last_digit_and_every_field():
    base = Subproblem(scalarization="weighted_sum", values=np.ones((2, 2)), start=Start(np.ones(3)))
    changes = [
        {},
        {"values": np.ones(4)},
        {"start": Start(np.nextafter(np.ones(3), 2))},
        {"start": Start(np.ones(3), warm=True)},
        {"stop": Stop(exploratory=True)},
    ]
    assert len({fingerprint(replace(base, **change)) for change in changes}) == len(changes)


def test_a_new_field_at_its_default_changes_no_fingerprint():
    @dataclass(frozen=True, eq=False)
    class Later(Subproblem):
        hint: float = np.inf
        cuts: list = field(default_factory=list)

    arguments = {"scalarization": "weighted_sum", "values": np.ones(2)}
    assert fingerprint(Later(**arguments)) == fingerprint(Subproblem(**arguments))
    assert fingerprint(Later(**arguments, hint=1.0)) != fingerprint(Subproblem(**arguments))


def test_order_and_addresses_do_not_count():
    first, second = object(), object()
    assert fingerprint({"a": 1, "b": first}) == fingerprint({"b": second, "a": np.int64(1)})
