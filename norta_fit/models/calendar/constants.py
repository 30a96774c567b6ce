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
    #: What is left after a day of a disturbance that lasts a few days, and a month or two.
    short_persistence: float = 0.6
    long_persistence: float = 0.98
    #: Whether the level inside the data includes the latter. If it were drawn anew for months at a
    #: time, the mean of a whole history would stray from the data's.
    smooths_long: bool = True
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

    def to_json(self) -> dict[str, Any]:
        """A file that lacks `smooths_long` is saved again as it was."""
        return {name: value for name, value in vars(self).items() if value is not False}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        data = {"smooths_long": False, **data}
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
#: Less than this share of the busiest weekday's arrivals are stray calls, which open no weekday.
STRAY_SHARE = 0.02
#: Up to this share of days without arrivals are outages. More are a trait of the demand.
RARE_ZEROS = 0.05
#: A closure that recurs may have arrivals on this share of its days, as when a turn was swapped.
CLOSURE_EXCEPTIONS = 0.1
#: A centre closes on none, some, most or all of the holidays. The priors on those shares are for
#: one that works every weekday, for one that does not, and for the lesser holidays.
CLOSING_SHARES = np.array([0.005, 0.3, 0.7, 0.99])
CLOSING_IF_EVERY_DAY = np.array([0.92, 0.04, 0.02, 0.02])
CLOSING_OTHERWISE = np.array([0.1, 0.1, 0.15, 0.65])
CLOSING_ON_LESSER = np.array([0.75, 0.12, 0.05, 0.08])
#: A chance of closing this near 0 or 1 is rounded, so that a closed day has no row of zeros.
NEGLIGIBLE_CHANCE = 0.03
#: Nearly all private employers there close on these, and most work on the other federal holidays.
MAJOR_US_HOLIDAYS = (
    "New Year's Day",
    "Memorial Day",
    "Independence Day",
    "Labor Day",
    "Thanksgiving",
    "Thanksgiving Day",
    "Christmas Day",
)
#: A country's calendar is kept for so many years, so that an update of it changes no draws.
YEARS_KEPT = 20

# The terms

#: Enough to draw a peak a few days wide in a month, and a few weeks wide in a year.
MONTH_HARMONICS, YEAR_HARMONICS = 8, 10
#: A year has only 52 weekends, so their own season is smoother.
WEEKEND_HARMONICS = 4
#: With fewer days, a season is the same as a drifting level.
LEAST_DAYS_FOR_SEASON = 540
#: And with fewer than two months, so is a monthly cycle.
LEAST_DAYS_FOR_MONTH = 59
#: In less than a year, growth is the same as a season. A trend may change its slope so often.
LEAST_DAYS_FOR_TREND, DAYS_PER_SLOPE = 365, 122
#: The prior medians of the yearly growth, and of a change in it.
TREND_SIZE, SLOPE_CHANGE_SIZE = 0.04, 0.02
#: The share of its effect that a closure still has on the second day after.
SECOND_DAY_SHARE = 0.3
#: The days beside a type of special day get terms once it has come so often.
LEAST_FOR_NEIGHBOURS = 3
#: A covariate with more labels is more likely a note or an identifier.
MOST_LABELS = 50
#: Twice the log Bayes factor that keeps a term: "positive" for Kass and Raftery (1995).
TERM_EVIDENCE = 2.0
#: A trend is carried far beyond the data, so it needs what they call "strong".
TREND_EVIDENCE = 6.0

# The variance components of the volume

#: The prior medians of their standard deviations, in units of the noise in the data. The slower a
#: component, the more its innovations add up, and so the smaller they are.
PRIOR_SIZES = np.array([0.7, 0.4, 0.15, 0.1, 0.004, 0.015])
#: Where terms take the season and the trend, the level and its slope have less to carry.
PRIOR_SIZES_WITH_SEASON = PRIOR_SIZES * [1, 1, 1, 0.3, 0.3, 1]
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
#: Above this variance of a day's logarithm, a lognormal's mean hangs on its guessed tail. The day
#: is then gamma, whose fit keeps the mean, and its slower components start from the second size.
MOST_LOGNORMAL_VARIANCE, DISPERSED_NOISE = 0.2, 0.15
#: A gamma's skewed working values would pass for short disturbances, so those are held near 0.
PRIOR_FACTORS_IF_GAMMA = np.array([1, 0.01, 1, 1, 1, 1])
#: Zeros beyond chance are a trait if they save this much deviance. A weekday has a chance of its
#: own if all seven together save the second figure: one time in a hundred by chance.
ZERO_INFLATION_COST, ZEROS_BY_WEEKDAY_COST = 11.0, 16.8
#: Zeros follow the calendar or a covariate if chance would give that with at most this probability.
ZEROS_VARY_PROBABILITY = 1e-4
#: The days on each side that give a first guess at a day's mean.
ROUGH_MEAN_DAYS = 21
#: With fewer arrivals a day, or a period, a type may borrow the others' weekdays, or profile.
BORROWING_MEAN = 30
#: Of linearising and fitting. More change the forecasts by less than their noise.
VOLUME_ROUNDS = 3

