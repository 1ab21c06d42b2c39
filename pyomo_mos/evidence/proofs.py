"""Every rule by which a design is proven efficient. No other code sets `Design.proof`.

Each rule returns the design, with a proof if its condition holds. The verdict may withdraw it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.upper_bounds import enclosure_widths
from pyomo_mos.problem import tolerances
from pyomo_mos.subproblems.design import Design, Proof
from pyomo_mos.subproblems.exchange import Subproblem
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS


def by_subproblem(design: Design, subproblem: Subproblem) -> Design:
    """A design that dominated it would be better in a sum of all objectives, or tie with it."""
    if not (design.is_optimum and SCALARIZATIONS[subproblem.scalarization].monotone):
        return design
    return _awarded(design, Proof.OPTIMUM, design.isolated or subproblem.weight.all())


def by_shortfall(design: Design, anchors: Sequence[Design]) -> Design:
    """It is nearest to a reference point that it does not beat, by proven `anchors`."""
    return _awarded(design, Proof.OPTIMUM, design.is_optimum and all(a.proof for a in anchors))


def by_sequence(design: Design, are_optima: Sequence[bool]) -> Design:
    """It ends a sequence of solves that cover all objectives, each within the last one's optima."""
    return _awarded(replace(design, proof=None), Proof.SEQUENCE, all(are_optima))


def by_boxes(designs: Sequence[Design], points: Floats, open_uppers: Floats) -> list[Design]:
    """Whatever dominated one of the points would lie in an open box that touches it."""
    is_clear = enclosure_widths(points, open_uppers, np.ones(points.shape[1])) > 0
    return [_awarded(d, Proof.BOXES, clear) for d, clear in zip(designs, is_clear, strict=True)]


def by_planes(design: Design, normals: Sequence[Floats]) -> Design:
    """It lies on supporting planes with these normals, whose sum weighs every objective."""
    return _awarded(design, Proof.PLANES, len(normals) and np.any(normals, axis=0).all())


def by_enumeration(designs: Sequence[Design]) -> list[Design]:
    """They are what is left of all designs, once each that another matches or beats is dropped."""
    return [_awarded(design, Proof.ENUMERATION, True) for design in designs]


def by_envelope(design: Design, depth: float) -> Design:
    """It lies on a stretch of a curve that no design passes by more than `depth` of the ranges."""
    return _awarded(replace(design, proof=None), Proof.ENVELOPE, depth <= tolerances.REFUTED)


def by_earlier_run(design: Design, label: str, is_same_problem: bool) -> Design:
    return _awarded(design, Proof.EARLIER_RUN, label == "global" and is_same_problem)


def by_twin(design: Design, twin: Design) -> Design:
    """It has the objective values of `twin`, so what is known of that holds for both."""
    return replace(design, converged=twin.converged, proof=twin.proof)


def _awarded(design: Design, proof: Proof, holds: object) -> Design:
    return replace(design, proof=proof, converged=True) if holds else design
