"""Marginals from a name and parameters, and to and from plain JSON.

    {"family": "gamma", "params": {"a": 2.0, "scale": 3.0}, "selection": {...}}

`selection` is present only for a fitted marginal. JSON has no infinity, so an infinite parameter
is the text "inf" or "-inf". Names are looked up in fixed lists; nothing in the data is run.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, fields
from typing import Any

from norta_fit.errors import InputError, InputTypeError, ModelFileError
from norta_fit.marginals.families.blend import Blend
from norta_fit.marginals.families.empirical import Empirical
from norta_fit.marginals.families.kaplan_meier import Extrapolated
from norta_fit.marginals.families.piecewise import Constant, Histogram, Table, check_probabilities
from norta_fit.marginals.families.registry import FAMILIES
from norta_fit.marginals.guesses import GUESSES, from_guesses, pert
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.recipes.names import RECIPES, canonical, is_family, usual_names
from norta_fit.marginals.recipes.recipe import check_names, construct
from norta_fit.marginals.scipy.convert import as_marginal, from_scipy
from norta_fit.marginals.scipy.frozen import Frozen, scipy_family, shape_names
from norta_fit.marginals.scipy.random_variables import ScipyVariable
from norta_fit.marginals.selection.ranking import CRITERIA, Candidate, Selection
from norta_fit.text.formatting import suggest
from norta_fit.validation.arguments import check_choice, check_count, check_number


def _blend(weights: Any, parts: Any) -> Blend:
    made = [marginal_from_dict(part) for part in parts]
    return Blend(made, check_probabilities(weights, len(made), "weights"))


_LISTED: dict[str, Callable[..., Marginal]] = {
    kind.family: kind for kind in (Empirical, Table, Constant, Histogram, ScipyVariable)
} | {Blend.family: _blend}
# The parts of a selection that are saved only if they say something.
_IF_ANY = ("cautions", "extrapolated")
_INFINITIES = {"inf": math.inf, "-inf": -math.inf}


def make_marginal(family: str, **params: object) -> Marginal:
    """A marginal from the name of a family, ours or scipy's, and its parameters or guesses.

    Parameters
    ----------
    family : str
        Such as `"gamma"`, `"shifted_weibull"`, `"pert"` or any name in `scipy.stats`.
    **params
        The family's parameters, named as in scipy: `make_marginal(m.family, **m.params) == m`.
        Our continuous families also take `lower` or `upper`, which cuts them there, and
        `rounded=True`.

        In place of parameters our families take guesses, as many as there are parameters to
        find: `mean`, `sd`, `quantiles` (a mapping from probability to value), and the ends `low`
        and `high`. `"triangular"` and `"pert"`, which is a beta, take `low`, `mode` and `high`.

    Returns
    -------
    Marginal

    Raises
    ------
    InputError
        If no member of the family has these numbers. The message says why.

    Examples
    --------
    >>> import norta_fit as nf
    >>> nf.make_marginal("gamma", mean=10, sd=5)
    gamma(a=4, scale=2.5)
    >>> nf.make_marginal("lognormal", quantiles={0.1: 2, 0.9: 8})
    lognormal(s=0.540866, scale=4)
    >>> nf.make_marginal("pert", low=2, mode=5, high=12)
    beta(a=2.2, b=3.8, loc=2, scale=10)
    """
    if not isinstance(family, str):
        raise InputTypeError(f"family must be a name; got {family!r}.")
    name = canonical(family)
    try:
        if name == "pert":
            return RECIPES["beta"].make(pert(params))
        if is_family(name):
            guessed = any(key in params for key in GUESSES)
            return RECIPES[name].make(from_guesses(name, params) if guessed else params)
        if name == Extrapolated.family and "tail_mass" in params:
            return construct(Extrapolated, params)
        if name in _LISTED:
            return construct(_LISTED[name], params)
        if (generator := scipy_family(name)) is not None:
            placing = ["loc", "scale"] if hasattr(generator, "pdf") else ["loc"]
            check_names(params, shape_names(generator), placing)
            return from_scipy(generator, params)
    except (InputError, InputTypeError) as error:
        three_points = name == "triangular" and "mode" not in params
        advice = " It also takes low, mode and high, by those names." * three_points
        # As plain text, because a family's `start` is not the option of that name.
        raise type(error)(f"Cannot make the {name} marginal: {error}{advice}") from None
    raise InputError(
        f"There is no family {family!r}, here or in scipy.stats."
        f"{suggest(name, [*FAMILIES, *_LISTED, 'pert', *usual_names()])}"
    )


def marginal_to_dict(marginal: Marginal) -> dict[str, Any]:
    """Plain data for strict JSON, from which `marginal_from_dict` gives the same marginal."""
    marginal = as_marginal(marginal)
    for part in marginal.parts if isinstance(marginal, Blend) else ():
        marginal_to_dict(part)  # Refuses one that is code.
    ours = is_family(marginal.family) or marginal.family in _LISTED
    built_in = type(marginal).__module__.startswith(__package__)
    try:
        if not (marginal.named if isinstance(marginal, Frozen) else ours and built_in):
            raise TypeError
        data = {"family": marginal.family, "params": _encode(marginal.params)}
    except TypeError:
        raise InputError(
            f"{marginal!r} cannot be saved: it is defined by your own code, and a saved model "
            "holds no code. Use a named scipy family, rv_discrete(values=...) or rv_histogram."
        ) from None
    if marginal.selection is not None:
        record = asdict(marginal.selection).items()
        data["selection"] = _encode({k: v for k, v in record if v or k not in _IF_ANY})
    return data


def marginal_from_dict(data: Any) -> Marginal:
    """The marginal that `marginal_to_dict` described. Damaged data raise `ModelFileError`."""
    try:
        check_names(data, ["family", "params"], ["selection"])
        params = data["params"]
        if not isinstance(params, dict) or not all(isinstance(name, str) for name in params):
            raise InputTypeError(f"params must map names to values; got {params!r:.60}.")
        marginal = make_marginal(data["family"], **_decode(params))
        if data.get("selection") is not None:
            marginal.selection = _read_selection(data["selection"])
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise ModelFileError(f"A saved marginal cannot be read: {error}") from error
    return marginal


def _encode(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _encode(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_encode(item) for item in node]
    if isinstance(node, float):
        return float(node) if math.isfinite(node) else str(node)
    if node is None or isinstance(node, str | int):
        return node
    raise TypeError


def _decode(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _decode(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_decode(item) for item in node]
    return _INFINITIES.get(node, node) if isinstance(node, str) else node


def _read_selection(data: Any) -> Selection:
    check_names(data, ["ranking", "criterion", "n_values"], ["fallback", *_IF_ANY])
    if not isinstance(cautions := data.get("cautions", []), list):
        raise InputTypeError(f"cautions must be a list; got {cautions!r:.60}.")
    if not isinstance(data["ranking"], list) or not data["ranking"]:
        raise InputError(f"ranking must list the candidates; got {data['ranking']!r:.60}.")
    return Selection(
        tuple(_read_candidate(row) for row in data["ranking"]),
        check_choice("criterion", data["criterion"], CRITERIA),
        check_count("n_values", data["n_values"], 1),
        _check_text("fallback", data.get("fallback")),
        tuple(_check_text("a caution", each) or "" for each in cautions),
        check_number("extrapolated", data.get("extrapolated", 0.0), 0, 1),
    )


def _read_candidate(row: Any) -> Candidate:
    check_names(row, ["family"], [field.name for field in fields(Candidate)][1:])
    for name, value in row.items():
        if name in ("family", "note"):
            _check_text(name, value)
        elif name == "params":
            if not isinstance(value, dict):
                raise InputTypeError(f"params must map names to numbers; got {value!r:.60}.")
            for key, number in value.items():
                for each in number if isinstance(number, list) else [number]:
                    check_number(key, int(each) if isinstance(each, bool) else each)
        elif value is not None:
            check_number(name, value)
    if not row["family"]:
        raise InputError("a candidate has no family.")
    return Candidate(**row)


def _check_text(name: str, value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value
    raise InputTypeError(f"{name} must be text; got {value!r:.60}.")
