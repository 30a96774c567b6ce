"""The public functions for one pair and for a matrix."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
import scipy
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats, Ints, MarginalLike, Matrix, MatrixLike, Several
from norta_fit.containers.labels import read_correlations, with_labels
from norta_fit.errors import InputError, InputTypeError, PrecisionWarning, warn
from norta_fit.marginals import as_marginal
from norta_fit.matching.matcher import FINEST_TOL, Matcher, check_method
from norta_fit.matching.published import METHODS, Solution
from norta_fit.text.messages import argument
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_number


@dataclass(frozen=True, kw_only=True)
class Match(Solution):
    """The latent correlation `rho` of a pair, and the correlation that it achieves.

    Attributes
    ----------
    rho : float
        The correlation of the normals.
    achieved : float
        The true correlation of the marginals at `rho`.
    error_bound : float or None
        The most by which that can miss the target. None for a method that has no bound.
    method : str
        The method that was used.
    evaluations, derivative_evaluations : int or None
        How often a published method computed the correlation, and its derivative.
    heuristic_bound, truncation, polynomial
        What the methods "integrate", "truncated" and "hermite" say of their own error.
    """

    achieved: float
    method: str


@dataclass(frozen=True)
class MatrixMatch:
    """What `match_matrix` found for each pair.

    Attributes
    ----------
    rho, achieved, error_bound : array or DataFrame
        As in `Match`, with an entry for each pair.
    method : str
        The method that was used.
    """

    rho: Matrix
    achieved: Matrix
    #: None where the method has no bound.
    error_bound: Matrix | None
    method: str


def match_correlation(
    a: MarginalLike,
    b: MarginalLike,
    target: float,
    measure: str = "spearman",
    method: str = "auto",
    tol: float = 1e-6,
    **options: float | None,
) -> Match:
    """Find the correlation of two normals that gives two marginals a target correlation.

    Parameters
    ----------
    a, b
        Marginals: ours, or any scipy distributions.
    target
        The correlation wanted. One outside `correlation_range` is an error.
    measure
        The kind of correlation: "spearman", "cdf_rank", "pearson", "kendall" or "blomqvist".
    method
        "auto", or one of the published methods, such as "brent", "newton" or "hermite".
    tol
        The most by which the achieved correlation may miss the target.
    **options
        For a published method: `steps`, `right_share` or `degree`.

    Returns
    -------
    Match

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> match = nf.match_correlation(stats.poisson(0.5), stats.poisson(1), 0.3)
    >>> round(match.rho, 4), round(match.achieved, 4)
    (0.3866, 0.3)
    """
    targets = np.array([check_number("target", target)])
    method = check_method(method, options)
    matcher = _pair_matcher(a, b, measure, tol)
    matches = matcher.solve(*_the_pair(1), targets, method=method, options=options)
    if matches.imprecision:
        warn(matches.imprecision, PrecisionWarning)
    solution = matches.solutions.get(0, Solution(rho=float(matches.rho[0])))
    bound = float(matches.error_bound[0])
    fields = {**vars(solution), "error_bound": None if math.isnan(bound) else bound}
    return Match(**fields, achieved=float(matches.achieved[0]), method=method)


@overload
def induced_correlation(
    a: MarginalLike, b: MarginalLike, rho: float, measure: str = ...
) -> float: ...
@overload
def induced_correlation(
    a: MarginalLike, b: MarginalLike, rho: Several, measure: str = ...
) -> Floats: ...
def induced_correlation(
    a: MarginalLike, b: MarginalLike, rho: ArrayLike, measure: str = "spearman"
) -> float | Floats:
    """The correlation that two marginals get from their normals, to about 1e-10.

    Parameters
    ----------
    a, b
        Marginals: ours, or any scipy distributions.
    rho
        The correlation of the normals. An array gives an array of the same shape.
    measure
        The kind of correlation: "spearman", "cdf_rank", "pearson", "kendall" or "blomqvist".

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> round(nf.induced_correlation(stats.poisson(0.5), stats.poisson(1), 0.5), 4)
    0.3924
    """
    try:
        latent = np.asarray(rho, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputTypeError(
            argument("rho") + f" must be a number or an array of numbers; got {rho!r}."
        ) from error
    outside = latent[~(np.abs(latent) <= 1)]
    if outside.size:
        raise InputError(argument("rho") + f" must be between -1 and 1; got {outside[0]}.")
    matcher = _pair_matcher(a, b, measure, FINEST_TOL)
    _, values, errors = matcher.evaluate(*_the_pair(latent.size), latent.ravel())
    if errors.max(initial=0.0) > 1e-6:
        warn(f"The correlation is guaranteed only to {errors.max():.2g}.", PrecisionWarning)
    return float(values[0]) if latent.ndim == 0 else values.reshape(latent.shape)


def correlation_range(
    a: MarginalLike, b: MarginalLike, measure: str = "spearman"
) -> tuple[float, float]:
    """The lowest and highest correlation that any joint distribution of `a` and `b` has.

    Parameters
    ----------
    a, b
        Marginals: ours, or any scipy distributions.
    measure
        The kind of correlation: "spearman", "cdf_rank", "pearson", "kendall" or "blomqvist".

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> low, high = nf.correlation_range(stats.expon(), stats.expon(), "pearson")
    >>> round(low, 4), round(high, 4)
    (-0.6449, 1.0)
    """
    low, high = induced_correlation(a, b, [-1.0, 1.0], measure)
    return float(low), float(high)


def match_matrix(
    marginals: Sequence[MarginalLike] | Mapping[Any, MarginalLike],
    target: MatrixLike,
    measure: str = "spearman",
    method: str = "auto",
    tol: float = 1e-6,
    **options: float | None,
) -> MatrixMatch:
    """Match every pair of a target matrix. The result is not repaired, so it can be indefinite.

    Parameters
    ----------
    marginals
        A list of marginals, or a mapping from label to marginal.
    target
        The correlations wanted. A DataFrame is aligned by label.
    measure, method, tol, **options
        As for `match_correlation`.

    Returns
    -------
    MatrixMatch
        With DataFrames if the marginals or the target have labels, and otherwise arrays.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> marginals = {"sales": stats.poisson(0.5), "support": stats.poisson(1)}
    >>> nf.match_matrix(marginals, [[1, 0.3], [0.3, 1]]).rho.round(4)
              sales  support
    sales    1.0000   0.3866
    support  0.3866   1.0000
    """
    method = check_method(method, options)
    labels, given = split_marginals(marginals)
    matrix, index = read_correlations("target", target, labels)
    if len(matrix) != len(given):
        raise InputError(f"target is {len(matrix)} × {len(matrix)}, for {len(given)} marginals.")
    names = [f"column {label!r}" for label in (range(len(given)) if index is None else index)]
    converted = [as_marginal(each, name) for each, name in zip(given, names, strict=True)]
    first, second = np.triu_indices(len(matrix), 1)
    squareform = scipy.spatial.distance.squareform
    matches = Matcher(converted, names, measure, tol).solve(
        first, second, squareform(matrix, checks=False), method=method, options=options
    )
    if matches.imprecision:
        warn(matches.imprecision, PrecisionWarning)

    def square(values: Floats, diagonal: float) -> Matrix:
        found = squareform(values + 0.0)  # Adding zero turns −0.0 into 0.0.
        np.fill_diagonal(found, diagonal)
        return with_labels(found, index)

    has_bound = method not in METHODS or not np.isnan(matches.error_bound).any()
    bounds = square(matches.error_bound, 0.0) if has_bound else None
    return MatrixMatch(square(matches.rho, 1.0), square(matches.achieved, 1.0), bounds, method)


def split_marginals(marginals: object) -> tuple[list[Hashable] | None, list[Any]]:
    """The labels, if any, and the marginals of a mapping or a sequence."""
    if hasattr(marginals, "items") and hasattr(marginals, "keys"):
        labels, given = list(marginals.keys()), [value for _, value in marginals.items()]
    elif isinstance(marginals, Sequence | np.ndarray) and not isinstance(marginals, str):
        labels, given = None, list(marginals)
    else:
        raise InputTypeError(
            f"marginals must be a list, or a mapping from column to marginal; got {marginals!r}."
        )
    if not given:
        raise InputError("marginals is empty; give at least one.")
    limits.enforce("The number of columns", len(given), limits.COLUMNS, "Split the model.")
    return labels, given


def _pair_matcher(a: MarginalLike, b: MarginalLike, measure: str, tol: float) -> Matcher:
    return Matcher([as_marginal(a, "a"), as_marginal(b, "b")], ["a", "b"], measure, tol)


def _the_pair(times: int) -> tuple[Ints, Ints]:
    return np.zeros(times, dtype=np.int64), np.ones(times, dtype=np.int64)
