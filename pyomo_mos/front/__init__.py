"""The result of a solve: its points, their quality, choosing among them, files and plots."""

from pyomo_mos.front.front import Front
from pyomo_mos.front.indicators import hypervolume, igd
from pyomo_mos.front.point import Point
from pyomo_mos.front.records import Evaluations, SolveRecord

__all__ = ["Evaluations", "Front", "Point", "SolveRecord", "hypervolume", "igd"]
