"""Fit a model to readings: starting values, fixed and bounded parameters, and the covariance."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import log
from typing import Any

import numpy as np

from viscofit.errors import AnalysisError, InputError, counted
from viscofit.fitting.solver import minimise, sum_of_squares
from viscofit.models.definition import Array, FromData, Model, Spec, Values

# Starting values and cross-validation work on an even sample of at most this many readings.
SAMPLE = 1500
# A direction that the data do not constrain gets this many spans as its standard deviation, so that it is plainly
# undetermined and yet the band stays computable where the readings do hold the curve.
_WIDEST = 1000.0
# A start whose cost is this many times the best one's is not tried.
_HOPELESS = 8.0


@dataclass(frozen=True)
class Problem:
    """A model and its readings. Every parameter that is neither in `fixed` nor optional is fitted.

    Residuals are ln(model/observed) if `relative`, else model − observed; `sigma` weights them. If it is `stated`, it
    is their standard uncertainty: the covariance is scaled up where the readings scatter more, and never down.
    """

    model: Model
    state: Values
    observed: Array
    fixed: Mapping[str, float] = field(default_factory=dict)
    sigma: Array | None = None
    stated: bool = True
    relative: bool = True
    # The state already holds what `model.prepare` would add.
    prepared: bool = False

    @cached_property
    def free(self) -> list[Spec]:
        return [spec for spec in self.model.parameters if spec.name not in self.fixed and not spec.optional]

    def resolve(self, setting: FromData) -> float:
        return setting(self.state, self.observed) if callable(setting) else setting

    @cached_property
    def limits(self) -> tuple[Array, Array, Array]:
        """Lower bounds, upper bounds and spans, in the fitted form."""
        lower = self.pack({spec.name: self.resolve(spec.lower) for spec in self.free})
        upper = self.pack({spec.name: self.resolve(spec.upper) for spec in self.free})
        return lower, upper, np.array([self.resolve(spec.span) for spec in self.free])

    def pack(self, values: Values) -> Array:
        return np.array([log(max(values[s.name], 1e-300)) if s.log else values[s.name] for s in self.free], float)

    def unpack(self, x: Array) -> dict[str, Any]:
        """Parameters as columns, one row for each row of x."""
        columns = {s.name: np.exp(x[:, i, None]) if s.log else x[:, i, None] for i, s in enumerate(self.free)}
        return {**self.fixed, **columns}

    def scalars(self, x: Array) -> dict[str, float]:
        return {name: float(np.ravel(value)[0]) for name, value in self.unpack(x[None]).items()}

    def errors(self, parameters: Values) -> Array:
        value = self.model.evaluate(parameters, self.state, prepared=self.prepared)
        return np.log(value / self.observed) if self.relative else value - self.observed

    def residuals(self, x: Array, _: Array | None = None) -> Array:
        errors = self.errors(self.unpack(x))
        return errors if self.sigma is None else errors / self.sigma

    def take(self, rows: Array) -> "Problem":
        state = {name: values[rows] for name, values in self.state.items()}
        sigma = None if self.sigma is None else self.sigma[rows]
        return replace(self, state=state, observed=self.observed[rows], sigma=sigma)


@dataclass(frozen=True)
class Estimate:
    """A fitted problem. `covariance` covers `names`, and is None where the readings leave it unknown."""

    problem: Problem
    values: dict[str, float]
    status: dict[str, str]
    names: list[str]
    covariance: Array | None
    # Infinite where stated uncertainties, not the scatter, set the covariance.
    degrees_of_freedom: float
    predicted: Array
    # Of the weighted residuals, by the parameters in `names` in their fitted form.
    jacobian: Array
    converged: bool = True

    @cached_property
    def residuals(self) -> Array:
        """Weighted, observed less model."""
        problem = self.problem
        with np.errstate(all="ignore"):
            errors = (
                np.log(problem.observed / self.predicted) if problem.relative else problem.observed - self.predicted
            )
        return errors if problem.sigma is None else errors / problem.sigma


def even_sample(count: int) -> Array:
    """The indices of all readings, or of SAMPLE of them drawn with a fixed seed."""
    return np.arange(count) if count <= SAMPLE else np.sort(np.random.default_rng(0).choice(count, SAMPLE, False))


def held_values(
    model: Model, state: Values, observed: Array, fix: Mapping[str, float], free: Iterable[str] = ()
) -> dict[str, float]:
    """The parameters that stay put: the model's own held ones less those freed, and the user's."""
    problem = Problem(model, state, observed)
    held = {s.name: problem.resolve(s.held) for s in model.parameters if s.held is not None and s.name not in free}
    given = {name: value for name, value in fix.items() if name in model.names}
    check_bounds(model, given)
    return held | given


def check_bounds(model: Model, values: Mapping[str, float]) -> None:
    for name, value in values.items():
        spec = model.spec(name)
        lower = -np.inf if callable(spec.lower) else spec.lower
        upper = np.inf if callable(spec.upper) else spec.upper
        if not (np.isfinite(value) and lower <= value <= upper):
            raise InputError(
                f"{name} = {value:g} is outside the bounds of {model.name}, {lower:g} to {upper:g} {spec.unit}".strip()
                + ". A bare number is taken in SI units."
            )


def fit(problem: Problem, starts: Sequence[Values] | None = None, *, tolerance: float = 1e-9) -> Estimate:
    """The least-squares fit from the model's own starting values, or from `starts`."""
    with np.errstate(all="ignore"):
        return _estimate(problem, *_search(problem, starts, 3, tolerance))


def best_values(problem: Problem, starts: Sequence[Values] | None = None, *, tries: int = 3) -> dict[str, float]:
    """A fit that is only a step toward another: to a loose tolerance, and without its covariance."""
    with np.errstate(all="ignore"):
        return problem.scalars(_search(problem, starts, tries, 1e-4)[0])


