"""Viscosity against temperature. Fitted to kinematic viscosity, `Pa s` in a parameter's unit reads `m2/s`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from viscofit.models.definition import Array, Model, Spec, Values, coldest, middle_temperature, regress

CHMIELOWIEC = "Chmielowiec, Woś and Gumieniak, Materials 2021, 14, 6060"
DENSITY_REFERENCE = 298.15
_DENSITY_LINE = (Spec("rho_25", "kg/m3", 0.0, optional=True), Spec("rho_slope", "kg/(m3 K)", optional=True))
_PREFACTOR = Spec("eta_inf", "Pa s", 1e-100, 1e20, log=True, span=10.0)


def _density(p: Values, s: Values) -> Any:
    return p["rho_25"] + p.get("rho_slope", 0.0) * (s["temperature"] - DENSITY_REFERENCE)


def _with_density(p: Values, s: Values, viscosity: Any) -> Values:
    """Only a measured density has a slope, be it zero; an assumed one must not reach a prediction."""
    if "rho_slope" not in p:
        return {}
    return {"kinematic_viscosity": viscosity / _density(p, s), "density": _density(p, s)}


def weibull_density(temperature: Any, alpha: Any, beta: Any, tau: Any) -> Any:
    """f = (β/α) L^(β−1) exp(−L^β) with L = (T − τ)/α, in 1/K.

    >>> round(float(weibull_density(310.0, 10.0, 1.0, 300.0)), 6)
    0.036788
    """
    reduced = (temperature - tau) / alpha
    power = reduced**beta
    return beta / alpha * power / reduced * np.exp(-power)


def _weibull(p: Values, s: Values) -> Any:
    return p["A"] * weibull_density(s["temperature"], p["alpha"], p["beta"], p["tau"]) + p["B"]


def _guess_weibull(state: Values, eta: Array, _: Values) -> list[Values]:
    """For a given τ, β and B, ln(η − B) − (β − 1) ln(T − τ) is a straight line in (T − τ)^β."""
    temperature = state["temperature"]
    low, width = float(np.min(temperature)), float(np.ptp(temperature))
    starts: list[Values] = []
    for tau in low - width * np.array([0.01, 0.1, 0.4]):
        for beta in (0.3, 0.6, 0.95):
            for floor in float(np.min(eta)) * np.array([0.3, 0.8]):
                above = temperature - tau
                (level, slope), _ssr = regress(np.log(eta - floor) - (beta - 1) * np.log(above), 1.0, -(above**beta))
                slope = max(slope, 0.1 / width**beta)
                alpha = slope ** (-1 / beta)
                starts.append({"alpha": alpha, "beta": beta, "tau": tau, "A": np.exp(level) / beta / slope, "B": floor})
    return starts


def _guess_vft(state: Values, eta: Array, fixed: Values) -> list[Values]:
    temperature = state["temperature"]
    reference = fixed.get("T_ref", middle_temperature(state, eta))
    starts: list[Values] = []
    for pole in [fixed["T0"]] if "T0" in fixed else float(np.min(temperature)) * np.array([0.1, 0.4, 0.6, 0.75, 0.9]):
        (level, b), _ssr = regress(np.log(eta), 1.0, 1 / (temperature - pole))
        gap = reference - pole
        as_wlf = {"eta_ref": np.exp(level + b / gap), "C1": b / gap / np.log(10), "C2": gap, "T_ref": reference}
        starts.append({"eta_inf": np.exp(level), "B": b, "T0": pole, **as_wlf})
    return starts


def _guess_andrade(state: Values, eta: Array, _: Values) -> list[Values]:
    (level, b), _ssr = regress(np.log(eta), 1.0, 1 / state["temperature"])
    return [{"eta_inf": np.exp(level), "B": b}]


def _guess_myega(state: Values, eta: Array, _: Values) -> list[Values]:
    temperature = state["temperature"]
    starts: list[Values] = []
    for c in float(np.min(temperature)) * np.array([0.1, 0.5, 1.0, 2.0, 3.0, 5.0]):
        (level, k), _ssr = regress(np.log(eta), 1.0, np.exp(c / temperature) / temperature)
        starts.append({"eta_inf": np.exp(level), "K": abs(k), "C": c})
    return starts


def _guess_four(state: Values, eta: Array, _: Values) -> list[Values]:
    temperature = state["temperature"]
    coefficients, _ssr = regress(np.log(eta), 1.0, 1 / temperature, np.log(temperature), temperature)
    return [dict(zip("abcd", coefficients, strict=True))]


def _from_centistokes(p: Values, s: Values, centistokes: Any) -> Any:
    return 1e-6 * centistokes * _density(p, s) if "rho_25" in p else 1e-6 * centistokes


def _walther_astm(p: Values, s: Values) -> Any:
    z = 10.0 ** (10.0 ** (p["A"] - p["B"] * np.log10(s["temperature"]))) - 0.7
    return _from_centistokes(p, s, z - np.exp(-0.7487 - z * (3.295 - z * (0.6119 - 0.3193 * z))))


def _guess_walther(state: Values, observed: Array, fixed: Values) -> list[Values]:
    centistokes = observed / _from_centistokes(fixed, state, 1.0)
    (level, slope), _ssr = regress(
        np.log(np.log(np.maximum(centistokes + 0.8, 1.01))), 1.0, -np.log(state["temperature"])
    )
    return [{"b": np.exp(level), "c": slope, "A": np.log10(np.exp(level) / np.log(10)), "B": slope}]


def _producer(p: Values, s: Values) -> Any:
    celsius = s["temperature"] - 273.15
    density = p["rho"] / (1 + p["expansion"] * (celsius - 25))
    return density * s["nominal_viscosity"] * np.exp(p["a"] / (273 + celsius) - p["b"])


def _law(
    name: str, formula: str, source: str, parameters: tuple[Spec, ...], *functions: Callable[..., Any], **more: Any
) -> Model:
    equation, guess = functions
    specs = (*parameters, *_DENSITY_LINE)
    return Model(
        name, "temperature", formula, source, specs, ("temperature",), equation, guess, extras=_with_density, **more
    )


_WEIBULL_SHAPE = (
    Spec("alpha", "K", 1e-6, 1e5, log=True),
    Spec("beta", "", 0.05, 10.0, log=True, span=0.7),
    Spec("tau", "K", 0.0, coldest, span=50.0),
)
_TAU = ("tau", lambda p: p["tau"])
_WEIBULL = _law(
    "weibull",
    "η = A (beta/alpha) L^(beta−1) exp(−L^beta) + B, L = (T − tau)/alpha",
    CHMIELOWIEC,
    (
        *_WEIBULL_SHAPE,
        Spec("A", "Pa s K", 1e-30, 1e60, log=True, span=3.0),
        Spec("B", "Pa s", 0.0, span=lambda _, eta: float(np.min(eta))),
    ),
    _weibull,
    _guess_weibull,
    floor=_TAU,
)
MODELS = (
    _law(
        "walther-astm",
        "log10 log10 Z = A − B log10 T, Z ≈ ν/cSt + 0.7",
        "Walther's law in the form that secondary sources give for ASTM D341",
        (Spec("A", span=10.0), Spec("B", span=4.0)),
        _walther_astm,
        _guess_walther,
        output="kinematic_viscosity",
    ),
    _law(
        "walther",
        "ν/cSt + 0.8 = exp(b/T^c)",
        f"Walther's law as used by {CHMIELOWIEC}",
        (Spec("b", "", 1e-30, 1e100, log=True, span=20.0), Spec("c", span=4.0)),
        lambda p, s: _from_centistokes(p, s, np.exp(p["b"] / s["temperature"] ** p["c"]) - 0.8),
        _guess_walther,
        output="kinematic_viscosity",
    ),
    _law(
        "andrade",
        "η = eta_inf exp(B/T)",
        "Andrade",
        (_PREFACTOR, Spec("B", "K", span=3000.0)),
        lambda p, s: p["eta_inf"] * np.exp(p["B"] / s["temperature"]),
        _guess_andrade,
    ),
    _law(
        "vft",
        "η = eta_inf exp(B/(T − T0))",
        "Vogel, Fulcher and Tammann",
        (_PREFACTOR, Spec("B", "K", span=3000.0), Spec("T0", "K", 0.0, coldest, span=100.0)),
        lambda p, s: p["eta_inf"] * np.exp(p["B"] / (s["temperature"] - p["T0"])),
        _guess_vft,
        floor=("T0", lambda p: p["T0"]),
    ),
    _law(
        "wlf",
        "log10(η/eta_ref) = −C1 (T − T_ref)/(C2 + T − T_ref)",
        "Williams, Landel and Ferry",
        (
            Spec("eta_ref", "Pa s", 1e-30, 1e60, log=True, span=5.0),
            Spec("C1", span=5.0),
            Spec("C2", "K", 0.0, 1e4, span=100.0),
            Spec("T_ref", "K", 0.0, span=100.0, held=middle_temperature),
        ),
        lambda p, s: p["eta_ref"] * 10.0 ** (p["C1"] * (p["C2"] / (p["C2"] + s["temperature"] - p["T_ref"]) - 1)),
        _guess_vft,
        floor=("T_ref − C2", lambda p: p["T_ref"] - p["C2"]),
    ),
    _law(
        "myega",
        "η = eta_inf exp((K/T) exp(C/T))",
        "Mauro, Yue, Ellison, Gupta and Allan",
        (_PREFACTOR, Spec("K", "K", 1e-20, 1e7, log=True, span=3.0), Spec("C", "K", 0.0, span=1000.0)),
        lambda p, s: p["eta_inf"] * np.exp(p["K"] / s["temperature"] * np.exp(p["C"] / s["temperature"])),
        _guess_myega,
    ),
    _law(
        "four-parameter",
        "ln η = a + b/T + c ln T + d T",
        "An empirical extension of Andrade's law",
        (Spec("a", span=3000.0), Spec("b", "K", span=1e5), Spec("c", span=500.0), Spec("d", "1/K", span=1.0)),
        lambda p, s: np.exp(
            p["a"] + p["b"] / s["temperature"] + p["c"] * np.log(s["temperature"]) + p["d"] * s["temperature"]
        ),
        _guess_four,
    ),
    _WEIBULL,
    Model(
        "weibull-family",
        "grades",
        "η = ν25 (A (beta/alpha) L^(beta−1) exp(−L^beta) + B), L = (T − tau)/alpha",
        CHMIELOWIEC,
        (
            *_WEIBULL_SHAPE,
            replace(_WEIBULL.spec("A"), unit="kg K/m3"),
            Spec("B", "kg/m3", 0.0, span=lambda s, eta: float(np.min(eta / s["nominal_viscosity"]))),
        ),
        ("temperature", "nominal_viscosity"),
        lambda p, s: s["nominal_viscosity"] * _weibull(p, s),
        lambda s, eta, fixed: _guess_weibull(s, eta / s["nominal_viscosity"], fixed),
        floor=_TAU,
    ),
    Model(
        "producer",
        "grades",
        "η = ρ ν25 exp(a/(273 + t) − b), ρ = rho/(1 + expansion (t − 25)), t in °C",
        f"The silicone oil producer's model as given by {CHMIELOWIEC}",
        (Spec("a", "K"), Spec("b"), Spec("rho", "kg/m3", 0.0), Spec("expansion", "1/K")),
        ("temperature", "nominal_viscosity"),
        _producer,
    ),
)
