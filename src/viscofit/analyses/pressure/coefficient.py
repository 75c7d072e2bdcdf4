"""The pressure-viscosity coefficient, ∂ln η/∂p at ambient pressure.

It is a slope at the very end of the readings, or beyond them, where a law's shape counts for more than their scatter.
"""

from typing import Any

import numpy as np

from viscofit.analyses.common.bands import FREEDOM
from viscofit.models.definition import Model, Values
from viscofit.models.volume import AMBIENT
from viscofit.result import Fit
from viscofit.result.fit import definition, rival_law, uncertainty_of, values_of

# The half step of the slope, in Pa.
_STEP = 1e5
# A parabola with a root mean square of 1 over a range has this slope at its end, in units of that range: 6 √5.
_END_SLOPE = 13.4


def _slope(model: Model, parameters: Values, temperature: Any) -> Any:
    above, below = (
        model.evaluate(parameters, {"temperature": temperature, "pressure": AMBIENT["pressure"] + step})
        for step in (_STEP, -_STEP)
    )
    return np.log(above / below) / (2 * _STEP)


def pressure_coefficient(fit: Fit, temperature: Any) -> tuple[Any, Any]:
    """In 1/Pa, with its standard uncertainty from each of the band's sources that can tilt an isotherm, or None."""
    model = definition(fit)
    value = _slope(model, values_of(fit), temperature)
    by_parameters = uncertainty_of(fit, lambda p: _slope(model, p, temperature))
    if by_parameters is None:
        return value, None
    low, high = fit.range["pressure"]
    # Half of the misfit's variance is taken to bend the isotherms, and the other half to lie between them.
    by_misfit = _END_SLOPE * fit.band.misfit / np.sqrt(2) / (high - low)
    # The slope of the band's own freedom, where the readings begin above ambient pressure.
    distance = max(low - AMBIENT["pressure"], 0.0) / (high - low)
    by_freedom = FREEDOM["pressure"] * value * distance * (2 + 3 * distance)
    error = max(fit.statistics["mean_relative_error"], np.finfo(float).eps)
    total = weights = np.zeros(np.shape(value))
    for rival in fit.band.rivals:
        apart = _slope(*rival_law(fit, rival), temperature) - value
        # The readings show the slope, so they speak against a rival that lies farther from the fit than they do.
        weight = rival.weight * (error**2 / (error**2 + rival.distance_at_readings**2)) ** 2
        total = total + weight * np.nan_to_num(apart) ** 2
        weights = weights + weight * np.isfinite(apart)
    # The fit itself is one of the laws that may be right.
    return value, np.sqrt(by_parameters**2 + by_misfit**2 + by_freedom**2 + total / (1 + weights))