# Anomalies, and what recurs

#: What an explanation must save in deviance. A recurrence also pays twice the logarithm of the
#: number of its like, so that chance gives one in a few fits of a hundred. An outlier is
#: `OUTLIER_Z` standard errors out, and a level shift 5, as any day may start one.
RECURRENCE_COST, OUTLIER_COST, LEVEL_SHIFT_COST = 9.0, 12.25, 25.0
#: A recurrence that began within the data also pays for picking one of seven beginnings.
BEGINNING_COST = 4.0
#: A thing recurs once it has come so often, or in so many years.
LEAST_REPEATS, LEAST_YEARS = 3, 2
#: Without its clearest repeat, a recurrence must still show by so many standard errors.
REPEAT_Z = 2.0
#: A real effect differs from one repeat to the next by about this share of its size.
REPEAT_SPREAD = 0.25
#: Outliers form a pattern though this share of its days, against theirs, are none.
PATTERN_EXCEPTIONS = 0.5
#: Enough for every holiday of a year and its neighbours.
MOST_RECURRENCES = 40
#: Of selecting, and fitting the variance components again.
SELECTION_ROUNDS = 3
#: Standard errors from which a day is an outlier: about one normal day in 2,000.
OUTLIER_Z = 3.5
#: An outlier in the profile also has this many times a usual day's chi-square.
OUTLIER_MISFIT = 2.5
#: Days past this many times the usual chi-square count less in the profile.
DOWNWEIGHTED_MISFIT = 2.0
#: A level shift holds on at least so many days.
LEVEL_SHIFT_DAYS = 4
#: Fewer days of zeros are an outage, which should come back in the paths. With the second number
#: of days at the end of the data, a part of the centre has closed for good.
STRUCTURAL_ZERO_DAYS, CLOSED_FOR_GOOD_DAYS = 4, 8
#: A weekday's zeros have ended if so many days since would have had one, but for this probability.
ZEROS_ENDED_PROBABILITY = 0.003
#: A run of zeros is structural if so many days on each side give it at most this probability.
ZERO_RUN_NEIGHBOURS, ZERO_RUN_PROBABILITY = 20, 1e-5

# The intraday profile

#: Rarer types of special day would have too few days for a profile of their own.
MOST_DAY_TYPES = 12
#: A holiday has a profile of its own if its years depart alike by so many standard errors, as
#: holidays vary more than other days, and if this share of their departures is common.
PROFILE_Z, PROFILE_AGREEMENT = 6.0, 0.25
#: What so many days around a day share is drift.
DRIFT_DAYS = 9
#: A lasting change shows between so many days on each side, or weeks for one weekday, with at most
#: this probability.
PROFILE_CHANGE_DAYS, PROFILE_CHANGE_WEEKS, PROFILE_CHANGE_PROBABILITY = (7, 28), (4,), 1e-7
#: The chi-square that a profile must save to take all the weight from the one that it starts from.
PROFILE_PENALTY = 10.0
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
#: The scale mixture starts from these scales and weights, which count as so many days of data.
MIXTURE_SCALES, MIXTURE_WEIGHTS, MIXTURE_PRIOR_DAYS = (0.7, 1.0, 1.6), np.array([0.4, 0.4, 0.2]), 10
#: Outliers belong to a weekday if so many would fall on it with at most this probability.
CROWDED_PROBABILITY = 0.005
#: Its prior's standard deviations: of the logarithm of a scale, and of a shift in its own units.
MIXTURE_SCALE_SPREAD, MIXTURE_SHIFT_SPREAD = 0.5, 0.6

# Warnings

#: Counts are underdispersed below this share of Poisson's variance, at this level of a test.
UNDERDISPERSED, UNDERDISPERSED_LEVEL = 0.8, 1e-4
#: A covariate may leave its range by this share of it.
COVARIATE_REACH = 0.25
#: Dates may lie as far from the data as those are long, held within these days.
NEAR_DAYS, FAR_DAYS = 183, 366
#: Outliers in more than this share of days, or so many level shifts a year, have a cause. Real
#: centres have up to a few in a hundred, and one or two.
MANY_OUTLIERS, MANY_SHIFTS = 0.08, 6
#: Outliers come at regular steps if chance would give that with at most this probability.
PATTERN_PROBABILITY = 1e-5
#: Level shifts so many days from a year apart recur, as school terms and lunar feasts do.
SAME_TIME_OF_YEAR = 14
#: A fitted mean may miss the data's by this share.
MEAN_MISS = 0.1
#: A season that cannot be fitted yet matters from this range of the log level.
SEASON_SIZE = 0.15
