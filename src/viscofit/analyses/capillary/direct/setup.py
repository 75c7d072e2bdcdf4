"""The direct fit: the simulated rheometer against the raw pressures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from viscofit.analyses.capillary.direct.noise import Noise, estimate_noise, find_outliers, suspects
from viscofit.analyses.capillary.direct.priors import Known
from viscofit.analyses.capillary.input.readings import Readings
from viscofit.analyses.common.choices import Choices
from viscofit.fitting.engine import best_values, fit
from viscofit.fitting.problem import Estimate, Problem
from viscofit.fitting.propagation import reparametrised
from viscofit.instruments import rheometer
from viscofit.instruments.effect import REFERENCE_STRESS, Effect
from viscofit.instruments.rheometer import Response, Rheometer
from viscofit.models.definition import Array, Values


@dataclass(frozen=True)
class DirectFit:
    """`estimate` states the power laws at the usual stress; `working` is the same fit as it was solved.

    `response` is at every reading, outliers included. `sources` names each prior's line in the uncertainty budget.
    """

    estimate: Estimate
    working: Estimate
    instrument: Rheometer
    response: Response
    outliers: Array
    noise: Noise
    sources: Mapping[str, str] = field(default_factory=dict)

    @property
    def drop(self) -> Array:
        return self.response.pressure_drop


def _effects_in_use(choices: Choices) -> list[Effect]:
    """Those that are always fitted, and those of which the user has fixed or freed a parameter."""
    return [
        effect
        for effect in rheometer.EFFECTS
        if not effect.parameters[0].optional
        and any(spec.held is None or spec.name in (*choices.fix, *choices.free) for spec in effect.parameters)
    ]


def _set_up(
    rough: Problem, readings: Readings, choices: Choices, exact: Sequence[Known]
) -> tuple[Rheometer, Problem, dict[str, float]]:
    """The rheometer, the problem of all readings, and where the instrument's parameters start."""
    size = rough.resolve
    sized = tuple(
        replace(spec, lower=size(spec.lower), upper=size(spec.upper), span=size(spec.span))
        for spec in rough.model.parameters
    )
    effects = _effects_in_use(choices)
    own = [spec for effect in effects for spec in effect.parameters]
    given = choices.fixed_in(rheometer.NAME, own)
    own += [each.spec for each in exact]
    held = {spec.name: size(spec.held) for spec in own if spec.held is not None and spec.name not in choices.free}
    held |= {each.spec.name: each.value for each in exact}
    if not readings.corrected.any() and "entrance_coefficient" not in choices.free:
        held["entrance_coefficient"] = 0.0
    if "entrance_exponent" not in choices.free:
        held["entrance_exponent"] = 1.0
    # The user's values are stated at the usual stress, so the fit must then work there.
    typical_stress = float(np.exp(np.mean(np.log(rough.observed * rough.state["shear_rate"]))))
    reference = REFERENCE_STRESS if given.keys() - {"entrance_exponent", "slip_exponent"} else typical_stress
    instrument = Rheometer(replace(rough.model, parameters=sized), readings.settings(), reference)
    state, fixed = {"reading": np.arange(len(readings))}, {**rough.fixed, **held, **given}
    starts = {name: value for effect in effects for name, value in effect.starts.items()}
    return instrument, Problem(instrument.model(own), state, readings.pressure_drop, fixed), starts


def _without_outliers(everything: Problem, readings: Readings, starts: Sequence[Values]) -> tuple[Values, Array]:
    """A first fit, and the readings that it keeps. Logarithms forgive a poor start and a wild reading."""
    values, size = best_values(everything, starts, tries=1), len(everything.free)
    ratios = everything.observed / everything.model.evaluate(values, everything.state)
    kept = np.ones(len(readings), bool)
    # A wild reading pulls the curve toward itself and so hides: suspects are set aside before any is judged.
    found = ~suspects(ratios, size)
    for _ in range(5):
        if not np.array_equal(found, kept):
            kept = found
            values = best_values(everything.take(kept), [values])
            ratios = everything.observed / everything.model.evaluate(values, everything.state)
        found = ~find_outliers(readings, ratios, size)
        if np.array_equal(found, kept):
            break
    return values, kept


def fit_directly(
    rough: Problem, readings: Readings, choices: Choices, starts: Sequence[Values], exact: Sequence[Known] = ()
) -> DirectFit:
    """The isothermal fit. `exact` are parameters of the instrument that are known.

    `rough` is the same model against rough viscosities; it sets the bounds and scales of the parameters.
    """
    instrument, everything, own_start = _set_up(rough, readings, choices, exact)
    values, kept = _without_outliers(everything, readings, [{**start, **own_start} for start in starts])
    problem = everything.take(kept)

    def simulate(values: Values) -> Array:
        return everything.model.evaluate(values, everything.state)

    def weighted(values: Values) -> Problem:
        # The differences themselves, weighted by the simulated pressure: both logarithms and weights taken from the
        # readings would bias the fit low, by some per cent at 20 % noise.
        drop = simulate(values)
        sigma = estimate_noise(readings, drop, kept, len(problem.free)).relative * drop[kept]
        return replace(problem, sigma=sigma, relative=False, stated=readings.has_stated_noise)

    estimate = fit(weighted(values), [values], tolerance=1e-4, persist=False)
    if shows_entrance_loss(estimate, readings, choices):
        problem = problem.freeing("entrance_exponent")
    estimate = fit(weighted(estimate.values), [estimate.values], tolerance=1e-6)
    response = instrument.anchor(estimate.values)
    noise = estimate_noise(readings, response.pressure_drop, kept, len(problem.free))
    estimate = noise.widen(estimate)
    return DirectFit(reparametrised(estimate, instrument.restated), estimate, instrument, response, ~kept, noise)


def may_fit_entrance_exponent(readings: Readings, choices: Choices) -> bool:
    return "entrance_exponent" not in choices.fix and readings.count("apparent_shear_rate") >= 3


def shows_entrance_loss(estimate: Estimate, readings: Readings, choices: Choices) -> bool:
    """Whether the loss exceeds its uncertainty, with readings to spare. Only then can its exponent be fitted too."""
    if not may_fit_entrance_exponent(readings, choices):
        return False
    if estimate.covariance is None or "entrance_coefficient" not in estimate.names or estimate.degrees_of_freedom < 3:
        return False
    index = estimate.names.index("entrance_coefficient")
    return estimate.values["entrance_coefficient"] > max(np.sqrt(estimate.covariance[index, index]), 1e-3)
