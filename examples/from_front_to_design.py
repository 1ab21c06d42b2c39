"""From a first front, through a zoom and a target, to a design loaded into the model."""

import pyomo.environ as pyo

import pyomo_mos as mos

model = mos.catalog.build("welded_beam")
outputs = {"section": model.beam_height * model.beam_width}

first = mos.solve(model, points=15, outputs=outputs)
print(first)

# The cheap end bends too much, and the stiff end costs too much.
limits = {"cost": 10, "deflection": 0.005}
zoom = mos.solve(model, points=15, outputs=outputs, limits=limits, start=first)
print(zoom.to_frame()[["cost", "deflection", "section"]].round(4))

# No design reaches both targets, so this one misses them evenly.
targets = {"cost": 5, "deflection": 0.002}
point = mos.solve_point(model, targets=targets, limits=limits, start=zoom, outputs=outputs)
print(point)

point.load(model)
print(f"The model now costs {pyo.value(model.cost):.3f}.")
