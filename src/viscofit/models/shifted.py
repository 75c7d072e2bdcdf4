"""Flow curves that shift with temperature and pressure: η(γ) = a·master(a·γ)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from viscofit.models.definition import (
    REFERENCE_TEMPERATURE,
    THREE_TEMPERATURES,
    TWO_TEMPERATURES,
    Array,
    Equation,
    Floor,
    Guess,
    Model,
    Need,
    Spec,
    Values,
    middle_temperature,
    regress,
)
from viscofit.models.flow import ETA0, INDEX, TAU_STAR, TIME_CONSTANT, YASUDA_EXPONENT, bends, cross, yasuda

GAS_CONSTANT = 8.314462618
HUBMANN = "Hubmann et al., Polymers 2023, 15, 3147"


def _well_below(state: Values, _: Array) -> float:
    """A D2 for a melt whose glass transition is not known: melts are processed some 130 K above theirs."""
    return max(10 * round((float(np.min(state["temperature"])) - 273.15 - 130) / 10) + 273.15, 3.15)


# The bounds are Moldflow's, as Hubmann et al. give them in Table 1.
_WLF = (
    Spec("D1", meaning="zero-shear viscosity at D2", kind="viscosity", lower=1e-30, upper=1e100, log=True, span=25.0),
    Spec(
        "D2",
        meaning="reference temperature, usually the glass transition",
        kind="temperature",
        lower=0.0,
        upper=1000.0,
        span=100.0,
        held=_well_below,
        tried_with=THREE_TEMPERATURES,
        trades_with="A2",
        is_tabulated=True,
    ),
    Spec(
        "D3",
        meaning="rise of D2 with pressure",
        unit="K/Pa",
        lower=0.0,
        upper=1e-5,
        span=5e-7,
        held=0.0,
        freed_by=Need("pressure"),
        acts_through="A1",
        carries="pressure",
    ),
    Spec(
        "A1",
        meaning="WLF's constant: how strongly temperature thins the melt",
        lower=0.0,
        upper=1000.0,
        span=25.0,
        needs=TWO_TEMPERATURES,
        essential=True,
    ),
    Spec(
        "A2",
        meaning="how far below D2 the viscosity diverges; Moldflow's A2~",
        kind="temperature_difference",
        lower=0.0,
        upper=1e4,
        span=150.0,
        held=51.6,
        is_tabulated=True,
    ),
)
_ARRHENIUS = (
    Spec(
        "activation_energy",
        meaning="activation energy of flow",
        unit="J/mol",
        lower=0.0,
        upper=2e6,
        span=1e5,
        needs=TWO_TEMPERATURES,
        essential=True,
    ),
    replace(REFERENCE_TEMPERATURE, lower=1.0),
)


def _wlf_distance(p: Values, s: Values) -> Any:
    return (s["temperature"] - p["D2"] - p["D3"] * s["pressure"]) / (p["A2"] + s["temperature"] - p["D2"])


def wlf_viscosity(p: Values, s: Values) -> Any:
    """η0 = D1 exp(−A1 (T − D2 − D3 p)/(A2 + T − D2)), in Pa s; A2 is Moldflow's A2~.

    >>> float(wlf_viscosity(dict(D1=1e8, D2=400, D3=0, A1=17.44, A2=51.6), dict(temperature=400, pressure=0)))
    100000000.0
    """
    return p["D1"] * np.exp(-p["A1"] * _wlf_distance(p, s))


def _arrhenius_distance(p: Values, s: Values) -> Any:
    return (1 / p["T_ref"] - 1 / s["temperature"]) / GAS_CONSTANT


def _arrhenius(p: Values, s: Values) -> Any:
    return np.exp(-p["activation_energy"] * _arrhenius_distance(p, s))


def _starts(rate: Array, eta: Array, distance: Array) -> list[tuple[float, float, float, float]]:
    """(plateau at zero distance, critical stress, n, slope), where ln a = −slope × distance.

    At one stress the viscosity is proportional to a, so a regression on stress separates the shift from the bend.
    """
    stress = np.log(rate * eta)
    stress = stress - stress.mean()
    centred = distance - distance.mean()
    powers = [stress**k for k in range(1, min(3, len(eta) - 2))]
    at_one_stress = regress(np.log(eta), -centred, 1.0, *powers)[0][0]
    at_one_rate = regress(np.log(eta), -centred, 1.0, np.log(rate))[0][0]
    starts = []
    for slope in (max(at_one_stress, 0.0), max(1.5 * at_one_rate, 0.0)):
        shift = np.exp(-slope * centred)
        level = np.exp(min(slope * distance.mean(), 200.0))
        starts += [(eta0 * level, eta0 * bend, n, slope) for eta0, bend, n in bends(rate * shift, eta / shift)]
    return starts


def _guess_wlf(state: Values, eta: Array, fixed: Values) -> list[Values]:
    known = {"D2": _well_below(state, eta), "D3": 1e-7, "A2": 51.6, **fixed}
    known["A2"] = fixed.get("A2", max(51.6, known["D2"] - float(np.min(state["temperature"])) + 80))
    distance = _wlf_distance(known, state)
    starts: list[Values] = []
    for plateau, stress, n, slope in _starts(state["shear_rate"], eta, distance):
        a1 = fixed.get("A1", slope)
        d1 = plateau * np.exp((a1 - slope) * distance.mean())
        starts.append({**known, "D1": d1, "A1": a1, "tau_star": stress, "n": n, "a": 1.0})
    return starts


def _guess_arrhenius(state: Values, eta: Array, fixed: Values) -> list[Values]:
    known = {"T_ref": middle_temperature(state, eta), **fixed}
    return [
        {**known, "eta0": eta0, "tau_star": stress, "time_constant": eta0 / stress, "n": n, "activation_energy": slope}
        for eta0, stress, n, slope in _starts(state["shear_rate"], eta, _arrhenius_distance(known, state))
    ]


def _shifted(
    *,
    name: str,
    formula: str,
    source: str,
    shape: tuple[Spec, ...],
    master: Callable[[Values, Any], Any],
    isothermal: str,
    shift: "_Shift",
) -> Model:
    def equation(p: Values, s: Values) -> Any:
        factor = shift.factor(p, s)
        return factor * master(p, factor * s["shear_rate"])

    return Model(
        name=name,
        family="shifted flow",
        formula=f"{formula}, {shift.formula}",
        source=source,
        parameters=(*shape, *shift.parameters),
        inputs=("shear_rate", "temperature", *shift.defaults),
        equation=equation,
        guess=shift.guess,
        defaults=shift.defaults,
        shift=shift.factor,
        master=master,
        isothermal=isothermal,
        floor=shift.floor,
        has_free_form=shift is _BY_WLF,
    )


@dataclass(frozen=True, kw_only=True)
class _Shift:
    """How a master curve moves with temperature and pressure."""

    formula: str
    parameters: tuple[Spec, ...]
    factor: Equation
    guess: Guess
    defaults: Mapping[str, float]
    floor: Floor | None = None


_BY_WLF = _Shift(
    formula="η0 = D1 exp(−A1 (T − D2 − D3 p)/(A2 + T − D2))",
    parameters=_WLF,
    factor=wlf_viscosity,
    guess=_guess_wlf,
    defaults={"pressure": 0.0},
    floor=Floor("D2 − A2", lambda p: p["D2"] - p["A2"]),
)
_BY_ARRHENIUS = _Shift(
    formula="a = exp(activation_energy (1/T − 1/T_ref)/R)",
    parameters=_ARRHENIUS,
    factor=_arrhenius,
    guess=_guess_arrhenius,
    defaults={},
)
MODELS = (
    _shifted(
        name="cross-wlf",
        formula="η = η0 / (1 + (η0 γ/tau_star)^(1−n))",
        source=HUBMANN,
        shape=(INDEX, TAU_STAR),
        master=lambda p, rate: cross(1.0, p["tau_star"], p["n"], rate),
        isothermal="cross",
        shift=_BY_WLF,
    ),
    _shifted(
        name="carreau-wlf",
        formula="η = η0 (1 + (η0 γ/tau_star)²)^((n−1)/2)",
        source="Carreau's curve with the shift of Cross-WLF",
        shape=(INDEX, TAU_STAR),
        master=lambda p, rate: yasuda(1.0, 1 / p["tau_star"], p["n"], 2, rate),
        isothermal="carreau",
        shift=_BY_WLF,
    ),
    _shifted(
        name="carreau-yasuda-wlf",
        formula="η = η0 / (1 + (η0 γ/tau_star)^a)^((1−n)/a)",
        source="Carreau and Yasuda's curve with the shift of Cross-WLF, which it equals at a = 1 − n",
        shape=(INDEX, TAU_STAR, YASUDA_EXPONENT),
        master=lambda p, rate: yasuda(1.0, 1 / p["tau_star"], p["n"], p["a"], rate),
        isothermal="carreau-yasuda",
        shift=_BY_WLF,
    ),
    _shifted(
        name="cross-arrhenius",
        formula="η = a eta0 / (1 + (a eta0 γ/tau_star)^(1−n))",
        source="Cross's curve with an Arrhenius shift",
        shape=(ETA0, TAU_STAR, INDEX),
        master=lambda p, rate: cross(p["eta0"], p["tau_star"], p["n"], rate),
        isothermal="cross",
        shift=_BY_ARRHENIUS,
    ),
    _shifted(
        name="carreau-arrhenius",
        formula="η = a eta0 (1 + (a time_constant γ)²)^((n−1)/2)",
        source="Carreau's curve with an Arrhenius shift",
        shape=(ETA0, TIME_CONSTANT, INDEX),
        master=lambda p, rate: yasuda(p["eta0"], p["time_constant"], p["n"], 2, rate),
        isothermal="carreau",
        shift=_BY_ARRHENIUS,
    ),
)
