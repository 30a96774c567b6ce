"""A day's volume: a structural time series model of its logarithm, with regression terms."""