def _search(problem: Problem, starts: Sequence[Values] | None, tries: int, tolerance: float) -> tuple[Array, bool]:
    """Race the `tries` most promising starts on a sample of the readings, and polish the winner on all."""
    count, size = len(problem.observed), len(problem.free)
    if count < size:
        raise AnalysisError(
            f"{problem.model.name} has {counted(size, 'parameter')} to fit and there "
            f"{'is' if count == 1 else 'are'} only {counted(count, 'point')}. Add readings, or fix parameters."
        )
    if not size:
        return np.zeros(0), True
    sample = problem if count <= SAMPLE else problem.take(even_sample(count))
    # A caller's start may be an earlier fit, whose low cost says nothing against the others.
    hopeless = _HOPELESS if starts is None else 1e100
    if starts is None:
        assert problem.model.guess, "a model without starting values cannot be fitted"
        starts = problem.model.guess(sample.state, sample.observed, problem.fixed)
    candidates = np.clip([problem.pack(start) for start in starts], *problem.limits[:2])
    if len(candidates) > 1:
        costs = sum_of_squares(sample.residuals(candidates))
        order = np.argsort(costs)[:tries]
        candidates = candidates[order[costs[order] <= hopeless * costs[order[0]]]]
    solution = minimise(sample.residuals, candidates, *problem.limits, tolerance=tolerance, most_steps=200, race=True)
    if sample is not problem:
        start = solution.x[[np.argmin(solution.cost)]]
        solution = minimise(problem.residuals, start, *problem.limits, tolerance=tolerance, most_steps=50)
    winner = np.argmin(solution.cost)
    if not np.isfinite(solution.cost[winner]):
        raise _no_curve(problem)
    return solution.x[winner], bool(solution.converged[winner])


def fit_robustly(problem: Problem, starts: Sequence[Values] | None = None) -> tuple[Estimate, Array]:
    """A fit with Cauchy's loss, by reweighting; and the weight, from 0 to 1, that each reading ends with.

    With fewer than six readings to spare, no outlier can be told from scatter, and all keep their full weight.
    """
    estimate = fit(problem, starts)
    base = np.ones(len(problem.observed)) if problem.sigma is None else problem.sigma
    weights = np.ones(len(base))
    size = len(problem.free)
    if len(base) < size + 6:
        return estimate, weights
    for _ in range(30):
        residuals = np.log(problem.observed / estimate.predicted) / base
        # A curve can pass through as many readings as it has parameters; counting those would let the scale collapse.
        scale = max(1.4826 * float(np.median(np.sort(np.abs(residuals))[size:])), 1e-9)
        previous, weights = weights, 1 / (1 + (residuals / (2.385 * scale)) ** 2)
        estimate = fit(replace(problem, sigma=scale * base / np.sqrt(weights)), [estimate.values])
        if np.max(np.abs(weights - previous)) < 2e-3:
            break
    return replace(estimate, degrees_of_freedom=len(base) - size), weights


def _no_curve(problem: Problem) -> AnalysisError:
    remedy = "Check the units" + (" and the fixed parameters." if problem.fixed else ".")
    return AnalysisError(f"{problem.model.name} has no finite value at some of the readings. {remedy}")


def _estimate(problem: Problem, x: Array, converged: bool) -> Estimate:
    lower, upper, span = problem.limits
    values = problem.scalars(x)
    at_bound = (x - lower <= 1e-9 * span) | (upper - x <= 1e-9 * span)
    for index in np.flatnonzero(at_bound):
        spec = problem.free[index]
        values[spec.name] = problem.resolve(
            spec.lower if x[index] - lower[index] < upper[index] - x[index] else spec.upper
        )
    predicted = problem.model.evaluate(values, problem.state, prepared=problem.prepared)
    if not np.isfinite(predicted).all():
        raise _no_curve(problem)
    inner = np.flatnonzero(~at_bound)
    specs, span = [problem.free[i] for i in inner], span[inner]
    status = (
        dict.fromkeys(values, "fixed") | {s.name: "at-bound" for s in problem.free} | {s.name: "free" for s in specs}
    )
    names = [spec.name for spec in specs]
    spare = len(predicted) - len(x)
    estimate = Estimate(
        problem, values, status, names, None, spare, predicted, np.zeros((len(predicted), 0)), converged
    )
    if not specs:
        return estimate

    nudges = np.eye(len(x))[inner] * (1e-6 * span)[:, None]
    above, below = problem.residuals(np.concatenate([x + nudges, x - nudges])).reshape(2, len(specs), -1)
    scaled = np.where(np.isfinite(above - below), (above - below) / 2e-6, 0.0).T
    variance = float(estimate.residuals @ estimate.residuals) / spare if spare else np.nan
    freedom = float(spare)
    if problem.sigma is not None and problem.stated and not variance > 1:
        variance, freedom = 1.0, np.inf
    _, singular, directions = np.linalg.svd(scaled, full_matrices=False)
    blind = singular <= 1e-9 * singular[0]
    widths = np.minimum(np.sqrt(variance if variance > 0 else 0.0) / np.where(blind, 1.0, singular), _WIDEST)
    factor = directions.T * np.where(blind, _WIDEST, widths)
    status |= {name: "undetermined" for name, row in zip(names, factor, strict=True) if row @ row > 1}
    factor *= (span * [values[s.name] if s.log else 1.0 for s in specs])[:, None]
    covariance = None if np.isnan(variance) else factor @ factor.T
    return replace(estimate, covariance=covariance, degrees_of_freedom=freedom, jacobian=scaled / span)
