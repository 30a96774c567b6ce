"""A workload on one screen, in a planner's words."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.families.blend import Blend
from norta_fit.models.constraints.summary import list_constraints
from norta_fit.models.fitted.summary import Summary, make_summary
from norta_fit.models.workloads.attributes import Attributes
from norta_fit.models.workloads.effects import ALL, SIZE, modelled
from norta_fit.models.workloads.fit import WorkloadFit
from norta_fit.models.workloads.shifts.cells import BATCH_SIZE
from norta_fit.models.workloads.shifts.day_effects import AR1
from norta_fit.text.formatting import counted, duration_text, enumeration, name_of, number
from norta_fit.times.dates import date_text
from norta_fit.times.durations import is_named_as_duration
from norta_fit.times.units import length_text

_MOST_TYPES, _MOST_LABELS = 12, 4
#: An hour or a weekday with a smaller share of the calls is not worth a word.
_LEAST_SHARE = 0.01
#: Of the hours' variance, what one step must explain to be told as a step.
_A_STEP = 0.6
#: A smaller effect, as a share of the mean, is not worth a word.
_LEAST_EFFECT = 0.005
#: Of the test whether types differ in their shares of some labels.
_LEVEL = 0.001


def summarise_workload(fit: WorkloadFit, effects: pd.DataFrame, arrivals: Summary) -> Summary:
    days, n_types = fit.grouping.days, len(fit.types)
    heading = (
        f"Workload model of {counted(int(fit.facts.rows.sum()), 'call')}"
        + f" of {n_types} types" * (n_types > 1)
        + f", from {counted(len(days), 'day')}, {date_text(days[0])} to {date_text(days[-1])}"
    )
    facts = {"Open": arrivals.facts["Open"], "Arrivals": _arrivals(fit)}
    for label, model, at in modelled(fit):
        name = name_of(label)
        phrases = (
            _of_labels(fit, model, at)
            if model.schema.columns[at].levels
            else _of_numbers(fit, effects, label, model, at)
        )
        facts[name[:1].upper() + name[1:] + " " * (name.capitalize() in facts)] = (
            "; ".join(phrases) + "."
        )
    if correlations := list(_correlations(fit)):
        facts["Within a type"] = enumeration(correlations, 6, "; ") + "."
    if fit.constrained:
        facts |= list_constraints(fit.constrained.transform)
        if kept := [
            name_of(c.label) for at, c in enumerate(fit.own_schema.columns) if fit.keeps_missing(at)
        ]:
            facts["Missing as in the log"] = enumeration(kept, len(kept))
    return make_summary(heading, _types(fit), facts, fit.notes)


def _types(fit: WorkloadFit) -> pd.DataFrame:
    """The commonest types, with each number's mean, or its median if it is censored."""
    rows = fit.facts.rows.sum(axis=(0, 1))
    table = {
        "effects": np.where(
            np.bincount(fit.grouping.groups)[fit.grouping.groups] > 1, "shared", "own"
        ),
        "calls a day": rows / len(fit.grouping.days),
    }
    for label, model, at in modelled(fit):
        if (column := model.schema.columns[at]).levels is None:
            is_censored, own = label in fit.options.censored, [each[at] for each in model.marginals]
            name = f"{'median' if is_censored else 'mean'} {name_of(label)}" + ", s" * (
                column.dtype.kind == "m"
            )
            table[name] = np.array([m.ppf(0.5) if is_censored else m.mean() for m in own], float)
    index = pd.Index(
        [ALL if each is None else each for each in fit.types], name="type", tupleize_cols=False
    )
    return pd.DataFrame(table, index).iloc[np.argsort(-rows, kind="stable")[:_MOST_TYPES]]


def _arrivals(fit: WorkloadFit) -> str:
    periods, every = counted(len(fit.grouping.hours), "period"), length_text(fit.options.every)
    phrases = [f"a calendar of {periods} of {every}" + ", which counts batches" * bool(fit.sizes)]
    if uneven := int(fit.within_periods.which.any(axis=(0, 1)).sum()):
        phrases.append(f"a ramp or a step within {uneven} of them")
    if (rest := len(fit.types) - _MOST_TYPES) > 0:
        phrases.append(f"{counted(rest, 'rarer type')} beside those listed")
    return "; ".join(phrases) + "."


def _blend(fit: WorkloadFit, model: Attributes, at: int) -> Blend:
    sizes = fit.facts.arrivals if model is fit.sizes else fit.facts.rows.sum(axis=(0, 1))
    return Blend([each[at] for each in model.marginals], (sizes + 1e-9) / (sizes + 1e-9).sum())


def _of_labels(fit: WorkloadFit, model: Attributes, at: int) -> Iterator[str]:
    levels, (effects, days, _) = model.schema.columns[at].levels or (), model.shifts[at]
    shares = _blend(fit, model, at).pmf(np.arange(len(levels)))
    common = [f"{name_of(levels[i])} {shares[i]:.0%}" for i in np.argsort(-shares, kind="stable")]
    yield enumeration(common, _MOST_LABELS)
    causes = {
        "the type": _types_differ(fit, model, at, shares),
        "the hour": np.ptp(effects.weekly, axis=1).any(),
        "the weekday": np.ptp(effects.weekly, axis=0).any(),
        "the day": days.variances.any(),
        "how busy it is": effects.slopes[:BATCH_SIZE].any(),
        "the size of the batch": effects.slopes[BATCH_SIZE].any(),
    }
    if found := [name for name, shows in causes.items() if shows]:
        yield f"the shares go by {enumeration(found, len(found))}"


