"""Distributions and a component generator for salabim, seeded by `Environment(random_seed=)`.

As with salabim's own distributions, `randomstream` may be a `random.Random` to draw the seed from.
A distribution starts afresh in each new default environment, unless `env` ties it to one,
and when its random stream is seeded again.
"""

from __future__ import annotations

import copy
import math
import random
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, dropwhile, tee
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

import norta_fit as nf
from norta_adapters._reseeding import SeedWatch
from norta_adapters._shared import (
    Delay,
    Model,
    Resumable,
    check_process,
    check_rows,
    durations_of,
    gaps,
    require,
    row_stream,
)

if TYPE_CHECKING:
    import salabim as sim
else:
    sim = require("salabim", "salabim")
    # salabim needs it for its default mode, but does not install it.
    require("greenlet", "salabim")

__all__ = ["Arrivals", "Customers", "Delays", "generate"]

_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
# Arrivals before the start of a run are drawn and passed over, which takes time.
_LONGEST_LEAD = pd.Timedelta(days=366)
# How far up the calls a generator is looked for: past a lambda, or arithmetic on distributions.
_MOST_CALLERS = 8


def _new_seed(randomstream: random.Random | None) -> int:
    return (randomstream or random).getrandbits(128)


def _scale(env: sim.Environment | None, time_unit: str | None) -> float:
    """One `time_unit` on the environment's clock."""
    return float(sim.Constant(1, time_unit=time_unit, env=env).sample())


@dataclass(frozen=True)
class _Timing:
    """Where a process's times lie on an environment's clock, and from when they are wanted."""

    scale: float = 1.0
    shift: float = 0.0
    #: The time from which the first gap counts.
    start: float = 0.0
    #: Earlier arrivals are passed over. Any between this and `start` are an error.
    wanted_from: float = -math.inf

    @classmethod
    def of(
        cls, process: nf.ArrivalProcess, env: sim.Environment | None, start: float | None = None
    ) -> _Timing:
        """`start` is a generator's own, if it has one."""
        if env is None:
            return cls()
        scale = _scale(env, _UNITS[process.unit]) if process.unit and _has_unit(env) else 1.0
        shift, wanted_from = 0.0, -math.inf
        if process.unit and env.datetime0():
            shift, wanted_from = -float(env.seconds(_lead(process, env).total_seconds())), 0.0
        if start is None:
            return cls(scale, shift, env.now(), wanted_from)
        return cls(scale, shift, start, start)

    def on_the_clock(self, time: float) -> float:
        return time * self.scale + self.shift

    def wanted(self, arrivals: Iterator[Any], time_of: Callable[[Any], float]) -> Iterator[Any]:
        if (first := next(arrivals, None)) is None:
            return arrivals
        later = dropwhile(
            lambda each: self.on_the_clock(time_of(each)) < self.wanted_from,
            chain([first], arrivals),
        )
        if (first := next(later, None)) is None:
            raise nf.InputError(
                f"All arrivals come before the start, at {self.wanted_from:g} on the simulation's "
                "clock. Start earlier, by datetime0 or the generator's at=, or raise n_days."
            )
        return chain([first], later)

    def gaps(self, times: Iterable[float]) -> Iterator[float]:
        return gaps(map(self.on_the_clock, times), self.start)


def _lead(process: nf.ArrivalProcess, env: sim.Environment) -> pd.Timedelta:
    """From the midnight that is the process's time 0 to `datetime0`, on the clock as written."""
    zero = pd.Timestamp(env.datetime0()).tz_localize(None)
    lead = zero - (zero.normalize() if process.start is None else process.start)
    if lead > _LONGEST_LEAD:
        raise nf.InputError(
            f"The process starts on {process.start:%Y-%m-%d}, but datetime0 is {zero:%Y-%m-%d}. "
            f'Pass start="{zero:%Y-%m-%d}" to ArrivalProcess, or datetime0=process.start.'
        )
    return lead


def _arrival_gaps(
    timing: _Timing, n_days: int | None, process: nf.ArrivalProcess, seed: int
) -> Iterator[float]:
    return timing.gaps(timing.wanted(process.stream(seed, n_days=n_days), float))


def _has_unit(env: sim.Environment) -> bool:
    return bool(env.get_time_unit() != "n/a")


