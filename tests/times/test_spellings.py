"""Every place that takes a time of day takes the same spellings."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import norta_fit as nf
from norta_fit.diagnostics.evidence import Evidence
from norta_fit.files import split_index
from norta_fit.times.schedule import parse_hours
from norta_fit.times.units import MINUTE

POISSON = nf.fit_marginal([1, 2, 4], "poisson")


def twelve(minutes, short=False):
    hour, minute = (minutes // 60 - 1) % 12 + 1, minutes % 60
    return str(hour) if short and not minute else f"{hour}:{minute:02}"


def half(minutes):
    return "ap"[minutes // 720 % 2]


TIMES = [
    lambda m: f"{m // 60 % 24:02}:{m % 60:02}",
    lambda m: f"{m // 60 % 24}:{m % 60:02}:00",
    lambda m: f"{m // 60 % 24}h{m % 60:02}",
    lambda m: f"{twelve(m)} {half(m)}.m.",
    lambda m: f"{twelve(m, short=True)} {half(m).upper()}M",
    lambda m: f"{twelve(m).replace(':', '.')}{half(m)}m",
    lambda m: f"{twelve(m)}:00\u202f{half(m).upper()}M",
]
DASHES = ["-", " - ", "\u2013", "\u2014", " \u2212 ", "\u2011", " to "]


@st.composite
def ranges(draw):
    """(start, end) in minutes → text."""
    dash, time = draw(st.sampled_from(DASHES)), draw(st.sampled_from(TIMES))
    front = draw(st.sampled_from(["", "sales ", "Tier_B_"]))
    shared = draw(st.booleans())
    last = draw(st.sampled_from(TIMES[3:])) if shared else time
    first = (lambda m: twelve(m, short=True)) if shared else time
    return lambda start, end: front + first(start) + dash + last(end)


@pytest.mark.slow
@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.integers(0, 47), ranges(), st.sampled_from([None, *TIMES]))
def test_every_entry_point_agrees(slot, as_range, as_time):
    start = 30 * slot
    starts = [start, start + 30]
    labels = [as_time(m) if as_time else as_range(m, m + 30) for m in starts]
    plain = [TIMES[0](m) for m in starts]

    assert parse_hours(as_range(start, start + 60)) == (start * MINUTE, (start + 60) * MINUTE)
    if as_time:
        assert parse_hours(labels) == (start * MINUTE, (start + 30) * MINUTE)

    log = pd.DataFrame({"date": "2024-03-04", "slot": labels, "n": [5, 6]})
    logs = [(log, ["date", "slot"])]
    if labels[0][0].isdigit():
        logs.append((log.assign(at=log["date"] + " " + log["slot"]), "at"))
        assert split_index(log).index.strftime("%H:%M").tolist() == plain
    for table, time in logs:
        counts = nf.count_arrivals(table.loc[table.index.repeat(table["n"])], time, "30min")
        assert counts[plain].to_numpy().tolist() == [[5, 6]]

    for columns in labels, [("a", label) for label in labels]:
        model = nf.Norta.from_marginals(dict.fromkeys(columns, POISSON), 0.0)
        process = nf.ArrivalProcess(model, "clock", unit="min")
        assert (process.opens, process.period) == (start, 30)
    assert (
        nf.ArrivalProcess(model, "30min", unit="min", opens=labels[1]).opens == (start + 30) % 1440
    )
    assert Evidence(model, model.sample(3, 0), 0).columns_are_periods


@pytest.mark.parametrize(
    ("hours", "expected"),
    [
        *[
            ("9-5 pm", (9, 17)),
            ("9am-5", (9, 17)),
            ("11:30-1:00 PM", (11.5, 13)),
            ("7-21", (7, 21)),
        ],
        *[("10-6 am", (22, 30)), ("noon to midnight", (12, 24)), ("0700-2100", (7, 21))],
        *[
            ("00:00-24:00", (0, 24)),
            ("9h-17h", (9, 17)),
            ((7, 21), (7, 21)),
            (("1", "5 pm"), (13, 17)),
        ],
        ((dt.time(7), dt.timedelta(hours=21)), (7, 21)),
    ],
)
def test_hours(hours, expected):
    assert tuple(time / MINUTE / 60 for time in parse_hours(hours)) == expected


@pytest.mark.parametrize(
    "text",
    ["13 am", "9:60", "25:00", "lunch", "PM 1:00", "sat 9-5 pm", "9-12, 1-5 pm", "9:00-", ""],
)
def test_what_cannot_be_read_is_refused(text):
    model = nf.Norta.from_marginals({"a": POISSON}, 0.0)
    log = pd.DataFrame({"date": "2024-03-04", "time": ["09:00", text]})
    for attempt in (
        lambda: parse_hours(text),
        lambda: nf.ArrivalProcess(model, "1h", opens=text),
        lambda: nf.count_arrivals(log, ["date", "time"]),
    ):
        with pytest.raises(nf.InputError):
            attempt()


def test_an_offset_is_not_the_end_of_a_range():
    log = pd.DataFrame({"at": ["2024-03-04 07:00-05:00", "2024-03-04 09:30-05:00"]})
    counts = nf.count_arrivals(log, "at", "30min", timezone="UTC")
    assert counts[["12:00", "14:30"]].to_numpy().tolist() == [[1, 1]]


def test_a_log_of_times_alone_is_one_day_or_night():
    log = pd.DataFrame({"t": ["11:05 PM", "12:40 AM", "12:50 AM"]})
    with pytest.warns(nf.DataWarning, match="one day"):
        counts = nf.count_arrivals(log, "t", "1h", hours="11pm-1am")
    assert counts.to_numpy().tolist() == [[1, 2]]
    with pytest.raises(nf.InputError, match="no dates"):
        nf.count_arrivals(log, "t", "1h", hours="11pm-1am", weekdays="mon-fri")
    with pytest.raises(nf.InputError, match=r'time=\["day", "t"\]'):
        nf.count_arrivals(log.assign(day=["2024-03-04", "2024-03-05", "2024-03-09"]), "t", "1h")


@pytest.mark.slow
def test_the_day_so_far_has_every_call_type(tmp_path):
    random = np.random.default_rng(0)
    columns = pd.MultiIndex.from_product([["sales", "help"], ["11 am", "12 pm", "1 pm"]])
    days = pd.DataFrame(random.poisson(random.gamma(9, 3, (80, 1)), (80, 6)), columns=columns)
    splits = nf.report(nf.Norta("nbinom").fit(days), days, tmp_path / "page.html").splits
    splits = dict(zip(splits["after"], splits["data"], strict=True))
    first = days.xs("11 am", axis=1, level=1).sum(axis=1)
    assert sorted(splits) == [("sales", "11 am"), ("sales", "12 pm")]
    assert splits["sales", "11 am"] == pytest.approx(first.corr(days.sum(axis=1) - first))


def test_hours_as_numbers_do_not_open_at_midnight_in_silence():
    model = nf.Norta.from_marginals(dict.fromkeys([9, 10, 11], POISSON), 0.0)
    with pytest.warns(nf.DataWarning, match='opens="09:00"'):
        nf.ArrivalProcess(model, "1h")
