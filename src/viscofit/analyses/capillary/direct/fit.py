"""The direct fit of one model, with all that goes into the result beside it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from viscofit.analyses.capillary.direct import notices as direct_notices
from viscofit.analyses.capillary.direct.budget import budget_rows, covariance_by_source
from viscofit.analyses.capillary.direct.nearest_model import nearest
from viscofit.analyses.capillary.direct.priors import ERROR_SOURCES, THERMAL, middle_temperature
from viscofit.analyses.capillary.direct.setup import DirectFit, fit_directly
from viscofit.analyses.capillary.direct.stages import refine, temperature_sensitivity, value_giving
from viscofit.analyses.capillary.direct.uncorrected import typical_bias
from viscofit.analyses.capillary.experiment import DECISIVE_AICC, Experiment, MethodFit
from viscofit.analyses.capillary.two_step.bagley import SETTINGS, bagley_line
from viscofit.errors import AnalysisError
from viscofit.fitting.comparison import aicc
from viscofit.fitting.engine import best_values
from viscofit.fitting.problem import Estimate
from viscofit.fitting.propagation import reparametrised
from viscofit.grouping import members
from viscofit.instruments import rheometer, round_die
from viscofit.instruments.effect import REFERENCE_STRESS
from viscofit.instruments.entrance import ENTRANCE
from viscofit.instruments.rheometer import Rheometer
from viscofit.models.definition import Array, Model, Values
from viscofit.notices import Notice, remedy
from viscofit.parallel import Progress
from viscofit.result import Derived, Fit
from viscofit.units import show

# Heating that may put the viscosity off by less than this widens the band, but is not worth a warning.
_HEATING_MATTERS = 0.01
# A curve is compared with another at this many shear rates, at each of at most this many temperatures.
_RATES, _TEMPERATURES = 19, 5
# Rabinowitsch's slope grows without bound as n goes to 0; this is that of n = 0.05.
_STEEPEST_SLOPE = 20.0


def _for_the_melt(experiment: Experiment) -> Experiment:
    """The experiment with what the named melt's table holds: its glass transition, and the slope at one temperature."""
    knowledge, model, r = experiment.knowledge, experiment.model, experiment.readings
    if not (knowledge.corrects and model.shift):
        return experiment
    usual: dict[str, float] = {}
    transition = knowledge.usual.glass_transition
    if transition and np.min(r.temperature) <= transition:
        raise AnalysisError(
            f"{knowledge.usual.name} does not flow at {show(np.min(r.temperature), 'temperature')}, which is below its "
            "glass transition.",
            remedy("Check the temperatures' unit, and {}.", "melt"),
        )
    if transition and "D2" in model.names and "D2" not in experiment.choices.free:
        usual["D2"] = transition
    if r.count("temperature") == 1:
        temperature = middle_temperature(r, knowledge)
        held = {**dict.fromkeys(model.names, 1.0), **experiment.rough.fixed, **usual, **experiment.choices.fix}
        wanted = knowledge.response("temperature_sensitivity", temperature)[0]
        response = partial(temperature_sensitivity, model, temperature)
        usual |= {s.name: value_giving(response, wanted, s, held) for s in model.parameters if s.essential}
    return replace(experiment, choices=experiment.choices.fixing(usual))


def _isothermal(experiment: Experiment) -> DirectFit:
    rough = experiment.rough
    starts = [best_values(rough, tries=2)]
    if len(experiment.points.get("viscosity", ())) > len(rough.free):
        starts.append(experiment.start)
    for name in (spec.name for spec in rough.free if spec.carries == "pressure"):
        # Too strong a pressure dependence blocks the die altogether, and nothing can be learnt from there.
        starts += [{**start, name: share * start[name]} for start in starts for share in (0.0, 0.5)]
    r, choices = experiment.readings, experiment.choices

    def fitted(coefficient: float | None) -> DirectFit:
        return fit_directly(rough, r, choices, starts, experiment.knowledge.kinetic_energy(coefficient))

    found = fitted(choices.fix.get("kinetic_coefficient"))
    values = found.estimate.values
    if (
        "density" not in values
        or "kinetic_coefficient" in values
        or not direct_notices.kinetic_matters(values, r).any()
    ):
        return found
    # A pressure that was taken between two taps of a long pipe holds no kinetic energy, and the file does not say so.
    between_taps = fitted(0.0)
    criteria = [aicc(np.log(each.drop / r.pressure_drop), len(each.estimate.names)) for each in (found, between_taps)]
    return between_taps if criteria[0] - criteria[1] > DECISIVE_AICC else found


