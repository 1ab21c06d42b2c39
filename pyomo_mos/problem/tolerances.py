"""The tolerances that decide what is feasible, equal or proven, and the sizes called large.

A heuristic's own settings are at the top of its module, and a solver's with its options.
"""

# Feasibility, in a constraint's own units, or in scaled ones where those are stricter.
FEASIBILITY = 1e-6  # what solvers reach with room to spare, at their 1e-7 to 1e-9
EXACT_FEASIBILITY = 1e-9  # where all variables are integer, or presolve compares constants
CONTINUOUS_ROUNDING = 1e-8  # of a row's continuous terms: a row of size 1e9 cannot hold to 1e-6
INTEGRALITY = 1e-5  # the loosest that a supported solver (GLPK) allows itself
BOUND_OVERSHOOT = 1e-5  # of a variable's size; within it a design is clipped onto the bound
ACTIVE = 1e-5  # of a row's or variable's scale; a limit this near is reported as active
SNAP = 1e-6  # of a variable's scale: the distance that an interior-point solver keeps from a bound
WHOLE = 1e-9  # a declared bound of an integer this near a whole number is that number
FORM_ROW = 1e-6  # on the rows that a scalarization adds, which are in shares of a range

# Floating point.
ROUNDING = 1e-14  # of the terms of a sum: some fifty units in the last place
LAST_DIGIT = 1e-15  # of a single number, such as a row's constant
CANCELLED = 1e-13  # a difference under this share of its parts is zero
VERTEX = 1e-9  # of an objective's terms: how exactly the simplex method gives a vertex
VERTEX_ROUNDING = 1e-11  # of an objective's values: a smaller range over vertices is none
NO_LIMIT = 1e19  # solvers read a bound or a limit this far out as none
TINY, HUGE = 1e-300, 1e300  # stand-ins for zero in a divisor, and for infinity in a comparison

# Objectives, as shares of their ranges.
DOMINANCE = 1e-6  # smaller differences are solver noise, and separate no two points
CURVED_DOMINANCE = 1e-5  # the same in a proof on a nonlinear model, where SCIP stops at 1e-6
DISTINCT_END = 1e-9  # a proven best value that is better by more is kept all the same
TIE = 1e-8  # in lexicographic optimisation, values this close are equal
TIE_SLACK = 1e-10  # what a held objective may lose, so that its limit leaves an interior
TIE_WEIGHT = 1e-6  # of the later objectives, where the earlier ones get no limit
ANCHOR_ERROR = 1e-4  # how far a solver may misplace the utopia point
# Beside a smooth minimum, a loss of δ in one objective buys about √δ in another. A gain of over
# this many times that root is a tie or a tail, and a smaller one an ordinary trade.
SMOOTH_TRADE = 3.0

# Proofs, on a scalarized objective, which is also in shares of the ranges.
PROVEN = 1e-4  # the widest MIP gap, absolute plus relative, that counts as optimal
REFUTED = 1e-5  # a design must beat a bound by more, since it may use FEASIBILITY to the full
BOUND_ERROR = 1e-7  # how far a solver's own tolerances may lift its bound

# Augmentation, the weight on all objectives that keeps weakly efficient points out. A larger
# one is safer against a solver's tolerance, and leaves out trade-offs steeper than its inverse.
LOCAL_AUGMENTATION = 1e-5  # `adaptive`: local solves converge to 1e-9, and reach steep ends
CLASSICAL_AUGMENTATION = 1e-4  # the default of `epsilon`, `tchebycheff` and `nbi`, for any solver
GLOBAL_AUGMENTATION = 1e-3  # `boxes`: it must outweigh the MIP gap at which a solve may stop

# Model sizes. Each limits another cost, so they differ.
MOST_FOR_DENSE_SQP = 160  # variables and constraints; beyond it Ipopt's sparse algebra is quicker
MOST_FOR_SPARE_SOLVES = 200  # variables; beyond it, each solve is worth saving
MOST_FOR_GLOBAL_ANCHORS = 20  # variables; beyond it a hundred nodes of SCIP find no more than Ipopt
MOST_FOR_GLOBAL_CONVEX = 30  # variables; beyond it Ipopt proves a convex gap sooner than SCIP
# Variables; beyond it an LP is evaluated from its coefficients, its points are near vertices, and
# HiGHS leaves out slack rows.
MOST_FOR_PLAIN_LP = 1000
MOST_FOR_PLAIN_WARM_START = 500  # variables; beyond it Ipopt is set to save factorisations
