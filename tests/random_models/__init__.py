"""Seeded tiny models with known answers, the questions to ask of them, and a judge of each claim.

`models` draws a model, `truth` solves it without pyomo_mos, `questions` draws the call, and
`judge` makes the call and tries to refute what comes back.
"""
