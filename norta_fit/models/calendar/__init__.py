"""Dated days of arrivals. `docs/calendar.md` has the equations.

    count ~ Poisson(daily volume × intraday profile × busyness)

`fitting` makes the `parameters` from a user's `input_tables`, and `fit` gives them the protocols
of a model. Each folder explains its part.
"""