def _types_differ(fit: WorkloadFit, model: Attributes, at: int, shares: Floats) -> bool:
    """By a chi-square test of their shares of the labels."""
    codes, sizes = np.flatnonzero(shares), fit.facts.rows.sum(axis=(0, 1))
    gaps = np.array([each[at].pmf(codes) for each in model.marginals]) - shares[codes]
    freedom = (len(sizes) - 1) * (len(codes) - 1)
    return bool(freedom and chdtrc(freedom, sizes @ (gaps**2 / shares[codes]).sum(axis=1)) < _LEVEL)


def _of_numbers(
    fit: WorkloadFit, effects: pd.DataFrame, label: Hashable, model: Attributes, at: int
) -> Iterator[str]:
    whole, is_censored = _blend(fit, model, at), label in fit.options.censored
    is_duration, days = model.schema.columns[at].dtype.kind == "m", model.shifts[at].days
    show = duration_text if is_duration else number
    centre = float(whole.ppf(0.5)) if is_censored else whole.mean()
    yield f"the {'median' if is_censored else 'mean'} is {show(centre)}"
    is_length = is_duration or is_censored or is_named_as_duration(label)
    in_percent = whole.support()[0] >= 0 and centre > 0

    def size(change: float) -> str:
        return (
            f"{abs(change) / centre:.{int(abs(change) < 0.0095 * centre)}%}"
            if in_percent
            else show(abs(change))
        )

    def compared(change: float) -> str:
        words = ("longer", "shorter") if is_length else ("higher", "lower")
        return f"{size(change)} {words[int(change < 0)]}"

    own = effects.reset_index()
    own = own[(own["attribute"] == label) & (own["type"] == ALL) & (own["share"] >= _LEAST_SHARE)]
    own = own.assign(change=own["percent"] * centre / 100 if in_percent else own["change"])
    for group, rows in own.groupby("group", sort=False):
        if group in ("hour", "weekday"):
            yield from _of_times(
                rows, compared, centre * in_percent, "at" if group == "hour" else "on"
            )
        else:
            yield from (f"it is {compared(row.change)} {row.effect}" for row in rows.itertuples())
    if own.empty:
        yield "it does not go by the hour, the weekday or how busy it is"
    if not days.variances.any():
        differ = np.ptp([each[at].mean() for each in model.marginals]) > _LEAST_EFFECT * abs(centre)
        yield "days differ only by chance" + " and their mix of types" * bool(differ)
        return
    if label == SIZE or is_censored:
        yield "it differs from day to day"
    else:
        spread, chance, autocorrelation = fit.facts.daily_spreads[at]
        varies = f"in the log a day's mean varies by {size(spread)}"
        yield f"{varies}, and {size(chance)} of that is chance"
        if autocorrelation > 3 / np.sqrt(len(fit.grouping.days)) and days.variances[AR1:].any():
            yield f"its correlation with the day before is {autocorrelation:.2f}"


def _of_times(
    rows: pd.DataFrame, compared: Callable[[float], str], centre: float, preposition: str
) -> Iterator[str]:
    """One step, if the hours have one; or else the two extremes."""
    changes, shares = rows["change"].to_numpy(), rows["share"].to_numpy() / rows["share"].sum()
    if len(changes) < 2 or np.ptp(changes) <= _LEAST_EFFECT * centre:
        return
    mean, before = shares @ changes, shares.cumsum()[:-1]
    early = (shares * (changes - mean)).cumsum()[:-1]
    explained = early**2 / (before * (1 - before))
    if preposition == "at" and explained.max() >= _A_STEP * (shares @ (changes - mean) ** 2):
        at = int(explained.argmax())
        first, last = mean + early[at] / before[at], mean - early[at] / (1 - before[at])
        step = (last - first) * (centre / (centre + first) if centre else 1)
        yield f"it is {compared(step)} after {rows['effect'].iloc[at + 1]}"
        return
    ends = (rows.iloc[int(at)] for at in (changes.argmax(), changes.argmin()))
    yield "it is " + " and ".join(
        f"{compared(row['change'])} {preposition} {row['effect']}" for row in ends
    )


def _correlations(fit: WorkloadFit) -> Iterator[str]:
    if not (own := fit.attributes):
        return
    labels, sizes = (
        [name_of(each.label) for each in own.schema.columns],
        fit.facts.rows.sum(axis=(0, 1)),
    )
    mean = np.average(own.correlations.residual, axis=0, weights=sizes)
    for a, b in sorted(
        zip(*np.triu_indices(len(mean), 1), strict=True), key=lambda at: -abs(mean[at])
    ):
        if abs(mean[a, b]) >= max(0.05, 3 / np.sqrt(sizes.sum())):
            yield f"{labels[a]} and {labels[b]} have a latent correlation of {mean[a, b]:.2f}"
    for label, alike in zip(labels, own.correlations.within_batch.tolist(), strict=True):
        if alike == 1:
            yield f"a batch has one {label}"
        elif alike >= 0.05:
            yield f"two rows of a batch have a latent correlation of {alike:.2f} in {label}"