def _asking_generator(env: sim.Environment | None) -> tuple[Any, float | None]:
    """The `ComponentGenerator` that asks for a gap, if any, and its start if that is still ahead.

    salabim tells a distribution neither. A new generator adds its start to the first gap while it
    is being built, so only its frame has them.
    """
    frame = sys._getframe(2)
    for _ in range(_MOST_CALLERS):
        if frame.f_code is sim.ComponentGenerator.__init__.__code__:
            generator = frame.f_locals["self"]
            ahead = frame.f_locals["at"] - generator.env._now
            return generator, generator.env.now() + ahead if ahead else None
        frame = frame.f_back or frame
    running = env and env.current_component()
    if isinstance(running, sim.ComponentGenerator):
        return running, running.env.now()
    return None, None


# salabim knows a distribution by this base class, which also brings calling and arithmetic.
class _Streamed(sim.salabim._Distribution):
    def __init__(self, randomstream: random.Random | None, env: sim.Environment | None) -> None:
        self.randomstream, self.env = randomstream, env
        self._values: Iterator[Any] | None = None
        #: The environment that the values are for. An unpickled stream goes on in any.
        self._used_in: list[sim.Environment | None] = []
        self._watch = SeedWatch()

    def sample(self) -> Any:
        """The next value."""
        env, generator = self.env or sim.default_env(), self.randomstream or random
        seeded = self._watch.was_seeded(generator) and self._may_start_again(env)
        if self._values is None or seeded or any(each is not env for each in self._used_in):
            self._values = self._start(_new_seed(self.randomstream), env)
            self._watch.mark(generator)
        self._used_in = [env]
        return next(self._values)

    def _start(self, seed: int, env: sim.Environment | None) -> Iterator[Any]:
        raise NotImplementedError

    def _may_start_again(self, env: sim.Environment | None) -> bool:
        # A newer environment seeds the same stream, but not for this one's sake.
        return env is sim.default_env()

    def __getstate__(self) -> dict[str, Any]:
        # An environment cannot be pickled.
        return {**vars(self), "env": None, "_used_in": []}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy.copy(self)
        twin.__dict__.update(copy.deepcopy(self.__getstate__(), memo))
        twin.env, twin._used_in = self.env, self._used_in
        return twin


class Arrivals(_Streamed):
    """The inter-arrival times of an `ArrivalProcess`, for `ComponentGenerator(iat=)`.

    Each generator gets arrivals of its own, from its `at` or `delay` on. For components that know
    their call type, use `generate`.

    Parameters
    ----------
    process
        An `ArrivalProcess`.
    n_days
        How many days. With None they go on for ever.
    randomstream
        The `random.Random` that seeds it. By default salabim's own.
    env
        The environment. By default the current one.

    Notes
    -----
    - If both the process and the environment have a time unit, arrivals are converted.
    - With the environment's ``datetime0``, arrivals come at their time of day if the process has a
      unit, and on their dates if it has a ``start``. Those before ``datetime0`` are passed over.
    - With a generator's ``at=`` or ``delay=``, arrivals keep their times, and earlier ones are
      passed over. ``force_at=True`` is an error, since the process has no arrival at that moment.
    - Like ``Delays`` and ``Customers``, it starts afresh in each new environment, after
      ``sim.random_seed``, and if it went unused while some 300,000 other numbers were drawn. To run
      two environments side by side, tie it to one with ``env``. A pickle does not keep that tie.
    """

    def __init__(
        self,
        process: nf.ArrivalProcess,
        *,
        n_days: int | None = None,
        randomstream: random.Random | None = None,
        env: sim.Environment | None = None,
    ) -> None:
        check_process(process, n_days)
        super().__init__(randomstream, env)
        self.process, self.n_days = process, n_days

    def sample(self) -> Any:
        """The time to the next arrival."""
        generator, start = _asking_generator(self.env or sim.default_env())
        if generator is None:
            return super().sample()
        paths = vars(generator).setdefault("_norta", {})
        if self not in paths:
            if generator.force_at:
                raise nf.InputError(
                    "force_at=True makes a component at the generator's start, where the process "
                    "has no arrival and may be closed. Leave it out."
                )
            timing = _Timing.of(self.process, generator.env, start)
            seed = _new_seed(self.randomstream)
            paths[self] = _arrival_gaps(timing, self.n_days, self.process, seed)
        return next(paths[self])

    def _start(self, seed: int, env: sim.Environment | None) -> Iterator[float]:
        start = partial(_arrival_gaps, _Timing.of(self.process, env), self.n_days)
        return Resumable(start, self.process, seed)

    def _may_start_again(self, env: sim.Environment | None) -> bool:
        # A running clock has passed the first arrivals.
        return super()._may_start_again(env) and (env is None or env.now() == 0)


