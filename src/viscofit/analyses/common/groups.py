"""The error that the readings of one isotherm, or one loading, share.

Its size is a random effect's, by restricted maximum likelihood. The fit stays the ordinary one, whose parameters move
with each group's error by the sandwich formula, and that becomes a source of its band.
"""

from dataclasses import replace

import numpy as np

from viscofit.fitting.problem import Estimate
from viscofit.fitting.random_effects import MixedModel
from viscofit.fitting.solver import column_norms
from viscofit.models.definition import Array
from viscofit.notices import Notice, remedy
from viscofit.result import Fit
from viscofit.result.sources import MISFIT, SCATTER, ErrorSource, shifts_of, sized, with_source

# The prior's spread in the logarithm. It is centred on the scatter, so exact readings get no error that they lack.
_SPREAD = 1.0
# A thermostat that is a kelvin off, or a gap that is badly filled, moves a group by up to this. More is a fault.
_MOST_USUAL = 0.06
# A group stands apart if it is this many times farther off than the others are.
_APART = 4.0


def with_groups(fit: Fit, estimate: Estimate, groups: Array, name: str) -> Fit:
    """The fit with a source `name` for what each of `groups`, numbered from 0, shares among its readings."""
    problem, count = estimate.problem, int(groups.max()) + 1
    if fit.covariance is None or not 1 < count <= len(groups) / 2:
        return fit
    sigma = np.ones(len(groups)) if problem.sigma is None else problem.sigma
    residuals = estimate.residuals
    scatter = _scatter_within(residuals, groups) * sigma
    if not np.all(scatter > 0):
        return fit
    norms = column_norms(estimate.jacobian)
    spans = [problem.resolve(problem.model.spec(own).span) for own in estimate.names]
    slopes = estimate.jacobian * sigma[:, None] * spans
    mixed = MixedModel(slopes, residuals * sigma, np.zeros((0, len(spans))), np.zeros(0), groups)
    size = mixed.reml(scatter, float(np.median(scatter)), _SPREAD)
    loads = size * (groups[:, None] == np.arange(count)) / sigma[:, None]
    moves = np.linalg.lstsq(estimate.jacobian / norms, loads, rcond=1e-7)[0] / norms[:, None]
    names, before = list(fit.covariance["names"]), np.array(fit.covariance["matrix"])
    shifts = np.zeros((count, len(names)))
    for own, move in zip(estimate.names, moves, strict=True):
        shifts[:, names.index(own)] = move * (estimate.values[own] if problem.model.spec(own).log else 1.0)
    covariance = before + shifts.T @ shifts
    parameters = dict(fit.parameters)
    for own, added in zip(names, np.linalg.norm(shifts, axis=0), strict=True):
        if own in parameters and (uncertainty := parameters[own].uncertainty) is not None:
            parameters[own] = replace(parameters[own], uncertainty=np.hypot(uncertainty, added))
    terms = {str(number): row.tolist() for number, row in enumerate(shifts, 1)}
    band = with_source(fit.band, replace(SCATTER, shifts=shifts_of(before)))
    band = with_source(band, ErrorSource(name=name, reach="group", effect="parameters", size=size, shifts=terms))
    if fit.statistics["misfit"]:
        # The groups' errors were a part of the misfit, and what the band now has of them must not count twice.
        followed = np.sum((estimate.jacobian @ moves * sigma[:, None]) ** 2) / len(groups)
        band = with_source(band, sized(MISFIT, np.sqrt(max(fit.statistics["misfit"] ** 2 - followed, 0.0))))
    return replace(fit, parameters=parameters, covariance={"names": names, "matrix": covariance}, band=band)


def _scatter_within(residuals: Array, groups: Array) -> float:
    means = np.bincount(groups, residuals) / np.bincount(groups)
    return float(np.sqrt(np.sum((residuals - means[groups]) ** 2) / (len(groups) - len(means))))


def stray_group_notices(estimate: Estimate, groups: Array, rows: Array) -> list[Notice]:
    """The group that lies far from where the others put it, as one with a mistyped temperature does."""
    problem, count = estimate.problem, int(groups.max()) + 1
    if not 2 < count <= len(groups) / 2:
        return []
    sigma = np.ones(len(groups)) if problem.sigma is None else problem.sigma
    slopes = estimate.jacobian / column_norms(estimate.jacobian)
    basis, singular, _ = np.linalg.svd(slopes, full_matrices=False)
    basis = basis[:, singular > 1e-7 * singular[0]]
    # Each group's offset as one more parameter of the linearised fit: what of it the others cannot take up.
    loads = (groups[:, None] == np.arange(count)) / sigma[:, None]
    free = loads - basis @ (basis.T @ loads)
    lengths = np.maximum(np.sum(free**2, axis=0), 1e-6 * np.sum(loads**2, axis=0))
    offsets = estimate.residuals @ free / lengths
    worst = int(np.argmax(offsets**2 * lengths))
    rest = np.sqrt(np.mean(((estimate.residuals - offsets[worst] * free[:, worst]) * sigma) ** 2))
    # The others scatter as groups too, and the law must reach from them to this one.
    reach = np.sqrt(np.sum(loads[:, worst] ** 2) / lengths[worst])
    if abs(offsets[worst]) < max(_MOST_USUAL, _APART * rest * reach):
        return []
    own, shift = rows[groups == worst], float(np.expm1(offsets[worst]))
    text = f"Rows {own.min()} to {own.max()} lie {100 * shift:+.0f} % off what the other temperatures give."
    advice = remedy("Check their temperature and unit, or leave them out with {}.", "exclude")
    return [Notice("break", text, advice, shift=abs(shift)).at(own)]
