"""Choosing a column's family.

Each family is estimated by maximum likelihood (`estimate`) and tested (`goodness`). `shortlist`
ranks those that pass, as `censored` does for censored data. `choose` takes the user's choice,
`automatic` decides which to try and when to fall back on the empirical distribution, and
`ranking` is the record that the marginal keeps. `outliers` looks for mistakes in the data.
"""
