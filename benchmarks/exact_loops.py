"""Bare programs on highspy for two kinds of exact front. They check nothing, and mark the limit
for speed.

`zones` is the method of Tamby and Vanderpooten (2021). `envelope` gives the front of a mixed 0-1 LP
in two objectives, g(x) = min f2 subject to f1 <= x, as pieces (x0, x1, intercept, slope, slice).
"""

import itertools
import time

import exact_instances
import moocore
import numpy as np

TUNED = {
    **{
        f"mip_heuristic_run_{n}": False
        for n in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
    },
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
}
INF, FAR = np.inf, 1e15


def zones(data, options):
    C = np.array(data["C"], float)
    p, n = C.shape
    m = len(data["rows"])
    h, solves, top = exact_instances.as_highs(data, **options), [0], np.abs(C).sum(1) + 1

    def solve(cost, upper, X):
        for i in range(p):
            h.changeRowBounds(m + i, -np.inf, upper[i] - 0.5)
        h.changeColsCost(n, np.arange(n), cost)
        X = X[(upper > X @ C.T).all(1)]
        if len(X):
            h.setSolution(n, np.arange(n), X[(X @ cost).argmin()])
        h.run()
        solves[0] += 1
        return (
            np.round(h.getSolution().col_value) if h.getModelStatus().name == "kOptimal" else None
        )

    X = np.empty((0, n))
    ideal = np.array([c @ solve(c, top, X) for c in C])
    U, empty, Y = top[None].copy(), np.empty((0, p)), set()
    while len(U):
        side = np.log(U - ideal)
        volume = np.where((top > U) | (not Y), side.sum(1)[:, None] - side, -np.inf)
        z, k = np.unravel_index(volume.argmax(), U.shape)
        u = U[z].copy()
        u[k] = top[k]
        others = np.arange(p) != k
        x = solve(C[k] * (1 + (np.minimum(u, top) - ideal)[others].sum()) + C[others].sum(0), u, X)
        y = C @ x
        u[k] = y[k]
        empty = np.vstack([empty, u])  # nothing lies below u
        if tuple(y) not in Y:
            Y.add(tuple(y))
            X = np.vstack([X, x])
            hit = (y < U).all(1)
            new = np.unique(
                np.vstack([np.where(np.arange(p) == j, y, U[hit]) for j in range(p)]), axis=0
            )
            new = new[moocore.is_nondominated(new, maximise=True)]
            U = U[~hit]
            new = new[
                [
                    (v > ideal).all()
                    and not (v <= U).all(1).any()
                    and not (v <= empty).all(1).any()
                    for v in new
                ]
            ]
            U = np.vstack([U, new])
        U = U[~(u >= U).all(1)]
    return Y, solves[0]


def height(pieces, x):
    p = np.array(pieces)[np.searchsorted([q[0] for q in pieces], x, "right") - 1]
    return p[:, 2] + p[:, 3] * x


def lowest(old, new, tol):
    cuts, out, i, j = sorted({q[0] for q in old + new} | {FAR}), [], 0, 0
    for a, b in itertools.pairwise(cuts):
        i, j = i + (old[i][1] <= a), j + (new[j][1] <= a)
        p, q = old[i][2:], new[j][2:]
        da, db = (q[0] - p[0] + (q[1] - p[1]) * x for x in (a, b))
        if min(da, db) < -tol and max(da, db) > 0:
            c = a + (b - a) * da / (da - db)
            parts = [(a, c, *(q if da < 0 else p)), (c, b, *(p if da < 0 else q))]
        else:
            parts = [(a, b, *(q if min(da, db) < -tol else p))]
        for part in (s for s in parts if s[1] > s[0]):
            if out and out[-1][2:] == part[2:]:
                out[-1] = (out[-1][0], *part[1:])
            else:
                out.append(part)
    return out


