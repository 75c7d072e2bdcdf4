"""Flow curves that shift with temperature and pressure: η(γ) = a·master(a·γ)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from viscofit.models.definition import Array, Equation, Model, Spec, Values, middle_temperature, regress
from viscofit.models.flow import ETA0, INDEX, TAU_STAR, TIME_CONSTANT, bends, cross, yasuda

GAS_CONSTANT = 8.314462618
HUBMANN = "Hubmann et al., Polymers 2023, 15, 3147"


def _well_below(state: Values, _: Array) -> float:
    return max(10 * round((float(np.min(state["temperature"])) - 273.15 - 130) / 10) + 273.15, 3.15)


# The bounds are Moldflow's, as Hubmann et al. give them in Table 1.
_WLF = (
    Spec("D1", "Pa s", 1e-30, 1e100, log=True, span=25.0),
    Spec("D2", "K", 0.0, 1000.0, span=100.0, held=_well_below),
    Spec("D3", "K/Pa", 0.0, 1e-5, span=5e-7, held=0.0),
    Spec("A1", "", 0.0, 1000.0, span=25.0),
    Spec("A2", "K", 0.0, 1e4, span=150.0, held=51.6),
)
_ARRHENIUS = (
    Spec("activation_energy", "J/mol", 0.0, 2e6, span=1e5),
    Spec("T_ref", "K", 1.0, span=100.0, held=middle_temperature),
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
        starts.append({**known, "D1": d1, "A1": a1, "tau_star": stress, "n": n})
    return starts


def _guess_arrhenius(state: Values, eta: Array, fixed: Values) -> list[Values]:
    known = {"T_ref": middle_temperature(state, eta), **fixed}
    return [
        {**known, "eta0": eta0, "tau_star": stress, "time_constant": eta0 / stress, "n": n, "activation_energy": slope}
        for eta0, stress, n, slope in _starts(state["shear_rate"], eta, _arrhenius_distance(known, state))
    ]


def _shifted(
    name: str, formula: str, source: str, shape: tuple[Spec, ...], master: Callable[[Values, Any], Any], shift: Equation
) -> Model:
    def equation(p: Values, s: Values) -> Any:
        factor = shift(p, s)
        return factor * master(p, factor * s["shear_rate"])

    wlf = shift is wlf_viscosity
    return Model(
        name,
        "shifted flow",
        formula,
        source,
        (*shape, *(_WLF if wlf else _ARRHENIUS)),
        ("shear_rate", "temperature", "pressure") if wlf else ("shear_rate", "temperature"),
        equation,
        _guess_wlf if wlf else _guess_arrhenius,
        defaults={"pressure": 0.0} if wlf else {},
        shift=shift,
        master=master,
        floor=("D2 − A2", lambda p: p["D2"] - p["A2"]) if wlf else None,
    )


_WLF_FORMULA = "η0 = D1 exp(−A1 (T − D2 − D3 p)/(A2 + T − D2))"
_ARRHENIUS_FORMULA = "a = exp(activation_energy (1/T − 1/T_ref)/R)"
MODELS = (
    _shifted(
        "cross-wlf",
        f"η = η0 / (1 + (η0 γ/tau_star)^(1−n)), {_WLF_FORMULA}",
        HUBMANN,
        (INDEX, TAU_STAR),
        lambda p, rate: cross(1.0, p["tau_star"], p["n"], rate),
        wlf_viscosity,
    ),
    _shifted(
        "carreau-wlf",
        f"η = η0 (1 + (η0 γ/tau_star)²)^((n−1)/2), {_WLF_FORMULA}",
        "Carreau's curve with the shift of Cross-WLF",
        (INDEX, TAU_STAR),
        lambda p, rate: yasuda(1.0, 1 / p["tau_star"], p["n"], 2, rate),
        wlf_viscosity,
    ),
    _shifted(
        "cross-arrhenius",
        f"η = a eta0 / (1 + (a eta0 γ/tau_star)^(1−n)), {_ARRHENIUS_FORMULA}",
        "Cross's curve with an Arrhenius shift",
        (ETA0, TAU_STAR, INDEX),
        lambda p, rate: cross(p["eta0"], p["tau_star"], p["n"], rate),
        _arrhenius,
    ),
    _shifted(
        "carreau-arrhenius",
        f"η = a eta0 (1 + (a time_constant γ)²)^((n−1)/2), {_ARRHENIUS_FORMULA}",
        "Carreau's curve with an Arrhenius shift",
        (ETA0, TIME_CONSTANT, INDEX),
        lambda p, rate: yasuda(p["eta0"], p["time_constant"], p["n"], 2, rate),
        _arrhenius,
    ),
)
