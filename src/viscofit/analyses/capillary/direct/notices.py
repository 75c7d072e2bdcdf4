"""What the direct fit says of itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from viscofit.analyses.capillary.direct.nearest_model import Card
from viscofit.analyses.capillary.direct.priors import THERMAL, middle_temperature
from viscofit.analyses.capillary.direct.setup import DirectFit
from viscofit.analyses.capillary.direct.stages import MODEL_ERROR, slip_shares
from viscofit.analyses.capillary.experiment import Experiment
from viscofit.analyses.capillary.input.readings import Readings
from viscofit.errors import listing
from viscofit.fitting.comparison import score_test
from viscofit.fitting.problem import Estimate
from viscofit.fitting.propagation import propagate
from viscofit.instruments import round_die
from viscofit.instruments.kinetic import HAGENBACH, kinetic_loss
from viscofit.models.definition import Array, Model, Values
from viscofit.notices import Notice, remedy
from viscofit.quantities import label
from viscofit.units import show

_WORTH_FREEING = {
    "D3": "The longer dies suggest that pressure raises the viscosity. With D3 held at 0 it comes out too high",
    "D2": "The temperatures suggest another D2 than the default. Holding it bends the curve",
}
# Freeing a parameter is advised from this F ratio, which chance gives in about one fit of 500.
_F_TO_ADVISE = 10.0
# Relative deviations below this are the rounding of exact readings, and are not worth a word.
_NEGLIGIBLE = 1e-3
# The kinetic energy is worth a word from this share of a pressure drop. Its coefficient is known to about a tenth.
_NOTABLE_KINETIC_SHARE = 0.05
# Flow in a pipe may be turbulent from this Reynolds number.
_TRANSITION = 2000.0
_WATER = 1000.0
# A freer law is clearly better where its own parameter is this many standard uncertainties from the named model's
# value, and the two curves part by more than this share.
_CLEARLY_FREER, _CLEARLY_APART = 3.0, 0.01
_NAME_THE_MELT = remedy(
    "Name the polymer with {} to correct for it; {} takes the flow as isothermal.", "melt", "no_heating"
)


def fit_notices(experiment: Experiment, direct: DirectFit) -> Iterator[Notice]:
    r, choices, noise, fixed = experiment.readings, experiment.choices, direct.noise, direct.estimate.problem.fixed
    if direct.outliers.any():
        rows = r.row[direct.outliers]
        text = f"Row {listing(rows, 20)}: far outside the scatter of the rest, and left out of the direct fit."
        yield Notice("outlier", text).at(rows)
    if r.corrected.any() and "entrance_exponent" in fixed and "entrance_exponent" not in choices.fix:
        yield Notice("fixed", "The entrance loss is too small to show its exponent, which is held at 1.")
    negligible = 2 * MODEL_ERROR if direct.response.heating else _NEGLIGIBLE
    for name, reason in _WORTH_FREEING.items():
        by_default = name in fixed and name not in choices.fix
        if by_default and noise.pooled > negligible and score_test(direct.working, name) > _F_TO_ADVISE:
            yield Notice(
                "worth-freeing",
                f"{reason}.",
                remedy("Fit it with {}.", ("free", name)),
            )
    if noise.misfit > negligible:
        yield experiment.misfit_notice(noise, "Its bands are widened to match.", direct.instrument.material.name)
    if noise.absolute:
        part = show(float(f"{noise.absolute:.2g}"), "pressure")
        text = f"The noise has an absolute part of {part}, so the lowest pressures count for less."
        yield Notice("absolute-noise", text)
    if _fits_slip(direct):
        share = np.nanmax(slip_shares(direct.instrument, direct.working.values, r))
        text = f"Corrected for wall slip, which carries up to {100 * share:.0f} % of the flow."
        yield Notice("slip-corrected", text)
    yield from _kinetic_energy(direct, r)


def _fits_slip(direct: DirectFit) -> bool:
    return direct.estimate.status.get("slip_velocity", "fixed") != "fixed"


def _kinetic_share(density: float, r: Readings) -> Array:
    return kinetic_loss({"density": density}, r.settings()) / r.pressure_drop


def kinetic_matters(values: Values, r: Readings) -> Array:
    """At which readings. Without a density, that of water tells whether one is needed."""
    return _kinetic_share(values.get("density", _WATER), r) > _NOTABLE_KINETIC_SHARE


def _kinetic_energy(direct: DirectFit, r: Readings) -> Iterator[Notice]:
    values = direct.estimate.values
    density = values.get("density", _WATER)
    speed = round_die.mean_velocity(r.apparent_shear_rate, r.die_diameter)
    reynolds = density * speed * r.die_diameter * r.apparent_shear_rate / direct.response.exit_stress
    notable, turbulent = kinetic_matters(values, r), reynolds > _TRANSITION
    if not (notable | turbulent).any():
        return
    text = (
        f"The Reynolds number reaches {np.nanmax(reynolds):.0f}. Speeding the liquid up takes up to "
        f"{100 * np.max(_kinetic_share(density, r)):.0f} % of the pressure drop"
    )
    advice = None
    if "density" not in values:
        text += ", at the density of water. Unless the pressure was taken between two taps, the viscosity is too high."
        advice = remedy("Give {} to correct for it.", "density")
    elif values.get("kinetic_coefficient") == 0:
        text += ". That is not taken off: the pressures are taken to be between two taps."
        advice = remedy("{} takes it off.", ("fix", f"kinetic_coefficient={HAGENBACH}"))
    else:
        text += ", which the direct fit takes off."
        advice = remedy("For pressures between two taps of a pipe, use {}.", ("fix", "kinetic_coefficient=0"))
    if turbulent.any():
        rows = listing(r.row[turbulent])
        text += f" Above {_TRANSITION:g} the flow may be turbulent, and no fit holds: leave out row {rows}."
    yield Notice("kinetic-energy", text, advice).at(r.row[notable | turbulent])


def heating_notices(experiment: Experiment, direct: DirectFit, change: float) -> Iterator[Notice]:
    """`change` is the largest relative change in viscosity that the correction made."""
    knowledge, heating = experiment.knowledge, direct.response.heating
    assert heating
    usual = [label(name) for name in (*THERMAL, "expansivity") if name not in knowledge.given]
    origin = f" The usual {listing(usual)} of {knowledge.usual.title} are priors." if usual else ""
    cause = "Together with the slip, that" if _fits_slip(direct) else "That"
    yield Notice(
        "heating-corrected",
        f"Corrected for viscous heating, of up to {np.nanmax(heating.greatest_rise):.2g} K, and for the pressure in "
        f"the die. {cause} changes the viscosity by up to {100 * change:.2g} %.{origin}",
    )
    if "temperature_sensitivity" in direct.sources:
        value, spread = knowledge.response(
            "temperature_sensitivity", middle_temperature(experiment.readings, knowledge)
        )
        yield Notice(
            "assumed",
            f"One temperature cannot show how heat thins the melt. The usual temperature sensitivity of "
            f"{knowledge.usual.title} stands in: {100 * value:.2g} ± {100 * spread:.1g} % per K.",
        )


def card_notices(model: Model, law: Model, found: Estimate, card: Card) -> Iterator[Notice]:
    text = (
        f"{model.name} is fitted to the corrected curve, which {law.name} has found. It misses that by up to "
        f"{100 * card.worst:.2g} %, and its band allows for that."
    )
    if card.worst > _CLEARLY_APART and _shape_distance(model, law, found) > _CLEARLY_FREER:
        advice = remedy("Where the solver takes it, use {}.", ("model", law.name))
        yield Notice(
            "better-model", f"{text} {law.name} describes this melt clearly better, and is recommended.", advice
        )
    else:
        yield Notice("card", text)


def _shape_distance(model: Model, law: Model, found: Estimate) -> float:
    """How far the freer law is from being the named model, in standard uncertainties."""
    assert model.freer
    nesting, distances = model.freer[1], [0.0]
    for name in nesting(found.values) if found.covariance is not None else ():

        def gap(p: Values, name: str = name) -> Any:
            return p[name] - nesting(p)[name]

        assert found.covariance is not None
        spread = propagate(gap, found.problem.model, found.values, found.names, found.covariance)
        distances.append(abs(gap(found.values)) / spread)
    return float(np.nanmax(distances))


def uncorrected_notice(
    readings: Readings, rise: Array, affected: Array, error: float, melt: str, corrected: DirectFit | None = None
) -> Notice:
    """`corrected` is the fit that has shown the error, where the user has asked for one."""
    beside = "the slip and the pressure" if corrected and _fits_slip(corrected) else "the pressure"
    text = (
        f"Not corrected for viscous heating. {melt} would warm by up to {np.nanmax(rise):.2g} K near the wall, and "
        f"with {beside} in the die that would put the viscosity off by up to about {100 * error:.2g} %."
    )
    return Notice("viscous-heating", text, None if corrected else _NAME_THE_MELT).at(readings.row[affected])