def _measured_states(experiment: Experiment) -> dict[str, Array]:
    """A grid over the temperatures and apparent shear rates of the readings, at the lowest counter-pressure."""
    r = experiment.readings
    temperatures = np.linspace(np.min(r.temperature), np.max(r.temperature), min(r.count("temperature"), _TEMPERATURES))
    rates = np.geomspace(np.min(r.apparent_shear_rate), np.max(r.apparent_shear_rate), _RATES)
    temperature, rate = (grid.ravel() for grid in np.meshgrid(temperatures, rates))
    return {"temperature": temperature, "shear_rate": rate, "pressure": np.full(len(rate), np.min(r.counter_pressure))}


def _largest_change(states: Values, *curves: tuple[Model, Values]) -> float:
    one, other = (model.evaluate(values, states) for model, values in curves)
    return float(np.nanmax(np.abs(one / other - 1), initial=0.0))


def _as_fit(
    experiment: Experiment,
    direct: DirectFit,
    notices: Sequence[Notice],
    *,
    estimate: Estimate | None = None,
    drop: Array | None = None,
    misfit: float = 0.0,
    method: str = "direct",
) -> Fit:
    """`misfit` is beyond that of the pressures."""
    estimate = estimate or direct.estimate
    statistics = {
        "noise": np.nan if estimate.covariance is None else direct.noise.pooled,
        "absolute_noise": direct.noise.absolute,
        "misfit": float(np.hypot(direct.noise.misfit, misfit)),
        "outliers": int(direct.outliers.sum()),
    }
    fit = experiment.judged(
        estimate, method, direct.drop if drop is None else drop, notices, statistics, direct.outliers
    )
    return replace(fit, derived=_entrance(fit)) if experiment.readings.corrected.any() else fit


def _entrance(fit: Fit) -> dict[str, Derived]:
    """The entrance loss among the derived values too, where the released format has it."""
    assert fit.instrument
    own = fit.instrument.parameters
    derived = {s.name: Derived(own[s.name].value, own[s.name].uncertainty, s.unit) for s in ENTRANCE.parameters}
    return derived | {"entrance_reference_stress": Derived(REFERENCE_STRESS, None, "Pa")}


def _corrected_points(experiment: Experiment, direct: DirectFit) -> dict[str, Array]:
    """The two-step viscosities, freed of all that the fit has found to act in the die.

    Bagley's line through the simulated pressures has the same errors as that through the measured ones. So the ratio of
    their slopes is the point's true deviation from the fitted law.
    """
    points, r, law = experiment.points, experiment.readings, direct.instrument.material
    acting = {effect.name for effect in rheometer.acting(direct.estimate.values)} - {ENTRANCE.name}
    if not points or not (acting or "pressure" in law.depends_on(direct.estimate.values)):
        return {}
    deviation, spread = np.full(len(points["viscosity"]), np.nan), points["u_shear_stress"] / points["shear_stress"]
    for rows in members(experiment.point_of):
        point, rows = experiment.point_of[rows[0]], rows[~direct.outliers[rows]]
        if point < 0 or not len(rows):
            continue
        ratio = r.length_ratio[rows]
        if np.ptp(ratio) > 0.01 * np.max(ratio):
            simulated = bagley_line(ratio, direct.drop[rows]).shear_stress
            # The measured pressures less the simulated ones' bend, on an entrance loss that no noise takes below zero.
            straight = round_die.wall_friction(simulated, ratio) + 10 * np.max(direct.drop[rows])
            line = bagley_line(ratio, straight + r.pressure_drop[rows] - direct.drop[rows])
            deviation[point], spread[point] = line.shear_stress / simulated, line.u_shear_stress / simulated
        else:
            deviation[point] = np.mean(r.pressure_drop[rows] / direct.drop[rows])
    # The published rate takes heating for shear thinning, and slip too. The law's own slope gives the true one.
    state = {"temperature": points["temperature"], "pressure": points["counter_pressure"]}
    die = {**{name: points[name] for name in SETTINGS}, "apparent_shear_rate": points["apparent_shear_rate"]}
    die["length_ratio"] = np.zeros(len(deviation))
    own = {name: direct.estimate.values[name] for name in law.names if name in direct.estimate.values}
    stress, faster = (
        rheometer.exit_stress(law, own, {**die, "apparent_shear_rate": factor * die["apparent_shear_rate"]})
        for factor in (1.0, 1.01)
    )
    slope = np.clip(np.log(1.01) / np.log(faster / stress), 0.2, _STEEPEST_SLOPE)
    rate = points["apparent_shear_rate"] * round_die.rabinowitsch_factor(slope)
    viscosity = law.evaluate(own, {**state, "shear_rate": rate}) * np.where(deviation > 0, deviation, np.nan)
    return {
        "corrected_shear_rate": rate,
        "corrected_viscosity": viscosity,
        "u_corrected_viscosity": viscosity * spread / deviation,
    }


