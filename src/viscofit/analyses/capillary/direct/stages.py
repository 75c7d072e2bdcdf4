"""The direct fit with all that acts in a real rheometer: heating, pressure, slip and the instrument's own errors.

It starts from the isothermal fit. What is known only roughly is a parameter with a prior, so that its uncertainty
reaches the band. Heating bends a Bagley line down and pressure bends it up, so the two are fitted together or not
at all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from viscofit.analyses.capillary.direct.noise import Noise, estimate_noise, find_outliers
from viscofit.analyses.capillary.direct.priors import Knowledge, Known, middle_temperature
from viscofit.analyses.capillary.direct.setup import DirectFit, may_fit_entrance_exponent, shows_entrance_loss
from viscofit.analyses.capillary.input.readings import Readings
from viscofit.analyses.common.choices import Choices
from viscofit.catalogue import MODELS
from viscofit.fitting.comparison import f_test, score_test
from viscofit.fitting.engine import best_values, fit
from viscofit.fitting.problem import Estimate, Prior, Problem
from viscofit.fitting.propagation import reparametrised
from viscofit.instruments import rheometer, round_die
from viscofit.instruments.rheometer import Rheometer
from viscofit.instruments.slip import SLIP
from viscofit.models.definition import Array, Model, Spec, Values
from viscofit.parallel import Progress

# The heated model is not trusted beyond this share of a pressure: its grid errs by up to that, and it leaves out the
# melt's compressibility. Without such a floor, readings with next to no scatter would overrule every prior.
MODEL_ERROR = 0.003
# The standard deviation of the logarithm of a freer shape's own parameter, about the value that the named model has.
# A Carreau melt is then within two of Cross. It only keeps the fit in hand where the readings hardly see the bend.
_SHAPE_SPREAD = 0.6
# Cross at n = 1 would ask for a Yasuda exponent of 0, which is below its bound.
_LEAST_SHAPE = 0.1
# Slip is tried from this F ratio of the score test, and kept where chance would do as well in one fit of 1,000 and
# where it carries this share of some reading's flow: a die that is 2 % off its size mimics as much.
_F_TO_TRY_SLIP, _SLIP_CHANCE, _LEAST_SLIP_SHARE = 6.0, 1e-3, 0.05
# Near n = 0 the stress saturates, the heated flow hardly has a definite profile, and a search that strays there is
# trapped. No melt thins so steeply, so a heated fit keeps n above this.
_LEAST_INDEX = 0.05
# Heating flattens a flow curve, often to n = 0. From a usual melt's n, the heated fit needs half as many steps.
_USUAL_INDEX = 0.25
_STAGES = 5


def temperature_sensitivity(model: Model, temperature: float, parameters: Values) -> Any:
    """−∂ln η0/∂T at zero pressure, in 1/K."""
    assert model.shift
    cold, warm = (model.shift(parameters, {"temperature": temperature + step, "pressure": 0.0}) for step in (-0.5, 0.5))
    return np.log(cold / warm)


def pressure_coefficient(model: Model, temperature: float, parameters: Values) -> Any:
    """∂ln η0/∂p, in 1/Pa."""
    assert model.shift
    low, high = (model.shift(parameters, {"temperature": temperature, "pressure": step}) for step in (0.0, 1e7))
    return np.log(high / low) / 1e7


def value_giving(response: Callable[[Values], Any], wanted: float, spec: Spec, parameters: Values) -> float:
    """The value of a parameter at which a response that is proportional to it is as wanted."""
    probe = 1e-2 * (spec.span if isinstance(spec.span, float) else 1.0)
    return float(wanted * probe / response({**parameters, spec.name: probe}))


@dataclass(frozen=True)
class _Setup:
    """A rheometer, the problem of all its readings, and the budget's source of each prior by the prior's name."""

    instrument: Rheometer
    problem: Problem
    sources: dict[str, str]


def _freer_shape(material: Model, values: Values, choices: Choices) -> tuple[Model, Values, list[Prior]]:
    """The law that decides the physics, its further starting values, and the priors on those."""
    law = MODELS[material.freer[0]] if material.freer else material
    # A freer law that was named for itself is held in hand likewise, about the first of the models that it holds.
    nested = (
        material if material.freer else next((m for m in MODELS.values() if m.freer and m.freer[0] == law.name), None)
    )
    if nested is None or nested.freer is None:
        return material, {}, []
    nesting = nested.freer[1]
    further = {name: max(value, _LEAST_SHAPE) for name, value in nesting(values).items()}
    sized = tuple(material.spec(spec.name) if spec.name in material.names else spec for spec in law.parameters)

    def distance(name: str, p: Values) -> Any:
        return np.log(p[name] / np.maximum(nesting(p)[name], _LEAST_SHAPE))

    priors = [Prior(name, partial(distance, name), 0.0, _SHAPE_SPREAD) for name in further if name not in choices.fix]
    return replace(law, parameters=sized), further, priors


def _unsaturated(material: Model) -> Model:
    specs = (replace(spec, lower=_LEAST_INDEX) if spec.name == "n" else spec for spec in material.parameters)
    return replace(material, parameters=tuple(specs))


def _unflattened(isothermal: Estimate) -> Values:
    """The values from which a heated fit starts."""
    if "n" in isothermal.problem.fixed or isothermal.values.get("n", 1.0) >= _USUAL_INDEX / 2:
        return isothermal.values
    steeper = replace(isothermal.problem, fixed={**isothermal.problem.fixed, "n": _USUAL_INDEX})
    return best_values(steeper, [{**isothermal.values, "n": _USUAL_INDEX}], tries=1)


def _set_up(base: DirectFit, readings: Readings, choices: Choices, knowledge: Knowledge) -> tuple[_Setup, list[Values]]:
    """The problem, and its starting values."""
    working, material = base.working, base.instrument.material
    values, fixed = dict(working.values), dict(working.problem.fixed)
    known: list[Known] = list(knowledge.instrument_errors(readings))
    constraints: list[Prior] = []
    sources: dict[str, str] = {}
    starts: list[Values] = [{}]
    if knowledge.corrects:
        values |= _unflattened(working)
        temperature = middle_temperature(readings, knowledge)
        known += [*knowledge.thermal(), *knowledge.missing_responses(material, temperature)]
        material, further, constraints = _freer_shape(material, values, choices)
        material = _unsaturated(material)
        values |= further
        fixed |= choices.fixed_in(material.name, material.parameters)
        sources |= dict.fromkeys(further, "shape of the curve")
        for spec in (spec for spec in material.parameters if spec.name not in choices.fix):
            if spec.essential and spec.name in fixed:
                name, response = "temperature_sensitivity", partial(temperature_sensitivity, material, temperature)
            elif spec.carries == "pressure":
                name, response = "pressure_coefficient", partial(pressure_coefficient, material, temperature)
            else:
                continue
            prior = Prior(name, response, *knowledge.response(name, temperature))
            usual = value_giving(response, prior.value, spec, values | fixed)
            if not np.isfinite(usual):
                continue
            # Too strong a pressure dependence blocks the die altogether, and nothing can be learnt from there.
            starts += [{spec.name: share * usual} for share in (1.0, 0.5)] if spec.carries else []
            fixed.pop(spec.name, None)
            constraints.append(prior)
            sources[name] = name.replace("_", " ")

    given = choices.fixed_in(rheometer.NAME, [each.spec for each in known])
    for each in known:
        values[each.spec.name] = given.get(each.spec.name, each.value)
        sources[each.spec.name] = each.source
        fixed.pop(each.spec.name, None)
        if each.spec.prior is None or each.spec.name in given:
            fixed[each.spec.name] = values[each.spec.name]
    own = {spec.name: spec for spec in working.problem.model.parameters if spec.name not in material.names}
    own |= {each.spec.name: each.spec for each in known}
    if _may_slip(readings, choices):
        speed = float(np.median(round_die.mean_velocity(readings.apparent_shear_rate, readings.die_diameter)))
        own |= {spec.name: spec for spec in SLIP.parameters} | {
            "slip_velocity": replace(SLIP.parameters[0], span=speed)
        }
        no_slip = {
            "slip_velocity": 0.0,
            "slip_exponent": choices.fix.get("slip_exponent", SLIP.starts["slip_exponent"]),
        }
        values, fixed = values | no_slip, fixed | no_slip
    instrument = Rheometer(material, readings.settings(), base.instrument.reference_stress)
    state = {"reading": np.arange(len(readings))}
    problem = Problem(
        instrument.model(own.values()), state, readings.pressure_drop, fixed, constraints=tuple(constraints)
    )
    return _Setup(instrument, problem, sources), [{**values, **start} for start in starts]


def _may_slip(readings: Readings, choices: Choices) -> bool:
    """Only several diameters, each with its entrance loss known, can tell slip from shear thinning."""
    several = len(np.unique(readings.nominal("die_diameter")[readings.corrected])) > 1
    return several and "slip_velocity" not in (*choices.fix, *choices.free)


@dataclass
class _Fitter:
    """The state of the fit between its stages."""

    setup: _Setup
    readings: Readings
    problem: Problem
    kept: Array
    floor: float

    def drop(self, values: Values) -> Array:
        return self.problem.model.evaluate(values, self.problem.state)

    @property
    def size(self) -> int:
        """The parameters that the readings alone must determine."""
        return len(self.problem.free) - len(self.problem.priors)

    def noise(self, drop: Array) -> Noise:
        return estimate_noise(self.readings, drop, self.kept, self.size)

    def weighted(self, drop: Array, noise: Noise, *, logarithms: bool = False) -> Problem:
        """A prior has its right weight only beside errors of their true size, so the misfit counts among them."""
        relative = np.hypot(noise.relative, noise.misfit * noise.from_repeats)
        at_floor = bool(np.median(relative) < self.floor)
        sigma = np.maximum(relative, self.floor) * (1.0 if logarithms else drop[self.kept])
        stated = self.readings.has_stated_noise or at_floor
        return replace(self.problem.take(self.kept), sigma=sigma, relative=logarithms, stated=stated)

    def settle(self, starts: Sequence[Values], drop: Array) -> tuple[dict[str, float], Array]:
        """A loose fit with the weights that `drop` gives; and its own pressures."""
        values = best_values(self.weighted(drop, self.noise(drop), logarithms=True), starts, tries=1)
        return values, self.drop(values)


def _hints_at_slip(base: DirectFit, setup: _Setup, values: Values) -> bool:
    """The score test on the isothermal fit as it stands, which spares most readings another fit."""
    problem = replace(base.working.problem, model=setup.problem.model, fixed=setup.problem.fixed)
    return score_test(replace(base.working, problem=problem, values=dict(values)), "slip_velocity") > _F_TO_TRY_SLIP


def _with_slip(fitter: _Fitter, values: dict[str, float], drop: Array, choices: Choices) -> dict[str, float] | None:
    """The fit with slip, where the readings call for it; the fitter's problem then has it free."""
    without = fitter.weighted(drop, fitter.noise(drop), logarithms=True)
    before = fit(without, [values], tolerance=1e-3, persist=False)
    if not score_test(before, "slip_velocity") > _F_TO_TRY_SLIP:
        return None
    freed = ["slip_velocity", *(["slip_exponent"] if "slip_exponent" not in choices.fix else [])]
    problem = without.freeing(*freed)
    speed = problem.resolve(problem.model.spec("slip_velocity").span)
    found = best_values(problem, [{**before.values, "slip_velocity": share * speed} for share in (0.02, 0.2)], tries=1)
    costs = [float(np.sum(p.residuals(p.pack(v)[None]) ** 2)) for p, v in ((without, before.values), (problem, found))]
    dof = len(problem.observed) - fitter.size - len(freed)
    variance = max(costs[1] / max(dof, 1), 1.0 if problem.stated else 0.0)
    if dof < 1 or f_test((costs[0] - costs[1]) / len(freed) / np.float64(variance), len(freed), dof) > _SLIP_CHANCE:
        return None
    if np.nanmax(slip_shares(fitter.setup.instrument, found, fitter.readings)) < _LEAST_SLIP_SHARE:
        return None
    fitter.problem = replace(fitter.problem, fixed=problem.fixed)
    return found