class Delays(_Streamed):
    """One column as times to hold or between arrivals: autocorrelated, if it is a `Varta`'s.

    Parameters
    ----------
    model
        A fitted model of times.
    column
        Which of the model's columns. An only column need not be named.
    time_unit
        The unit of a column of numbers. Durations are converted to the environment's unit.
    randomstream
        The `random.Random` that seeds it. By default salabim's own.
    env
        The environment. By default the current one.
    """

    def __init__(
        self,
        model: Model,
        column: Hashable = None,
        *,
        time_unit: str | None = None,
        randomstream: random.Random | None = None,
        env: sim.Environment | None = None,
    ) -> None:
        super().__init__(randomstream, env)
        timed = durations_of(model)
        self._timed = column in timed or (column is None and bool(timed))
        self._delay = Delay(model, column, "s" if self._timed else None)
        self.time_unit = time_unit
        if self._timed and time_unit is not None:
            raise nf.InputError(
                f"Column {self._delay.column!r} holds timedeltas, which know their unit. Leave "
                "out time_unit=, and give it to the Environment."
            )
        self._factor = 1.0

    def sample(self) -> Any:
        """The next value, in the environment's unit."""
        return super().sample() * self._factor

    def mean(self) -> float:
        """The mean, in the environment's unit."""
        return self._delay.mean() * self._factor_in(self.env or sim.default_env())

    def _start(self, seed: int, env: sim.Environment | None) -> Iterator[float]:
        self._factor = self._factor_in(env)
        return self._delay.stream(seed)

    def _factor_in(self, env: sim.Environment | None) -> float:
        if self._timed and not (env and _has_unit(env)):
            raise nf.InputError(
                f"Column {self._delay.column!r} holds timedeltas, but the environment's clock has "
                'no unit. Give it one, as in Environment(time_unit="minutes").'
            )
        return _scale(env, "seconds" if self._timed else self.time_unit)


class Customers(_Streamed):
    """Rows of a model as named tuples, for a component to take one in `setup` and keep it.

    Parameters
    ----------
    model
        A fitted model with a row for each customer.
    delays
        The columns that must never be negative. By default all columns of numbers.
    randomstream
        The `random.Random` that seeds it. By default salabim's own.
    env
        The environment. By default the current one.
    """

    def __init__(
        self,
        model: Model,
        *,
        delays: Iterable[Hashable] | None = None,
        randomstream: random.Random | None = None,
        env: sim.Environment | None = None,
    ) -> None:
        check_rows(model, delays)
        super().__init__(randomstream, env)
        self.model = model

    def _start(self, seed: int, env: sim.Environment | None) -> Iterator[Any]:
        return row_stream(self.model, seed)


def generate(
    component_class: Callable[..., object],
    process: nf.ArrivalProcess,
    *,
    n_days: int | None = None,
    randomstream: random.Random | None = None,
    env: sim.Environment | None = None,
    **kwargs: object,
) -> sim.ComponentGenerator:
    """Create a component at each arrival.

    Parameters
    ----------
    component_class
        Called as `component_class(arrival=arrival, **kwargs)`. The arrival has the `time`, `day`,
        `period`, `type` and a `Workload`'s attributes; take it in `setup` or `process`.
    process
        An `ArrivalProcess`.
    n_days
        How many days. With None they go on for ever.
    randomstream
        The `random.Random` that seeds it. By default salabim's own.
    env
        The environment. By default the current one.
    **kwargs
        Passed to each component.
    """
    check_process(process, n_days)
    if (env := env or sim.default_env()) is None:
        raise nf.InputError("There is no salabim environment yet. Create one first.")
    timing, time_of = _Timing.of(process, env), attrgetter("time")
    drawn = process.events(_new_seed(randomstream), n_days=n_days)
    ahead, events = tee(timing.wanted(drawn, time_of))
    waits = timing.gaps(map(time_of, ahead))

    def create() -> None:
        component_class(arrival=next(events), **kwargs)

    return sim.ComponentGenerator(create, "arrivals.", iat=waits.__next__, env=env)