def envelope(data, share=1e-7):
    C, m = np.array(data["C"], float), len(data["rows"])
    every, binary = np.arange(C.shape[1]), np.flatnonzero(data["integer"])
    mip, lp = (
        exact_instances.as_highs(data, **TUNED),
        exact_instances.as_highs(data, False, presolve="off", simplex_strategy=4),
    )
    count, g, tol = (
        {"milp": 0, "lp": 0, "slices": 0, "milp_cpu": 0.0},
        [(-FAR, FAR, FAR, 0.0, -1)],
        1e-9,
    )

    def search(w, upper=(INF, INF), cutoff=INF):
        for k in (0, 1):
            mip.changeRowBounds(m + k, -INF, upper[k])
        mip.changeColsCost(len(every), every, w @ C)
        mip.setOptionValue("objective_bound", cutoff)
        mip.clearSolver()
        t = time.process_time()
        mip.run()
        count["milp"] += 1
        count["milp_cpu"] += time.process_time() - t
        status = mip.getModelStatus().name
        assert status in ("kOptimal", "kInfeasible", "kObjectiveBound"), status
        if status == "kOptimal" and mip.getObjectiveValue() < cutoff:
            return np.array(mip.getSolution().col_value)
        return None

    def corner(w):
        lp.changeColsCost(len(every), every, w @ C)
        lp.run()
        count["lp"] += 1
        return C @ lp.getSolution().col_value, w

    def between(left, right):
        (a, u), (b, v) = left, right
        if b[0] - a[0] < 1e-9 or a[1] - b[1] < 1e-9:
            return []
        if abs(np.linalg.det([u, v])) > 1e-12:  # skip a triangle that lies above g
            apex = np.linalg.solve([u, v], [u @ a, v @ b]).clip([a[0], b[1]], [b[0], a[1]])
            x = np.array(
                [
                    a[0],
                    apex[0],
                    b[0],
                    *(q[0] - s for q in g if a[0] < q[0] <= b[0] for s in (0, 1e-10)),
                ]
            )
            if (
                np.interp(x, [a[0] - 1e-12, apex[0], b[0] + 1e-12], [a[1], apex[1], b[1]])
                >= height(g, x)
            ).all():
                return []
        w = np.array([a[1] - b[1], b[0] - a[0]])
        middle = corner(w := w / w.sum())
        return (
            []
            if w @ (a - middle[0]) < 1e-9
            else [*between(left, middle), middle, *between(middle, right)]
        )

    def add(x):
        """Trace the slice of x into g, and cut it off; say whether g fell."""
        nonlocal g
        z = np.round(x[binary])
        count["slices"] += 1
        label = count["slices"]
        mip.addRow(1 - z.sum(), INF, len(binary), binary, 1 - 2 * z)
        lp.changeColsBounds(len(binary), binary, z, z)
        ends = [corner(w) for w in np.eye(2)]
        if lp.getModelStatus().name != "kOptimal":
            return False
        Y = [y for y, _ in (ends[0], *between(*ends), ends[1])]
        lines = [
            (a[0], a[1] - (s := (b[1] - a[1]) / (b[0] - a[0])) * a[0], s)
            for a, b in itertools.pairwise(Y)
            if b[0] - a[0] > 1e-9
        ]
        lines = [(-FAR, FAR, 0.0), *lines, (Y[-1][0], Y[-1][1], 0.0)]
        g = lowest(
            g,
            [
                (p[0], x1, *p[1:], label)
                for p, x1 in zip(lines, [p[0] for p in lines[1:]] + [FAR], strict=False)
            ],
            1e-9,
        )
        return any(q[4] == label for q in g)

    ends = [search(w) for w in np.eye(2)]
    tol = share * np.abs(C @ (ends[0] - ends[1])).max() + 1e-9
    for x in ends:
        add(x)
    cursor, most = g[1][0], INF
    while cursor < FAR:
        ahead = [q for q in g if q[1] > cursor]
        run = ahead[:1]
        for q in ahead[1:]:
            if q[4] != run[0][4] or len(run) >= most or q[1] >= FAR:
                break
            run.append(q)
        a, b = (
            np.array([cursor, run[0][2] + run[0][3] * cursor]),
            np.array([run[-1][1], run[-1][2] + run[-1][3] * run[-1][1]]),
        )
        w = np.array([a[1] - b[1], b[0] - a[0]])
        w /= w.sum()
        x = (
            None
            if b[0] - a[0] < tol / 10 or b[0] == FAR
            else search(w, (b[0] - tol / 10, a[1] - tol), w @ a - tol)
        )
        if x is None:
            cursor, most = b[0], most * 2
        elif not add(x):
            most = max(1, len(run) // 2)  # below the chord but not the run: take a shorter one
    return g[1:], count
