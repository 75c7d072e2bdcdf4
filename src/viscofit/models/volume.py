"""Equations of state: specific volume against temperature and pressure."""

from dataclasses import replace
from typing import Any

import numpy as np

from viscofit.models.definition import THREE_TEMPERATURES, TWO_TEMPERATURES, Array, Model, Spec, Values, regress
from viscofit.models.shifted import GAS_CONSTANT
from viscofit.models.simha_somcynsky import A, B, solve_lattice

SAHIN_DINC = "Sahin-Dinc, Acta Phys. Pol. A 2023, 144, 180"
AMBIENT = {"pressure": 1e5}
STATE = ("temperature", "pressure")
# The keyword by which one result is given another's equation of state.
PVT = "pvt"
TAIT_CONSTANT = 0.0894


def characteristic_pressure(p: Values) -> Any:
    """P*, which P* V* M = c R T* ties to the rest where the molar mass is known."""
    if "molar_mass" in p:
        return p["c"] * GAS_CONSTANT * p["T_star"] / (p["V_star"] * p["molar_mass"])
    return p["P_star"]


def chain_shape(p: Values) -> tuple[Any, Any]:
    """s/3c and (s − 1)/s. Without a segment count the liquid is a polymer, and both are 1."""
    if "segments" not in p:
        return 1.0, 1.0
    return p["segments"] / (3 * p["c"]), 1 - 1 / p["segments"]


def segment_mass(p: Values) -> Any:
    """m0 = M/s, in kg/mol."""
    return GAS_CONSTANT * p["T_star"] / (3 * chain_shape(p)[0] * characteristic_pressure(p) * p["V_star"])


def contacts_per_segment(p: Values) -> Any:
    """qz/s, with qz = 10 s + 2."""
    return 10 + 2 / p["segments"] if "segments" in p else 10.0


def lattice_state(p: Values, s: Values) -> Values:
    pressure_scale = characteristic_pressure(p)
    liquid = solve_lattice(s["temperature"] / p["T_star"], s["pressure"] / pressure_scale, *chain_shape(p))
    return {
        "specific_volume": liquid.volume * p["V_star"],
        "hole_fraction": liquid.hole_fraction,
        "expansivity": liquid.expansivity / p["T_star"],
        "compressibility": liquid.compressibility / pressure_scale,
    }


def lattice_constants(p: Values) -> dict[str, tuple[Any, str]]:
    """The quantities of the paper's Table II."""
    energy = p["T_star"] / (3 * chain_shape(p)[0] * contacts_per_segment(p))
    return {
        "segment_mass": (segment_mass(p), "kg/mol"),
        "segment_volume": (p["V_star"] * segment_mass(p), "m3/mol"),
        "epsilon_star": (energy, "K"),
        "potential_depth": (B**2 / A * energy, "K"),
        "flexibility": (1 / chain_shape(p)[0], ""),
    }


def freeing(lattice: Model, name: str) -> Model:
    """The lattice with that optional parameter fitted."""
    specs = tuple(replace(spec, optional=False) if spec.name == name else spec for spec in lattice.parameters)
    return replace(lattice, parameters=specs)


def _guess_lattice(state: Values, volume: Array, fixed: Values) -> list[Values]:
    """Scan T* and the chain's flexibility or P*; V* then scales the curve onto the data."""
    starts: list[Values] = []
    for reduced in (0.02, 0.028, 0.036, 0.045, 0.055):
        for share in (0.5, 1.0, 2.0):
            start = {"T_star": float(np.mean(state["temperature"])) / reduced, "V_star": 0.92 * float(np.mean(volume))}
            start |= {"c": share * (fixed["segments"] + 3) / 9} if "segments" in fixed else {"P_star": share * 8e8}
            with np.errstate(all="ignore"):
                ratio = volume / lattice_state({**start, **fixed}, state)["specific_volume"]
            starts.append({**start, "V_star": start["V_star"] * float(np.mean(ratio))})
    return starts


def tait(p: Values, s: Values) -> Any:
    """v = (v0 + v1 t + v2 t²)(1 − C ln(1 + p/(B0 exp(−B1 t)))) with t in °C, in m³/kg."""
    celsius = s["temperature"] - 273.15
    stiffness = p["B0"] * np.exp(-p["B1"] * celsius)
    return (p["v0"] + celsius * (p["v1"] + celsius * p["v2"])) * (1 - p["C"] * np.log(1 + s["pressure"] / stiffness))


def _guess_tait(state: Values, volume: Array, _: Values) -> list[Values]:
    celsius = state["temperature"] - 273.15
    starts: list[Values] = []
    for stiffness in (5e7, 1.5e8, 4e8):
        squeeze = 1 - TAIT_CONSTANT * np.log1p(state["pressure"] / (stiffness * np.exp(-0.004 * celsius)))
        (v0, v1), _ssr = regress(volume / squeeze, 1.0, celsius - (celsius if np.ptp(celsius) < 2 else 0))
        starts.append({"v0": v0, "v1": v1, "v2": 0.0, "B0": stiffness, "B1": 0.004, "C": TAIT_CONSTANT})
    return starts


def _tait_domain(p: Values, s: Values, suffix: str) -> Any:
    b1, b2, b3, b4 = (p[f"b{number}{suffix}"] for number in range(1, 5))
    theta = s["temperature"] - p["b5"]
    return (b1 + b2 * theta) * (1 - TAIT_CONSTANT * np.log(1 + s["pressure"] / (b3 * np.exp(-b4 * theta))))


def melt_volume(p: Values, s: Values) -> Any:
    return _tait_domain(p, s, "m")


