"""The calendar's tuned constants, each with its reason.

Those of `DrawingConstants` are saved with a model. The others only steer a fit. So any may be
retuned without changing the draws of a saved model. Tolerances and sizes of chunks, which change no
result, stand beside their code.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class DrawingConstants:
    #: What is left after a day of a disturbance that lasts a day or two, and a week or two.
    short_persistence: float = 0.5
    long_persistence: float = 0.87
    #: The level's slope fades over about a month.
    slope_damping: float = 0.96
    #: In a long path the level reverts over the length of the data, held within these days. A
    #: random walk would wander without bound.
    shortest_reversion: float = 90
    longest_reversion: float = 365
    #: Special days are few and each is unlike the last, so their noise has this times the variance.
    special_noise: float = 4.0
    #: No closure lasts more days than this, as far as its neighbours are concerned.
    longest_closure: int = 45
    #: What is left after an open day of a departure from the profile, in each of three running
    #: means; and after a week, of a departure on one weekday.
    profile_persistence: tuple[float, ...] = (0.5, 0.87, 0.97)
    weekday_profile_persistence: float = 0.8
    #: A departure leaves a period at least this much of its share, so that it closes none.
    least_profile_factor: float = 0.2
    #: Standard errors from which a day counts less. One normal day in 80 does.
    downweighted_from: float = 2.5
    #: Counts so far that are this improbable are an outlier: as rare as one of the data.
    given_outlier_probability: float = 5e-4
    #: Draws beyond those asked for, so that few paths too are resampled from enough.
    spare_draws: int = 4000

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        if lacking := vars(cls()).keys() - data.keys():
            raise KeyError(min(lacking))
        return cls(**{**data, "profile_persistence": tuple(data["profile_persistence"])})


# The data

#: Two of each working day.
LEAST_DAYS = 10
FEW_WEEKS = 4
#: Zeros show a closure only where this many arrivals were due: Poisson gives one in 400.
LEAST_DUE = 6.0
#: A weekday is open if it has this share of the rows of the commonest, and was used in these weeks.
LEAST_WEEKDAY_SHARE, RECENT_WEEKS = 1 / 3, 8
#: A country's calendar is kept for so many years, so that an update of it changes no draws.
YEARS_KEPT = 20

# The terms

#: Enough to draw a peak a few days wide in a month, and a few weeks wide in a year.
MONTH_HARMONICS, YEAR_HARMONICS = 8, 10
#: With fewer days, a season is the same as a drifting level.
LEAST_DAYS_FOR_SEASON = 540
#: The share of its effect that a closure still has on the second day after.
SECOND_DAY_SHARE = 0.3
#: The days beside a type of special day get terms once it has come so often.
LEAST_FOR_NEIGHBOURS = 3
#: Twice the log Bayes factor that keeps a term: "positive" for Kass and Raftery (1995).
TERM_EVIDENCE = 2.0

# The variance components of the volume

#: The prior medians of their standard deviations, in units of the noise in the data. The slower a
#: component, the more its innovations add up, and so the smaller they are.
PRIOR_SIZES = np.array([0.7, 0.4, 0.15, 0.1, 0.004, 0.015])
#: The prior's standard deviation of a log variance: a size may well be off by a factor of 5.
PRIOR_SPREAD = 2.0
#: Of the first level about the data's median: so wide that the data alone tell it.
DIFFUSE_VARIANCE = 4.0
#: No real volume is steadier, and the priors need a scale.
LEAST_NOISE = 0.005
#: A weekday's own noise counts as much as the others' once it has this many days.
WEEKDAY_NOISE_PRIOR_DAYS = 12
#: Twice the precision of the prior on the variance power, which is centred on 0.
VARIANCE_POWER_PRIOR = 8.0
#: Below this mean, a single count says next to nothing of its own rate.
SPARSE_MEAN = 5
#: Of linearising and fitting. More change the forecasts by less than their noise.
VOLUME_ROUNDS = 3

# Anomalies

#: Standard errors from which a day is an outlier: about one normal day in 2,000.
OUTLIER_Z = 3.5
#: An outlier in the profile also has this many times a usual day's chi-square.
OUTLIER_MISFIT = 2.5
#: Days past this many times the usual chi-square count less in the profile.
DOWNWEIGHTED_MISFIT = 2.0
#: A level shift must show by so many standard errors, as any day may start one, and last so long.
LEVEL_SHIFT_Z, LEVEL_SHIFT_DAYS = 4.5, 4
#: Fewer days of zeros are an outage, which should come back in the paths. With the second number
#: of days at the end of the data, a part of the centre has closed for good.
STRUCTURAL_ZERO_DAYS, CLOSED_FOR_GOOD_DAYS = 4, 8
#: A run of zeros is structural if so many days on each side give it at most this probability.
ZERO_RUN_NEIGHBOURS, ZERO_RUN_PROBABILITY = 20, 1e-6

# The intraday profile

#: Rarer types of special day would have too few days for a profile of their own.
MOST_DAY_TYPES = 12
#: The bandwidths that are tried, as shares of the day.
PROFILE_BANDWIDTHS = (0.02, 0.06, 0.2)

# Dispersion

#: Residuals of this many days ago count half in what is expected of the next ones.
HALF_LIFE = 120
#: The range of a busyness's variance, beyond which lognormals cannot be matched.
LEAST_BUSYNESS, MOST_BUSYNESS = 1e-6, 3.0
#: One count pulls a variance no further than if it lay this many standard deviations out.
FURTHEST_COUNT = 4.0
#: The prior on each refinement of those variances has a relative standard deviation of 1/√this.
BUSYNESS_PRIOR_WEIGHT = 5.0
#: The periods of a day stray together, so for the variance power a day counts as this many at most.
MOST_PERIODS_OF_A_DAY = 2.0
#: Of the variances through the day, as a share of it.
BUSYNESS_BANDWIDTH = 0.05
#: The slowest cosines through the day, whose covariances with each other are worth estimating.
SLOW_COSINES = 10
#: The scale mixture starts from calm, usual and wild days in these shares, which count as so many
#: days of data.
MIXTURE_SCALES, MIXTURE_WEIGHTS, MIXTURE_PRIOR_DAYS = (0.7, 1.0, 1.6), np.array([0.4, 0.4, 0.2]), 10
#: Its prior's standard deviations: of the logarithm of a scale, and of a shift in its own units.
MIXTURE_SCALE_SPREAD, MIXTURE_SHIFT_SPREAD = 0.5, 0.6

# Warnings

#: Counts are underdispersed below this share of Poisson's variance, at this level of a test.
UNDERDISPERSED, UNDERDISPERSED_LEVEL = 0.8, 1e-4
#: A covariate may leave its range by this share of it.
COVARIATE_REACH = 0.25
#: Dates may lie as far from the data as those are long, held within these days.
NEAR_DAYS, FAR_DAYS = 183, 366
