"""What a typical melt would do to an isothermal fit, where the user has not said which melt it is.

The readings are simulated once with heating. To first order, the fit answers that change in the pressures by a shift
of its parameters. The shift is not applied: it widens the covariance, and says how much the correction would matter.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from viscofit.analyses.capillary.direct.priors import Knowledge, middle_temperature
from viscofit.analyses.capillary.direct.setup import DirectFit
from viscofit.analyses.capillary.input.readings import Readings
from viscofit.instruments import rheometer
from viscofit.instruments.heated import COARSE
from viscofit.models.definition import Array, Model, Values

# Heating that changes no pressure by this share is within any rheometer's own error, and is left alone.
_NOTICEABLE = 0.01
# The relative standard uncertainty of either effect, from not knowing the melt.
_UNKNOWN_MELT = 0.4
# The net shift has a known sign, so a 95 % band need only reach it and its uncertainty on one side. That takes about
# this share of its square as variance.
_ONE_SIDED = 0.5
# No melt's viscosity falls faster than this, per K, and none holds less heat than this, in J/(m³ K).
_STEEPEST, _LEAST_HEAT_CAPACITY = 0.15, 1.2e6
# Heating flattens the fitted curve, often to n = 0. A melt's own slope is hardly below this.
_LEAST_SLOPE = 0.2


@dataclass(frozen=True)
class Bias:
    """`covariance` is over the fit's parameters. `shift` is by how much they are likely too high, and `unexplained`
    the relative error in viscosity that no parameter can take up. `rise` is each reading's greatest, in K.
    """

    covariance: Array
    shift: Values
    unexplained: float
    rise: Array
    affected: Array

    def size_at(self, model: Model, values: Values, states: Values) -> float:
        """The likely relative error of the viscosity, at the state where it is largest."""
        step = 1e-4
        nudged = {name: value + step * self.shift.get(name, 0.0) for name, value in values.items()}
        slopes = np.log(model.evaluate(nudged, states) / model.evaluate(values, states)) / step
        return float(np.hypot(np.nanmax(np.abs(slopes), initial=0.0), self.unexplained))


def typical_bias(direct: DirectFit, readings: Readings, knowledge: Knowledge) -> Bias | None:
    """None where the readings could not have heated."""
    estimate, material = direct.working, direct.instrument.material
    adiabatic = _STEEPEST * np.max(readings.pressure_drop) / _LEAST_HEAT_CAPACITY
    if estimate.covariance is None or not estimate.names or adiabatic < _NOTICEABLE:
        return None
    temperature = middle_temperature(readings, knowledge)
    # With one temperature a model has no slope of its own, and the pressure's effect is worked out apart.
    responds = "temperature" in material.inputs and not any(
        spec.essential and not estimate.values[spec.name] for spec in material.parameters
    )
    values = {**estimate.values, **{each.spec.name: each.value for each in knowledge.thermal()}}
    if not responds:
        values["temperature_sensitivity"] = knowledge.response("temperature_sensitivity", temperature)[0]
    _, first, setting_of = np.unique(readings.setting, return_index=True, return_inverse=True)
    settings: dict[str, Any] = {name: each[first] for name, each in readings.settings().items()}
    settings["temperature"] = np.nan_to_num(settings["temperature"], nan=temperature)
    settings["reference_stress"] = direct.instrument.reference_stress
    # A melt of boundless heat capacity is the isothermal one on the same grid, whose own error so cancels.
    values["heat_capacity"] = values["heat_capacity"] * np.array([[1.0], [1e9]])
    response = rheometer.respond(material, values, settings, COARSE)
    assert response.heating
    by_heat = np.nan_to_num(np.log(response.pressure_drop[0] / response.pressure_drop[1]))[setting_of]
    if np.max(np.abs(by_heat)) < _NOTICEABLE:
        return None

    # The local slope of pressure against rate is also the share of a change in viscosity that shows in the pressure.
    faster = {**settings, "apparent_shear_rate": 1.05 * settings["apparent_shear_rate"]}
    stress = rheometer.exit_stress(material, estimate.values, faster)
    slope = np.clip(
        np.nan_to_num(np.log(stress / response.exit_stress.ravel()[: len(stress)]) / np.log(1.05)), _LEAST_SLOPE, 1
    )
    by_pressure = np.zeros(len(readings))
    if "pressure" not in material.depends_on(estimate.values):
        coefficient = knowledge.response("pressure_coefficient", temperature)[0]
        in_die = response.heating.pressure_drop[0] ** 2 / response.pressure_drop[0]
        by_pressure = np.nan_to_num(slope * coefficient * in_die / 2)[setting_of]

    kept = ~direct.outliers
    assert estimate.problem.sigma is not None
    weights = estimate.predicted / estimate.problem.sigma
    changes = np.column_stack([by_heat, by_pressure])[kept]
    specs = [estimate.problem.model.spec(name) for name in estimate.names]
    # A parameter that the readings hardly see would take any shift, so each is held to about its span.
    spans = np.array([estimate.problem.resolve(spec.span) for spec in specs])
    system = np.vstack([estimate.jacobian * spans, np.eye(len(specs))])
    wanted = np.vstack([changes * weights[:, None], np.zeros((len(specs), 2))])
    shifts = np.linalg.lstsq(system, wanted, rcond=None)[0] * spans[:, None]
    left = (changes - estimate.jacobian @ shifts / weights[:, None]).sum(axis=1)
    shifts *= np.array([estimate.values[spec.name] if spec.log else 1.0 for spec in specs])[:, None]
    net = shifts.sum(axis=1)
    return Bias(
        covariance=_ONE_SIDED * np.outer(net, net) + _UNKNOWN_MELT**2 * shifts @ shifts.T,
        shift=dict(zip(estimate.names, net, strict=True)),
        unexplained=float(np.sqrt(np.mean(left**2))),
        rise=response.heating.greatest_rise[0][setting_of],
        affected=np.abs(by_heat) >= _NOTICEABLE,
    )