def solid_volume(p: Values, s: Values) -> Any:
    """The last term is the volume that crystals give up as they melt."""
    return _tait_domain(p, s, "s") + p["b7"] * np.exp(p["b8"] * (s["temperature"] - p["b5"]) - p["b9"] * s["pressure"])


def transition_temperature(p: Values, pressure: Any) -> Any:
    return p["b5"] + p["b6"] * pressure


def two_domain_tait(p: Values, s: Values) -> Any:
    """The melt's volume above the transition line and the solid's up to it, in m³/kg."""
    is_melt = s["temperature"] > transition_temperature(p, s["pressure"])
    return np.where(is_melt, melt_volume(p, s), solid_volume(p, s))


def _domain_parameters(suffix: str, domain: str) -> tuple[Spec, ...]:
    return (
        Spec(
            f"b1{suffix}",
            meaning=f"the {domain}'s specific volume at b5 and zero pressure",
            kind="specific_volume",
            lower=0.0,
            span=2e-4,
        ),
        Spec(f"b2{suffix}", meaning="its slope with temperature", unit="m3/(kg K)", lower=0.0, span=1e-6),
        Spec(
            f"b3{suffix}",
            meaning=f"Tait's pressure of the {domain} at b5",
            kind="pressure",
            lower=1e6,
            upper=1e11,
            log=True,
        ),
        Spec(f"b4{suffix}", meaning="its decay with temperature", unit="1/K", lower=0.0, upper=0.05, span=0.01),
    )


SIMHA_SOMCYNSKY = Model(
    name="simha-somcynsky",
    family="volume",
    formula="The lattice-hole equation of state in P/P_star, V/V_star and T/T_star; without segments, a polymer",
    source=SAHIN_DINC,
    parameters=(
        Spec(
            "P_star",
            meaning="characteristic pressure",
            kind="pressure",
            lower=1e6,
            upper=1e11,
            log=True,
            span=0.5,
            optional=True,
        ),
        Spec(
            "V_star", meaning="characteristic volume", kind="specific_volume", lower=1e-6, upper=1.0, log=True, span=0.2
        ),
        Spec(
            "T_star",
            meaning="characteristic temperature",
            kind="temperature",
            lower=100.0,
            upper=1e6,
            log=True,
            span=0.5,
        ),
        Spec(
            "c",
            meaning="a third of the external degrees of freedom",
            lower=0.01,
            upper=1e6,
            log=True,
            span=0.5,
            optional=True,
        ),
        Spec("segments", meaning="C and O atoms in the backbone", lower=1.0, optional=True),
        Spec("molar_mass", meaning="molar mass", kind="molar_mass", lower=0.0, optional=True),
    ),
    inputs=STATE,
    equation=lambda _, s: s["specific_volume"],
    guess=_guess_lattice,
    output="specific_volume",
    defaults=AMBIENT,
    prepare=lattice_state,
    extras=lambda _, s, volume: (
        {"density": 1 / volume} | {name: s[name] for name in ("hole_fraction", "expansivity", "compressibility")}
    ),
    derived=lattice_constants,
)
TAIT = Model(
    name="tait",
    family="volume",
    formula="v = (v0 + v1 t + v2 t²)(1 − C ln(1 + p/(B0 exp(−B1 t)))), t in °C",
    source="Tait",
    parameters=(
        Spec("v0", meaning="specific volume at 0 °C and zero pressure", kind="specific_volume", span=1e-3),
        Spec("v1", meaning="its slope with temperature", unit="m3/(kg K)", span=3e-6, needs=TWO_TEMPERATURES),
        Spec("v2", meaning="its curvature in temperature", unit="m3/(kg K2)", span=2e-8, needs=THREE_TEMPERATURES),
        Spec("B0", meaning="Tait's pressure at 0 °C", kind="pressure", lower=1e4, upper=1e13, log=True),
        Spec("B1", meaning="its decay with temperature", unit="1/K", span=0.01, needs=TWO_TEMPERATURES),
        Spec("C", meaning="Tait's constant", lower=0.0, upper=1.0, span=0.1, held=TAIT_CONSTANT),
    ),
    inputs=STATE,
    equation=tait,
    guess=_guess_tait,
    output="specific_volume",
    defaults=AMBIENT,
    extras=lambda _, __, volume: {"density": 1 / volume},
)
TAIT_TWO_DOMAIN = Model(
    name="tait-two-domain",
    family="volume",
    formula=(
        "v = (b1 + b2 θ)(1 − 0.0894 ln(1 + p/(b3 exp(−b4 θ)))), θ = T − b5; suffix m above T = b5 + b6 p, and below it "
        "suffix s, plus b7 exp(b8 θ − b9 p)"
    ),
    source="Tait's equation in two domains, as moulding solvers take it",
    parameters=(
        *_domain_parameters("m", "melt"),
        *_domain_parameters("s", "solid"),
        Spec("b5", meaning="transition temperature at zero pressure", kind="temperature", lower=0.0, span=50.0),
        Spec("b6", meaning="its rise with pressure", unit="K/Pa", lower=0.0, upper=1e-5, span=5e-7),
        Spec("b7", meaning="volume of melting below b5", kind="specific_volume", lower=0.0, span=2e-4, held=0.0),
        Spec("b8", meaning="its decay on cooling", unit="1/K", lower=0.0, upper=1.0, span=0.1, held=0.0),
        Spec("b9", meaning="its decay with pressure", unit="1/Pa", lower=0.0, upper=1e-6, span=5e-8, held=0.0),
    ),
    inputs=STATE,
    equation=two_domain_tait,
    output="specific_volume",
    defaults=AMBIENT,
    extras=lambda _, __, volume: {"density": 1 / volume},
)
MODELS = (SIMHA_SOMCYNSKY, TAIT, TAIT_TWO_DOMAIN)
