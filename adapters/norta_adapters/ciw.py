"""Distributions for Ciw networks, seeded by `ciw.seed`.

Ciw copies some distributions for each simulation and shares others between simulations, so no
stream is kept in a distribution. Each simulation holds its own, seeded from `ciw.rng` on first use.
"""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any, Self

import norta_fit as nf
from norta_adapters._shared import (
    Delay,
    Model,
    OwnDelay,
    arrival_stream,
    check_process,
    check_rows,
    durations_of,
    gap_stream,
    has_attributes,
    require,
    row_stream,
)

if TYPE_CHECKING:
    import ciw
else:
    ciw = require("ciw", "ciw")

__all__ = ["Arrivals", "Customers", "Delays"]

#: Keys of what a simulation holds: each source's next arrival, and each individual's own.
_COMING, _ARRIVED = "coming", "arrived"


def _new_seed() -> int:
    # `ciw.seed` rebinds `ciw.rng`, so it is looked up each time.
    return int(ciw.rng.integers(2**63))


def _held_by(owner: Any) -> dict[Any, Any]:
    """Our part of a simulation or an individual."""
    held: dict[Any, Any] = vars(owner).setdefault("_norta", {})
    return held


class _Streamed(ciw.dists.Distribution):
    """A distribution whose samples are the values of one stream for each simulation."""

    # Outside a simulation, the generator that was current and the streams seeded from it.
    _loose: tuple[Any, dict[Any, Any]] | None = None

    def sample(self, t: float | None = None, ind: ciw.Individual | None = None) -> float:
        """The next value.

        Parameters
        ----------
        t, ind
            The time and the individual, which Ciw passes.
        """
        simulation = getattr(ind, "simulation", None) or getattr(self, "simulation", None)
        if simulation:
            held = _held_by(simulation)
        else:
            if self._loose is None or self._loose[0] is not ciw.rng:
                self._loose = ciw.rng, {}
            held = self._loose[1]
        # Ciw copies a service distribution for each node and class, but not one of reneging.
        path = self, getattr(ind, "node", None), getattr(ind, "customer_class", None)
        if path not in held:
            held[path] = self._start(held)
        value: float = next(held[path])
        return value

    def _start(self, held: dict[Any, Any]) -> Iterator[float]:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_loose": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # Copies share the model: it is how they know each other, and its tables are built once.
        twin = memo[id(self)] = copy.copy(self)
        if simulation := vars(self).get("simulation"):
            twin.simulation = copy.deepcopy(simulation, memo)
        return twin


class Arrivals(_Streamed):
    """The inter-arrival times of an `ArrivalProcess`: of all its call types, or of one.

    Within a simulation, different types of one process come from the same sampled days. The same
    type given twice, as at two nodes, is sampled independently.

    Parameters
    ----------
    process
        An `ArrivalProcess`.
    call_type
        Give only the arrivals of this type. By default those of all.
    n_days
        How many days. With None they go on for ever.

    Notes
    -----
    An ``Arrivals`` inside Ciw's arithmetic on distributions is sampled independently too.

    Examples
    --------
    >>> import ciw
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> from norta_adapters.ciw import Arrivals
    >>> process = nf.ArrivalProcess(nf.Norta.from_marginals([stats.poisson(20)] * 2, 0.5), 60)
    >>> network = ciw.create_network(
    ...     arrival_distributions=[Arrivals(process)],
    ...     service_distributions=[ciw.dists.Deterministic(2)],
    ...     number_of_servers=[1],
    ... )
    >>> ciw.seed(1)
    >>> simulation = ciw.Simulation(network)
    >>> simulation.simulate_until_max_time(120)
    >>> len(simulation.get_all_records())
    38
    """

    def __init__(
        self, process: nf.ArrivalProcess, call_type: Hashable = None, *, n_days: int | None = None
    ) -> None:
        check_process(process, n_days, call_type)
        self.process, self.call_type, self.n_days = process, call_type, n_days

    def _start(self, held: dict[Any, Any]) -> Iterator[float]:
        wanted = set(self.process.types if self.call_type is None else [self.call_type])
        runs: dict[int, set[Hashable]] = held.setdefault(self.process, {})
        free = [seed for seed, taken in runs.items() if taken.isdisjoint(wanted)]
        seed = free[0] if free else _new_seed()
        runs.setdefault(seed, set()).update(wanted)
        which = {"n_days": self.n_days, "call_type": self.call_type}
        if has_attributes(self.process) and (simulation := getattr(self, "simulation", None)):
            gaps = held[_COMING, self] = _Gaps(
                arrival_stream(self.process, seed, **which), simulation
            )
            return gaps
        return gap_stream(self.process, seed, **which)

    def __repr__(self) -> str:
        return f"Arrivals({self.process!r}, {self.call_type!r})"


