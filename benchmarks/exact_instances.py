"""Seeded generators for the literature's families, and one plain form for all instances.

An instance is a dict: minimise C x subject to lo <= A x <= hi, lb <= x <= ub, x[j] whole where
integer[j]. `rows` lists each row of A as [columns, values]. None is an infinite limit.
"""

import numpy as np


def instance(name, C, A, lo, hi, lb, ub, integer, **more):
    C, A = np.asarray(C, float), np.asarray(A, float)

    def plain(values, count):
        values = np.broadcast_to(np.asarray(values, float), count).tolist()
        return [None if np.isinf(v) else int(v) if v == int(v) else v for v in values]

    m, n = A.shape
    rows = [[np.flatnonzero(a).tolist(), plain(a[a != 0], np.count_nonzero(a))] for a in A]
    return dict(
        name=name,
        C=[plain(c, n) for c in C],
        rows=rows,
        lo=plain(lo, m),
        hi=plain(hi, m),
        lb=plain(lb, n),
        ub=plain(ub, n),
        integer=plain(integer, n),
        **more,
    )


def knapsack_of(name, profits, weights, capacity, **more):
    return instance(
        name, -np.asarray(profits), np.atleast_2d(weights), -np.inf, capacity, 0, 1, 1, **more
    )


def assignment_of(name, costs, **more):
    p, n, _ = np.shape(costs)
    A = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    return instance(name, np.reshape(costs, (p, -1)), A, 1, 1, 0, 1, 1, **more)


def location_of(name, serve, fixed, split, **more):
    """serve[objective, customer, site]; with `split` a customer's shares are continuous."""
    p, d, f = np.shape(serve)
    A = np.block(
        [
            [np.kron(np.eye(d), np.ones(f)), np.zeros((d, f))],
            [np.eye(d * f), -np.tile(np.eye(f), (d, 1))],
        ]
    )
    return instance(
        name,
        np.hstack([np.reshape(serve, (p, -1)), fixed]),
        A,
        [1] * d + [-np.inf] * (d * f),
        [1] * d + [0] * (d * f),
        0,
        1,
        [not split] * (d * f) + [1] * f,
        **more,
    )


def mavrotas_of(name, C, continuous, diagonal, b, **more):
    """Continuous columns first; at most a third of the binaries are 1."""
    k, (m, c) = len(diagonal), np.shape(continuous)
    A = np.block([[np.asarray(continuous), np.eye(m, k) * diagonal], [np.zeros(c), np.ones(k)]])
    return instance(
        name, C, A, -np.inf, [*b, k / 3], 0, [np.inf] * c + [1] * k, [0] * c + [1] * k, **more
    )


def knapsack(p, n, seed=0):
    """Kirlik and Sayin: profits and weights in 1..1000, capacity half the weights."""
    r = np.random.default_rng(seed)
    w = r.integers(1, 1001, n)
    return knapsack_of(f"knapsack-{p}-{n}-{seed}", r.integers(1, 1001, (p, n)), w, -(-w.sum() // 2))


def assignment(p, n, seed=0):
    """Kirlik and Sayin: costs in 1..20."""
    return assignment_of(
        f"assignment-{p}-{n}-{seed}", np.random.default_rng(seed).integers(1, 21, (p, n, n))
    )


def _sets(r, m, n, most):
    A = np.zeros((m, n))
    for a in A:
        a[r.choice(n, r.integers(2, most + 1), replace=False)] = 1
    return A


def covering(p, m, n, seed=0):
    """After Gandibleux's 2scp, series A."""
    r = np.random.default_rng(seed)
    return instance(
        f"covering-{p}-{m}-{n}-{seed}",
        r.integers(1, 201, (p, n)),
        _sets(r, m, n, max(3, n // 10)),
        1,
        np.inf,
        0,
        1,
        1,
    )


def packing(p, m, n, seed=0):
    """After Delorme, Gandibleux and Degoutin's 2mis."""
    r = np.random.default_rng(seed)
    return instance(
        f"packing-{p}-{m}-{n}-{seed}",
        -r.integers(1, 101, (p, n)),
        _sets(r, m, n, 2),
        -np.inf,
        1,
        0,
        1,
        1,
    )


def location(p, customers, sites, seed=0, split=False):
    """Uncapacitated facility location, with uniform costs."""
    r = np.random.default_rng(seed)
    return location_of(
        f"location-{p}-{customers}-{sites}-{seed}",
        r.integers(1, 1001, (p, customers, sites)),
        r.integers(1, 101, (p, sites)),
        split,
    )


def mavrotas(size, seed=0, p=2):
    """Class C<size> of Boland, Charkhgard and Savelsbergh: `size` rows and as many variables."""
    r, k = np.random.default_rng(seed), size // 2
    C = np.hstack([r.integers(-10, 11, (p, k)), r.integers(-200, 201, (p, k))])
    A = r.integers(-1, 21, (size - 1, k)) * (r.random((size - 1, k)) < 0.4)
    A[r.integers(0, size - 1, k), np.arange(k)] = 20  # no column is empty
    return mavrotas_of(
        f"mavrotas-{size}-{seed}", C, A, r.integers(-1, 21, k), r.integers(50, 101, size - 1)
    )


def relaxed(data):
    """The LP relaxation. That of an assignment is highly degenerate."""
    return {**data, "name": data["name"] + "-lp", "integer": [0] * len(data["lb"])}


def dense_lp(p, m, n, seed=0):
    """A packing LP in general position."""
    r = np.random.default_rng(seed)
    return instance(
        f"lp-{p}-{m}-{n}-{seed}",
        -r.integers(0, 101, (p, n)),
        r.integers(1, 101, (m, n)),
        -np.inf,
        r.integers(900, 1101, m),
        0,
        np.inf,
        0,
    )


def as_pyomo(data):
    import pyomo.environ as pyo

    m = pyo.ConcreteModel(data["name"])
    m.x = pyo.Var(
        range(len(data["lb"])),
        bounds=lambda _, j: (data["lb"][j], data["ub"][j]),
        within=lambda _, j: (
            pyo.Reals
            if not data["integer"][j]
            else pyo.Binary
            if (data["lb"][j], data["ub"][j]) == (0, 1)
            else pyo.Integers
        ),
    )
    m.rows, m.f = pyo.ConstraintList(), pyo.ObjectiveList()
    for (columns, values), lo, hi in zip(data["rows"], data["lo"], data["hi"], strict=False):
        if columns:
            body = sum(v * m.x[j] for j, v in zip(columns, values, strict=False))
            m.rows.add(body == lo if lo == hi else (lo, body, hi))
    for c in data["C"]:
        m.f.add(sum(v * m.x[j] for j, v in enumerate(c) if v))
    return m


def as_highs(data, whole=True, **options):
    """The constraints, then one free row for each objective."""
    import highspy

    h, n = highspy.Highs(), len(data["lb"])
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **options}.items():
        h.setOptionValue(name, value)

    def low(v):
        return -np.inf if v is None else v

    def high(v):
        return np.inf if v is None else v

    h.addVars(n, [low(v) for v in data["lb"]], [high(v) for v in data["ub"]])
    for (columns, values), lo, hi in zip(data["rows"], data["lo"], data["hi"], strict=False):
        h.addRow(low(lo), high(hi), len(columns), columns, values)
    for c in np.array(data["C"], float):
        h.addRow(-np.inf, np.inf, np.count_nonzero(c), np.flatnonzero(c), c[c != 0])
    if whole:
        h.changeColsIntegrality(n, np.arange(n), np.array(data["integer"], np.uint8))
    return h
