"""The error that the readings of one isotherm, or one loading, share.

Its size is a random effect's, by restricted maximum likelihood. The fit stays the ordinary one, whose parameters move
with each group's error by the sandwich formula, and that becomes a source of its band.
"""

from dataclasses import replace

import numpy as np

from viscofit.fitting.problem import Estimate, Part
from viscofit.fitting.propagation import response_to, with_part
from viscofit.fitting.random_effects import RandomEffect, size_from_residuals, triangle_of
from viscofit.fitting.solver import column_norms
from viscofit.models.definition import Array
from viscofit.notices import Notice, remedy

# A thermostat that is a kelvin off, or a gap that is badly filled, moves a group by up to this. More is a fault.
_MOST_USUAL = 0.06
# A group stands apart if it is this many times farther off than the others are.
_APART = 4.0


def with_groups(estimate: Estimate, groups: Array, name: str) -> Estimate:
    """The estimate with a source `name` for what each of `groups`, numbered from 0, shares among its readings."""
    problem, count = estimate.problem, int(groups.max()) + 1
    if estimate.covariance is None or not estimate.names or not 1 < count <= len(groups) / 2:
        return estimate
    sigma = np.ones(len(groups)) if problem.sigma is None else problem.sigma
    residuals, basis = estimate.residuals, _basis(estimate)
    within = _scatter_within(residuals, groups)
    if not within > 0:
        return estimate
    # The prior is centred on the scatter, so exact readings get no error that they lack.
    effect = RandomEffect(groups, 1 / (within * sigma))
    size = size_from_residuals(residuals / within, basis, effect, within * float(np.median(sigma)))
    if problem.sigma is None or not problem.stated:
        # The covariance was scaled by residuals that hold the groups' errors too, and those must not count twice.
        overall = residuals @ residuals / max(len(groups) - basis.shape[1], 1)
        estimate = replace(estimate, covariance=estimate.covariance * min(within**2 / overall, 1.0))
    # Each group's error, as far as the fit follows it, in the coordinates of the basis.
    along = size * effect.sums(basis.T / sigma)
    followed = np.linalg.norm(triangle_of(basis * sigma[:, None]) @ along) / np.sqrt(len(groups))
    part = Part(name, "group", size=size, followed=float(followed))
    return with_part(estimate, part.moving(estimate.fitted, triangle_of(along.T) @ response_to(estimate, basis)))


def _basis(estimate: Estimate) -> Array:
    """Orthonormal columns that span what the fit can follow."""
    basis, singular, _ = np.linalg.svd(estimate.jacobian / column_norms(estimate.jacobian), full_matrices=False)
    return basis[:, singular > 1e-7 * singular[0]]


def _scatter_within(residuals: Array, groups: Array) -> float:
    means = np.bincount(groups, residuals) / np.bincount(groups)
    return float(np.sqrt(np.sum((residuals - means[groups]) ** 2) / (len(groups) - len(means))))


def stray_group_notices(estimate: Estimate, groups: Array, rows: Array) -> list[Notice]:
    """The group that lies far from where the others put it, as one with a mistyped temperature does."""
    problem, count = estimate.problem, int(groups.max()) + 1
    if not 2 < count <= len(groups) / 2:
        return []
    sigma = np.ones(len(groups)) if problem.sigma is None else problem.sigma
    basis = _basis(estimate)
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
