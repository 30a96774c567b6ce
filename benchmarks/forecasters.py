"""Other forecasters of tomorrow's counts, each with the settings that are tried.

Each takes the table of past days, and `known`: by date, for those days and the next, the holidays
and the days beside them. It gives the quantiles at `LEVELS`, with shape (levels, periods).
"""

import logging
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import stats

LEVELS = np.arange(1, 20) / 20


def quiet_prophet(**settings):
    from prophet import Prophet

    for name in ("cmdstanpy", "prophet"):
        logging.getLogger(name).disabled = True
    return Prophet(**settings)


def known_of(dates, holidays):
    """Which of the open `dates` are holidays, the first after one, and the last before one."""
    holidays = pd.DatetimeIndex(holidays)
    places = np.arange(len(dates))
    inside = holidays[(holidays >= dates[0]) & (holidays <= dates[-1])]
    flags = {
        "holiday": dates.isin(holidays),
        "after": np.isin(places, dates.searchsorted(inside, "right")),
        "before": np.isin(places, dates.searchsorted(inside) - 1),
    }
    return pd.DataFrame(flags, dates).astype(float)


def _roots(counts):
    return np.sqrt(counts + 0.25)


def _counts(roots):
    return np.maximum(np.square(np.maximum(roots, 0)) - 0.25, 0)


def prophet(past, known, flexibility=0.005, by_weekday=True):
    """On square roots, with multiplicative seasons of the day, the week and the month."""
    width = past.shape[1]
    frame = known.loc[known.index.repeat(width)].rename_axis("day").reset_index()
    frame["ds"] = frame["day"] + pd.to_timedelta(np.tile(np.arange(width) / width, len(known)), "D")
    model = quiet_prophet(
        seasonality_mode="multiplicative",
        changepoint_prior_scale=flexibility,
        yearly_seasonality=False,
        weekly_seasonality=3 if by_weekday or width == 1 else 10,
        daily_seasonality=10 if width > 1 and not by_weekday else False,
    )
    model.add_seasonality("monthly", 30.44, 3)
    regressors = list(known)
    for weekday in np.unique(known.index.day_of_week) if by_weekday and width > 1 else ():
        frame[name := f"weekday {weekday}"] = frame["day"].dt.day_of_week == weekday
        model.add_seasonality(f"{name}'s profile", 1, min(10, width // 2), condition_name=name)
        frame[f"{name}'s level"] = frame[name].astype(float)
        regressors.append(f"{name}'s level")
    for name in regressors:
        model.add_regressor(name)
    model.fit(frame[:-width].assign(y=_roots(past.to_numpy().ravel())))
    np.random.seed(0)  # noqa: NPY002  Prophet draws from the global generator.
    return _counts(np.quantile(model.predictive_samples(frame[-width:])["yhat"], LEVELS, axis=1))


def _calendar_factors(past, known):
    """Of the holidays and the day of the month, by regression, for methods without covariates."""
    angles = 2 * np.pi * np.outer((known.index.day - 1) / known.index.days_in_month, [1, 2])
    terms = np.column_stack([known, np.sin(angles), np.cos(angles)])
    trend = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(known)), 3)[:, 1:]
    design = np.column_stack([terms, trend, np.eye(7)[known.index.day_of_week]])
    effects = np.linalg.lstsq(design[:-1], np.log(past.sum(axis=1) + 1), rcond=None)[0]
    return np.exp(terms @ effects[: terms.shape[1]])


def adjusted(forecaster):
    """On the counts without those factors, which are then put back."""

    def forecast(past, known):
        factors = _calendar_factors(past, known)
        return factors[-1] * forecaster(past / factors[:-1, None], known)

    return forecast


def mstl(past, known):
    """On square roots, with a daily and a weekly season, and normal errors as its intervals say."""
    from statsforecast.models import MSTL

    # It counts steps, so a day that is absent repeats the same weekday before it.
    dates = pd.date_range(past.index[0], known.index[-1])[:-1]
    weekdays = np.unique(known.index.day_of_week)
    grid = past.reindex(dates[dates.day_of_week.isin(weekdays)])
    grid = grid.groupby(grid.index.day_of_week).ffill().fillna(past.mean())
    width = past.shape[1]
    seasons = [width] * (width > 1) + [len(weekdays) * width]
    found = MSTL(seasons).fit(_roots(grid.to_numpy().ravel())).predict(width, level=[90])
    spread = (found["hi-90"] - found["lo-90"]) / 3.29
    return _counts(found["mean"] + spread * stats.norm.ppf(LEVELS)[:, None])


def same_weekdays(past, known):
    """Student's t from the last eight, on square roots."""
    roots = _roots(past[past.index.day_of_week == known.index[-1].day_of_week].to_numpy()[-8:])
    spread = roots.std(axis=0, ddof=1) * np.sqrt(1 + 1 / len(roots))
    return _counts(roots.mean(axis=0) + spread * stats.t.ppf(LEVELS, len(roots) - 1)[:, None])


@cache
def _chronos():
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


def chronos(past, known, one_series):
    """As one series of periods, or as a daily series for each period, forecast jointly."""
    dates, width = known.index, past.shape[1]
    covariates = known.assign(weekday=dates.day_name(), day=dates.day.astype(float))
    steps = width if one_series else 1
    columns = {n: np.repeat(np.array(own.tolist()), steps) for n, own in covariates.items()}
    counts = past.to_numpy(np.float32)
    task = {
        "target": counts.ravel() if one_series else counts.T.copy(),
        "past_covariates": {name: own[:-steps] for name, own in columns.items()},
        "future_covariates": {name: own[-steps:] for name, own in columns.items()},
    }
    quantiles = _chronos().predict_quantiles([task], steps, LEVELS.tolist())[0][0]
    return quantiles.numpy().reshape(width, len(LEVELS)).T.clip(0)


#: Forecaster → the package that it needs, and its settings.
PEERS = {
    "Chronos-2": (
        "chronos",
        {
            "one series": partial(chronos, one_series=True),
            "a series for each period": partial(chronos, one_series=False),
        },
    ),
    "Prophet": (
        "prophet",
        {
            "stiff trend": partial(prophet, by_weekday=False),
            "stiff trend, weekdays' profiles": prophet,
            "default trend, weekdays' profiles": partial(prophet, flexibility=0.05),
        },
    ),
    "MSTL": ("statsforecast", {"plain": mstl, "with the calendar": adjusted(mstl)}),
    "Last eight": ("scipy", {"plain": same_weekdays, "with the calendar": adjusted(same_weekdays)}),
}