class _Gaps(Iterator[float]):
    """Ciw asks for the next gap once it has made an individual, whose arrival is then known."""

    def __init__(self, arrivals: Iterator[Any], simulation: ciw.Simulation) -> None:
        self._arrivals, self._simulation = arrivals, simulation
        #: The one that the last gap leads to.
        self.arrival: Any = None

    def __next__(self) -> float:
        if self.arrival is not None:
            number = self._simulation.nodes[0].number_of_individuals
            _held_by(self._simulation).setdefault(_ARRIVED, {})[number] = self.arrival
        gap, self.arrival = next(self._arrivals)
        return float(gap)


class Delays(_Streamed):
    """One column as service, inter-arrival or other times: autocorrelated, if it is a `Varta`'s.

    Parameters
    ----------
    model
        A fitted model of times.
    column
        Which of the model's columns. An only column need not be named.
    unit
        The unit of the simulation's clock, for a column of durations: "s", "min", "h" or "d".
    """

    def __init__(self, model: Model, column: Hashable = None, *, unit: str | None = None) -> None:
        self._delay = Delay(model, column, unit)

    def _start(self, held: dict[Any, Any]) -> Iterator[float]:
        return self._delay.stream(_new_seed())

    @property
    def mean(self) -> float:
        """The mean, in the clock's unit."""
        return self._delay.mean()

    def __repr__(self) -> str:
        return f"Delays({self._delay.column!r})"


class Customers:
    """A row of a model for each individual, which keeps it at every node.

    `customers["service"]` is the distribution that gives an individual's own value of a column.

    Parameters
    ----------
    model
        A fitted model with a row for each customer. Or the `ArrivalProcess` of a `Workload`: the
        row is then the arrival that `Arrivals` made the individual from.
    unit
        The unit of the simulation's clock, for a column of durations: "s", "min", "h" or "d".
    """

    def __init__(self, model: Model | nf.ArrivalProcess, *, unit: str | None = None) -> None:
        if not isinstance(model, nf.ArrivalProcess):
            check_rows(model, [])
        elif not has_attributes(model) or unit not in (None, model.unit):
            raise nf.InputError(
                "Arrivals have attributes only if their model is a Workload, and those have the "
                "unit of the process."
            )
        self.model, self.unit = model, unit

    def __getitem__(self, column: Hashable) -> ciw.dists.Distribution:
        if isinstance(self.model, nf.ArrivalProcess):
            return _Attribute(self, OwnDelay(self.model, column))
        unit = self.unit if column in durations_of(self.model) else None
        return _Attribute(self, Delay(self.model, column, unit))

    def row(self, ind: ciw.Individual) -> Any:
        """The individual's whole row, for routing, baulking or the analysis afterwards.

        Parameters
        ----------
        ind
            A Ciw individual.
        """
        if not getattr(ind, "simulation", None):
            raise nf.InputError(
                f"A customer's values need an individual of a simulation; got {ind!r}. They suit "
                "service and reneging times. For other times, use Delays."
            )
        if isinstance(self.model, nf.ArrivalProcess):
            return _arrival_of(ind)
        own = _held_by(ind)
        if self not in own:
            held = _held_by(ind.simulation)
            if self not in held:
                held[self] = row_stream(self.model, _new_seed())
            own[self] = next(held[self])
        return own[self]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # Ciw's copies of the columns must go on sharing each individual's row.
        return self


def _arrival_of(ind: ciw.Individual) -> Any:
    held, number = _held_by(ind.simulation), ind.id_number
    if number in held.get(_ARRIVED, ()):
        return held[_ARRIVED][number]
    # Its service may start before Ciw asks for the next gap.
    node = ind.simulation.nodes[0]
    source = ind.simulation.inter_arrival_times[node.next_node][node.next_class]
    is_new = (
        ind.starting_node == node.next_node and ind.simulation.current_time == node.next_event_date
    )
    if number == node.number_of_individuals and is_new and (_COMING, source) in held:
        return held[_COMING, source].arrival
    raise nf.InputError(
        f"Individual {number} has no attributes. They need Arrivals of a Workload's process as the "
        "arrival distribution, and no batching distribution: its batches come as gaps of 0."
    )


class _Attribute(Delays):
    def __init__(self, customers: Customers, delay: Any) -> None:
        self._customers, self._delay = customers, delay

    def sample(self, t: float | None = None, ind: ciw.Individual | None = None) -> float:
        return self._delay.of(self._customers.row(ind))

    def __repr__(self) -> str:
        return f"Customers[{self._delay.column!r}]"