def _melt_rows(experiment: Experiment, fit: Fit) -> list[dict[str, Any]]:
    """Where each property that the fit used came from."""
    knowledge, own = experiment.knowledge, fit.instrument.parameters if fit.instrument else {}
    rows = []
    for name in (name for name in (*THERMAL, "expansivity", "biot") if name in own):
        measured = name in knowledge.given or name in experiment.choices.fix
        usual = knowledge.usual.properties.get(name)
        source = "given" if measured else usual.source if usual else "Our own estimate for a steel or carbide die"
        rows.append(
            {
                "melt": knowledge.melt and knowledge.melt.name,
                "property": name,
                "origin": "measured" if measured else "typical",
                "source": source,
            }
        )
    return rows


def direct_outcome(experiment: Experiment, progress: Progress | None = None) -> MethodFit:
    r, knowledge, model = experiment.readings, experiment.knowledge, experiment.model
    with_melt = _for_the_melt(experiment)
    base = _isothermal(with_melt)
    direct = refine(base, r, experiment.choices, knowledge, progress)
    law, states = direct.instrument.material, _measured_states(experiment)
    notices = list(direct_notices.fit_notices(experiment, direct))
    estimate, drop, parts = direct.estimate, direct.drop, covariance_by_source(direct)
    misfits = {"misfit of the pressures": direct.noise.misfit}
    beside: list[Fit] = []
    for_two_step: list[Notice] = []
    columns: dict[str, Array] = {}

    if heating := direct.response.heating:
        change = _largest_change(states, (model, base.estimate.values), (law, estimate.values))
        notices += direct_notices.heating_notices(experiment, direct, change)
        columns = {"mean_temperature_rise": heating.mean_exit_rise, "greatest_temperature_rise": heating.greatest_rise}
        if law.name != model.name:
            beside.append(_as_fit(experiment, direct, notices))
            kept = {
                spec.name
                for spec in model.parameters
                if spec.held is not None or (spec.essential and spec.name in base.estimate.problem.fixed)
            }
            card = nearest(base.instrument.material, law, estimate, states, kept)
            notices += direct_notices.card_notices(model, law, estimate, card)
            estimate, parts = card.estimate, {source: card.carry(part) for source, part in parts.items()}
            drop = Rheometer(model, r.settings(), REFERENCE_STRESS).fine(estimate.values).pressure_drop
            misfits[f"shape of {model.name}"] = card.misfit
        title = knowledge.usual.title.capitalize()
        unheated = direct_notices.uncorrected_notice(
            r, heating.greatest_rise, heating.greatest_rise > 1, change, title, direct
        )
        for_two_step += [unheated] if change > _HEATING_MATTERS else []
        beside.append(_as_fit(with_melt, base, for_two_step, method="isothermal"))
    elif knowledge.heating and (bias := typical_bias(direct, r, knowledge)):
        assert estimate.covariance is not None
        parts["heating and pressure, not corrected"] = bias.covariance
        misfits["heating and pressure that no curve takes up"] = bias.unexplained
        widened = replace(direct.working, covariance=direct.working.covariance + bias.covariance)
        estimate = reparametrised(widened, direct.instrument.restated)
        error = bias.size_at(model, estimate.values, states)
        if error > _HEATING_MATTERS:
            unheated = direct_notices.uncorrected_notice(r, bias.rise, bias.affected, error, "A typical melt")
            for_two_step.append(unheated)
            notices.append(replace(unheated, text=f"{unheated.text} The band is widened to cover that."))

    beyond = float(np.sqrt(sum(part**2 for part in list(misfits.values())[1:])))
    fit = _as_fit(experiment, direct, notices, estimate=estimate, drop=drop, misfit=beyond)
    unstated = {source: None for option, source in ERROR_SOURCES.items() if option not in knowledge.errors}
    tables = {
        "budget": budget_rows(fit, estimate.names, parts, {**misfits, **unstated}),
        "melt": _melt_rows(experiment, fit),
    }
    corrected = _corrected_points(experiment, direct)
    return MethodFit(fit, drop, direct.outliers, tuple(beside), columns, corrected, tables, tuple(for_two_step))
