"""Points, boxes, planes and hulls in the space of the objectives."""