def slip_shares(instrument: Rheometer, values: Values, readings: Readings) -> Array:
    """The share of each reading's flow that is slip, at the die's exit."""
    assert SLIP.slip
    velocity = SLIP.slip(values, {"reference_stress": instrument.reference_stress}, instrument.exit_stress(values))
    return velocity / round_die.mean_velocity(readings.apparent_shear_rate, readings.die_diameter)


def _without_slip(estimate: Estimate) -> Estimate:
    """Slip that was only tried leaves no parameters behind."""
    tried = [spec.name for spec in SLIP.parameters]
    return replace(estimate, values={name: value for name, value in estimate.values.items() if name not in tried})


def refine(
    base: DirectFit, readings: Readings, choices: Choices, knowledge: Knowledge, progress: Progress | None = None
) -> DirectFit:
    """The fit with whatever more is known or called for; `base` itself where that is nothing."""
    has_priors = knowledge.corrects or any(knowledge.errors.values())
    may_slip = _may_slip(readings, choices)
    if not (has_priors or may_slip):
        return base

    def reached(stage: int) -> None:
        if progress and knowledge.corrects:
            progress(stage, _STAGES)

    reached(0)
    setup, starts = _set_up(base, readings, choices, knowledge)
    if not has_priors and not _hints_at_slip(base, setup, starts[0]):
        return base
    fitter = _Fitter(setup, readings, setup.problem, ~base.outliers, MODEL_ERROR if knowledge.corrects else 1e-9)
    values, drop = dict(starts[0]), base.drop
    if has_priors:
        if shows_entrance_loss(base.working, readings, choices) or (
            knowledge.corrects and _may_bend(readings, choices)
        ):
            fitter.problem = fitter.problem.freeing("entrance_exponent")
        values, drop = fitter.settle(starts, drop)
    reached(1)
    slipping = _with_slip(fitter, values, drop, choices) if may_slip else None
    if not (has_priors or slipping):
        return base
    values = slipping or values
    reached(2)

    # The isothermal fit may have taken the hottest readings for outliers, or have hidden true ones in its misfit.
    drop = setup.instrument.anchor(values).pressure_drop
    kept = ~find_outliers(readings, readings.pressure_drop / drop, fitter.size, fitter.floor)
    if not np.array_equal(kept, fitter.kept):
        fitter.kept = kept
        values, drop = fitter.settle([values], drop)
    reached(3)
    estimate = fit(fitter.weighted(drop, fitter.noise(drop)), [values], tolerance=1e-4, persist=False)
    reached(4)
    response = setup.instrument.fine(estimate.values)
    noise = fitter.noise(response.pressure_drop)
    estimate = noise.widen(estimate)
    if may_slip and not slipping:
        estimate = _without_slip(estimate)
    reached(_STAGES)
    stated = reparametrised(estimate, setup.instrument.restated)
    return DirectFit(stated, estimate, setup.instrument, response, ~fitter.kept, noise, setup.sources)


def _may_bend(readings: Readings, choices: Choices) -> bool:
    """A heated fit frees the entrance loss's exponent even where the isothermal one saw no loss: pressure hides it."""
    return bool(readings.corrected.any()) and may_fit_entrance_exponent(readings, choices)
