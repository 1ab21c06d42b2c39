"""Front quality against time on unit commitment, beside a loop over a falling cap on CO2.

    python benchmarks/integer.py [--units 10] [--hours 24]

The hand loop is that of `linear.py`, with ten points. It runs with HiGHS's default MIP gap, which
gives the proven points, and with looser ones. A result is *behind* by the most that a proven point
beats all of it, as a share of the ranges. Times are wall seconds, and start from a built model.
Exits 1 if a proven point refutes a gap.
"""

import argparse
import sys
import time
from functools import partial

import numpy as np
from linear import hand_loop

import pyomo_mos as mos

POINTS = 10
MIP_GAPS = (1e-4, 0.01, 0.05)
TIME_SHARES = (0.05, 0.1, 0.2, 0.4)  # of the time for the proven points
GAPS = (0.05, 0.02)


def behind(found: np.ndarray, proven: np.ndarray, ranges: np.ndarray) -> float:
    lags = ((found[:, None] - proven) / ranges).max(axis=2)
    return max(float(lags.min(axis=0, initial=np.inf).max()), 0.0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--units", type=int, default=10)
    parser.add_argument("--hours", type=int, default=24)
    build = partial(mos.catalog.build, "unit_commitment", **vars(parser.parse_args()))
    mos.solve(build(units=3, hours=2), points=2)  # imports are not timed

    loops = []
    for mip_gap in MIP_GAPS:
        model, started = build(), time.monotonic()
        loops.append((hand_loop(model, POINTS, mip_rel_gap=mip_gap), time.monotonic() - started))
    proven, slowest = loops[0]
    ranges, is_true = np.ptp(proven, axis=0), True
    print("| call | seconds | points | behind | proven gap |")
    for mip_gap, (found, seconds) in zip(MIP_GAPS, loops, strict=True):
        lag = behind(found, proven, ranges)
        print(f"| hand loop, MIP gap {mip_gap:g} | {seconds:.1f} | {len(found)} | {lag:.3f} | |")

    limits = [{"time_limit": round(share * slowest, 1)} for share in TIME_SHARES]
    for call in [*limits, {}, *({"gap": gap} for gap in GAPS)]:
        front = mos.solve(build(), progress=False, **call)
        lag, gap = behind(front.F, proven, ranges), np.inf if front.gap is None else front.gap
        if len(front) > 1:
            is_true &= behind(front.F, proven, np.ptp(front.F, axis=0)) <= gap + 1e-6
        print(
            f"| {call} | {front.seconds:.1f} | {len(front)} | {lag:.3f} | {gap:.3f} |", flush=True
        )
    return 0 if is_true else 1


if __name__ == "__main__":
    sys.exit(main())
