"""Viscosity against shear rate at one temperature."""

from typing import Any

import numpy as np

from viscofit.models.definition import Array, Model, Spec, Values, regress

RATE = ("shear_rate",)
ETA0 = Spec("eta0", "Pa s", 1e-12, 1e20, log=True)
ETA_INF = Spec("eta_inf", "Pa s", 0.0, span=lambda _, eta: float(np.min(eta)), held=0.0)
TAU_STAR = Spec("tau_star", "Pa", 1e-12, 1e9, log=True)
INDEX = Spec("n", "", 0.0, 1.0, span=0.3)
TIME_CONSTANT = Spec("time_constant", "s", 1e-14, 1e14, log=True)
_FREE_INDEX = Spec("n", "", 0.0, 5.0, span=0.3)
_CONSISTENCY = Spec("K", "Pa s^n", 1e-20, 1e20, log=True)
_YIELD_STRESS = Spec("yield_stress", "Pa", 0.0, span=lambda s, eta: float(np.min(s["shear_rate"] * eta)))
_PLASTIC = Spec("plastic_viscosity", "Pa s", 1e-12, 1e20, log=True)


def cross(eta0: Any, tau_star: Any, n: Any, rate: Any) -> Any:
    """η = η0 / (1 + (η0 γ/τ*)^(1−n)), in Pa s.

    >>> cross(100.0, 1e4, 0.3, 100.0)
    50.0
    """
    return eta0 / (1 + (eta0 * rate / tau_star) ** (1 - n))


def yasuda(eta0: Any, time_constant: Any, n: Any, a: Any, rate: Any) -> Any:
    """η = η0 (1 + (λγ)^a)^((n−1)/a), in Pa s. Carreau's model has a = 2.

    >>> yasuda(8.0, 1.0, 0.0, 1.0, 3.0)
    2.0
    """
    return eta0 * (1 + (time_constant * rate) ** a) ** ((n - 1) / a)


def bends(rate: Array, viscosity: Array) -> list[tuple[float, float, float]]:
    """Readings of a shear-thinning curve as (plateau, shear rate at the bend, power-law index)."""
    order = np.argsort(rate)
    x, y = np.log(rate[order]), np.log(viscosity[order])
    count = max(2, len(x) // 4)
    top_x, top_y = x[-count:], y[-count:]
    centred = top_x - top_x.mean()
    slope = float(centred @ top_y / (centred @ centred)) if top_x[-1] > top_x[0] else -0.5
    slope = min(max(slope, -0.95), -0.05)
    plateau = float(y[:count].max())
    bend = min(max(top_x.mean() + (plateau - top_y.mean()) / slope, x[0] - 3), x[-1] + 3)
    readings = [
        (plateau, bend, 1 + slope),
        (plateau, x[-1] + 1, 0.4),
        (plateau + 2, bend + 2 / min(slope, -0.3), 1 + slope),
        (plateau, (x[0] + x[-1]) / 2, 0.3),
    ]
    return [(float(np.exp(eta)), float(np.exp(at)), n) for eta, at, n in readings]


def _guess_thinning(state: Values, eta: Array, _: Values) -> list[Values]:
    floor = 0.5 * float(np.min(eta))
    return [
        {"eta0": eta0, "tau_star": eta0 * bend, "time_constant": 1 / bend, "n": n, "a": 1.5, "eta_inf": floor}
        for eta0, bend, n in bends(state["shear_rate"], eta)
    ]


def _guess_power(state: Values, eta: Array, _: Values) -> list[Values]:
    """Part of the least stress is tried as the yield stress, and a power law takes the rest."""
    rate = state["shear_rate"]
    stress = rate * eta
    starts: list[Values] = []
    for share in (0.0, 0.5, 0.9):
        yield_stress = share * float(np.min(stress))
        (level, n), _ssr = regress(np.log(stress - yield_stress), 1.0, np.log(rate))
        plastic = float(np.min((stress - yield_stress)[rate >= np.median(rate)] / rate[rate >= np.median(rate)]))
        starts.append({"K": np.exp(level), "n": n, "yield_stress": yield_stress, "plastic_viscosity": plastic})
    return starts


def _cross(p: Values, s: Values) -> Any:
    return p["eta_inf"] + (1 - p["eta_inf"] / p["eta0"]) * cross(p["eta0"], p["tau_star"], p["n"], s["shear_rate"])


def _carreau(p: Values, s: Values) -> Any:
    return p["eta_inf"] + yasuda(p["eta0"] - p["eta_inf"], p["time_constant"], p["n"], p.get("a", 2), s["shear_rate"])


MODELS = (
    Model(
        "newtonian",
        "flow",
        "η = eta0",
        "Newton's law of viscosity",
        (ETA0,),
        RATE,
        lambda p, s: p["eta0"] + 0 * s["shear_rate"],
        lambda _, eta, __: [{"eta0": np.exp(np.mean(np.log(eta)))}],
        defaults={"shear_rate": 0.0},
    ),
    Model(
        "power-law",
        "flow",
        "η = K γ^(n−1)",
        "Ostwald and de Waele",
        (_CONSISTENCY, _FREE_INDEX),
        RATE,
        lambda p, s: p["K"] * s["shear_rate"] ** (p["n"] - 1),
        _guess_power,
    ),
    Model(
        "cross",
        "flow",
        "η = eta_inf + (eta0 − eta_inf) / (1 + (eta0 γ/tau_star)^(1−n))",
        "Cross, written with the critical stress as in Cross-WLF",
        (ETA0, TAU_STAR, INDEX, ETA_INF),
        RATE,
        _cross,
        _guess_thinning,
    ),
    Model(
        "carreau",
        "flow",
        "η = eta_inf + (eta0 − eta_inf) (1 + (time_constant γ)²)^((n−1)/2)",
        "Carreau",
        (ETA0, TIME_CONSTANT, INDEX, ETA_INF),
        RATE,
        _carreau,
        _guess_thinning,
    ),
    Model(
        "carreau-yasuda",
        "flow",
        "η = eta_inf + (eta0 − eta_inf) (1 + (time_constant γ)^a)^((n−1)/a)",
        "Carreau and Yasuda",
        (ETA0, TIME_CONSTANT, INDEX, Spec("a", "", 0.1, 10.0, log=True, span=1.0), ETA_INF),
        RATE,
        _carreau,
        _guess_thinning,
    ),
    Model(
        "bingham",
        "flow",
        "τ = yield_stress + plastic_viscosity γ",
        "Bingham",
        (_YIELD_STRESS, _PLASTIC),
        RATE,
        lambda p, s: p["yield_stress"] / s["shear_rate"] + p["plastic_viscosity"],
        _guess_power,
    ),
    Model(
        "casson",
        "flow",
        "√τ = √yield_stress + √(plastic_viscosity γ)",
        "Casson",
        (_YIELD_STRESS, _PLASTIC),
        RATE,
        lambda p, s: (np.sqrt(np.abs(p["yield_stress"]) / s["shear_rate"]) + np.sqrt(p["plastic_viscosity"])) ** 2,
        _guess_power,
    ),
    Model(
        "herschel-bulkley",
        "flow",
        "τ = yield_stress + K γ^n",
        "Herschel and Bulkley",
        (_YIELD_STRESS, _CONSISTENCY, _FREE_INDEX),
        RATE,
        lambda p, s: p["yield_stress"] / s["shear_rate"] + p["K"] * s["shear_rate"] ** (p["n"] - 1),
        _guess_power,
    ),
)
