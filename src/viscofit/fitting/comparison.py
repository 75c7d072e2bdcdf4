"""How good a fit is: its errors, its error on readings it has not seen, and structure in what it leaves."""

import numpy as np

from viscofit.fitting.engine import Estimate, even_sample
from viscofit.fitting.solver import minimise
from viscofit.models.definition import Array, regress

_MOST_FOLDS = 60


def relative_errors(predicted: Array, observed: Array) -> dict[str, float]:
    """Mean and largest |model/observed − 1| over the readings where that exists."""
    with np.errstate(all="ignore"):
        errors = np.abs(predicted / observed - 1)
    errors = errors[np.isfinite(errors)]
    if not len(errors):
        return {"mean_relative_error": np.nan, "max_relative_error": np.nan}
    return {"mean_relative_error": float(errors.mean()), "max_relative_error": float(errors.max())}


def cross_validate(estimate: Estimate, groups: Array, weights: Array | None = None) -> float:
    """The mean relative error of each group of readings, predicted by a fit to the others; NaN if too few remain.

    Groups are numbered from 0. More than 60 are dealt in turn into 20 folds.
    """
    whole = estimate.problem
    rows = even_sample(len(groups))
    problem = whole.take(rows)
    groups = np.unique(groups[rows], return_inverse=True)[1]
    folds = groups if groups.max() < _MOST_FOLDS else groups % 20
    kept = folds != np.arange(folds.max() + 1)[:, None]
    if len(kept) < 2 or kept.sum(axis=1).min() < len(problem.free):
        return np.nan
    with np.errstate(all="ignore"):
        x = np.tile(problem.pack(estimate.values), (len(kept), 1))
        if problem.free:
            x = minimise(
                lambda x, which: np.where(kept[which], problem.residuals(x), 0.0),
                x,
                *whole.limits,
                tolerance=1e-6,
                most_steps=40,
            ).x
        errors = np.broadcast_to(problem.errors(problem.unpack(x)), kept.shape)[folds, np.arange(len(folds))]
        # A fold whose curve does not reach the reading that it left out has missed it altogether.
        missed = np.nan_to_num(np.abs(np.expm1(errors)), nan=1.0, posinf=1e6)
    return float(np.average(missed, weights=None if weights is None else weights[rows]))


def promise_of_freeing(estimate: Estimate, name: str) -> float:
    """The F ratio that fitting one more parameter would reach if the model were linear in it (Rao's score test)."""
    problem, spec = estimate.problem, estimate.problem.model.spec(name)
    value, residuals = estimate.values[name], estimate.residuals
    with np.errstate(all="ignore"):
        nudged = problem.errors({**estimate.values, name: value + 1e-4 * problem.resolve(spec.span)})
        slope = (nudged - problem.errors(estimate.values)) / (1.0 if problem.sigma is None else problem.sigma)
        coefficients, left = regress(residuals, slope, *estimate.jacobian.T)
        if coefficients[0] < 0 and value <= problem.resolve(spec.lower):
            return 0.0
        return float((residuals @ residuals - left) / np.float64(left) * (len(residuals) - len(problem.free) - 1))


def systematic_part(residuals: Array) -> float:
    """The standard deviation of the part of ordered residuals that neighbours share; 0 unless it is significant.

    Half the mean squared step between neighbours estimates the scatter alone (von Neumann's ratio).
    """
    count = len(residuals)
    total = float(np.mean(residuals**2))
    if count < 6 or not total > 0:
        return 0.0
    scatter = float(np.mean(np.diff(residuals) ** 2)) / 2
    significant = 1 - scatter / total > 2.5 * np.sqrt((count - 2) / (count**2 - 1)) - 1.5 / count
    return float(np.sqrt(total - scatter)) if significant else 0.0


def chance_of_ratio(ratio: float, numerator_freedom: float, denominator_freedom: float) -> float:
    """The chance of a variance ratio this large, by Fisher's F."""
    from scipy.special import fdtrc

    return float(fdtrc(numerator_freedom, denominator_freedom, ratio))
