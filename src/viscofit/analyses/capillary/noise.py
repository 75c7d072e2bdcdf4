"""The noise of the pressure readings, estimated from the readings themselves."""

from dataclasses import dataclass, replace

import numpy as np

from viscofit.analyses.capillary.readings import Readings
from viscofit.fitting.comparison import chance_of_ratio, systematic_part
from viscofit.models.definition import Array
from viscofit.readers.grouping import group_means, members

# Three repeats say little about their own scatter. Each rate's variance is drawn toward the pooled one, and each
# setting's toward its rate's, as if that many further degrees of freedom had shown it.
_RATE_PRIOR, _SETTING_PRIOR = 8.0, 30.0
_OUTLIER_SIGMAS = 5.0
_MISFIT_CHANCE = 1e-3


@dataclass(frozen=True)
class Noise:
    """Relative standard deviations. `misfit` is 0 unless the model misses by more than the scatter explains."""

    relative: Array
    pooled: float
    from_repeats: bool
    misfit: float = 0.0
    widening: float = 1.0
    spare_settings: int = 0


def estimate_noise(readings: Readings, simulated: Array, kept: Array, fitted: int) -> Noise:
    """From the kept readings' deviations from the simulated drops: within repeats where there are enough."""
    errors = (readings.pressure_drop / simulated - 1)[kept]
    settings, rates = (
        np.unique(groups[kept], return_inverse=True)[1]
        for groups in (readings.setting, readings.levels["apparent_shear_rate"][0])
    )
    counts, means = np.bincount(settings), group_means(settings, errors)
    squares = (errors - means[settings]) ** 2
    freedom = (1 - 1 / counts)[settings]
    from_repeats = bool(freedom.sum() >= 3 and squares.sum() > 1e-14 * freedom.sum())
    if not from_repeats:
        squares, freedom = errors**2, np.full(len(errors), max(1 - fitted / len(errors), 1e-3))
    pooled = max(squares.sum() / freedom.sum(), 1e-18)

    def shrunk(groups: Array, prior: Array | float, weight: float) -> Array:
        return (np.bincount(groups, squares)[groups] + weight * prior) / (np.bincount(groups, freedom)[groups] + weight)

    # The test for misfit uses the rates' variances: a setting's own depends on the very scatter that it would scale.
    variance = shrunk(rates, pooled, _RATE_PRIOR)
    noise = Noise(np.sqrt(shrunk(settings, variance, _SETTING_PRIOR)), float(np.sqrt(pooled)), from_repeats)
    spare = len(counts) - fitted
    if spare < 1:
        return noise
    if not from_repeats:
        return replace(noise, misfit=systematic_part(errors[np.argsort(settings)]), spare_settings=spare)

    between, within = np.sum(means[settings] ** 2 / variance) / spare, np.sum(squares / variance) / freedom.sum()
    if chance_of_ratio(between / within, spare, freedom.sum()) > _MISFIT_CHANCE:
        return noise
    misfit = float(np.sqrt(np.sum(means**2) / spare * (1 - within / between)))
    overall = np.sum(errors**2 / variance) / (len(errors) - fitted)
    return Noise(noise.relative, noise.pooled, True, misfit, between / overall, spare)


def suspects(ratios: Array, fitted: int) -> Array:
    """The few readings whose logarithm lies farthest out, if that is far."""
    errors = np.abs(np.log(ratios))
    limit = max(7 * float(np.median(errors)), float(np.quantile(errors, 0.9)), 0.01)
    return (errors > limit) & (len(ratios) >= fitted + 6)


def find_outliers(ratios: Array, rates: Array, fitted: int) -> Array:
    """Readings that are five robust standard deviations off, among all readings and among those at their rate."""
    if len(ratios) < fitted + 6:
        return np.zeros(len(ratios), bool)
    errors = np.abs(np.nan_to_num(ratios) - 1)
    scale = np.full(len(errors), max(float(np.median(errors)), 0.002))
    for rows in members(rates):
        if len(rows) >= 3:
            scale[rows] = np.maximum(scale[rows], np.median(errors[rows]))
    limit = _OUTLIER_SIGMAS * 1.4826 * scale * np.sqrt(len(ratios) / (len(ratios) - fitted)) * (1 + 5 / len(ratios))
    # A reading that is far too low cannot be more than 100 % off, so a fivefold ratio counts as well.
    return (errors > limit) | ((ratios < 0.2) & (scale < 0.12))
