"""The free-form flow curve: Carreau-Yasuda-WLF with a smooth departure, for a melt that follows no law exactly.

It has more parameters than readings can determine, and is fitted only with its priors. The departure is a function of
the stress, so the curves of all temperatures and pressures still superpose.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from viscofit.models.definition import REFERENCE_TEMPERATURE, Floor, Model, Spec, Values
from viscofit.models.departures import Departure
from viscofit.models.shifted import MODELS as SHIFTED

LAW = next(model for model in SHIFTED if model.name == "carreau-yasuda-wlf")
# The model that moulding solvers take. A fit of the free-form curve has the nearest one beside it.
CARD = next(model for model in SHIFTED if model.name == "cross-wlf")
# The bumps cover the stresses at which entangled melts thin, up to where they fracture. Only short chains bear more,
# and those follow the law. Each bump is about as wide as the narrowest bend of a measured curve.
SHAPE = Departure(name="z", of="the curve", count=8, lowest=400.0, width=0.9, spread=0.075)
# WLF's constants are universal only near the glass transition. Far above it a melt follows Arrhenius, for which this is
# 0.4 to 0.8.
_CURVATURE = Spec(
    "k",
    meaning="how the shift bends with temperature, over how WLF's does",
    lower=0.05,
    upper=2.0,
    log=True,
    prior=(1.0, 0.4),
)
# A measured pressure coefficient falls with temperature about as WLF's does, or hardly at all.
_FADING = Spec(
    "m", meaning="how the effect of pressure fades with temperature; 1 in WLF's law", span=3.0, prior=(1.0, 0.5)
)


def _above_pole(p: Values) -> Any:
    return p["A2"] + p["T_ref"] - p["D2"]


def _zero_shear_viscosity(p: Values, s: Values) -> Any:
    """WLF's law, written about T_ref. It keeps that law's value and slopes there, whatever k and m."""
    warmer = (s["temperature"] - p["T_ref"]) / _above_pole(p)
    bend = 1 + p["k"] * warmer
    by_heat = p["T_ref"] - p["D2"] + p["A2"] * warmer / bend
    by_pressure = p["D3"] * s["pressure"] * bend ** -p["m"]
    return p["D1"] * np.exp(p["A1"] / _above_pole(p) * (by_pressure - by_heat))


def _master(p: Values, rate: Any) -> Any:
    """The departure is taken at the law's own stress, so the curve rises wherever the law does and δ′ is above −1."""
    # The floor lets a rate of zero through the logarithm.
    log_rate = np.log(np.maximum(rate, 1e-300))
    log_law = (p["n"] - 1) / p["a"] * np.log1p(np.exp(p["a"] * (log_rate - np.log(p["tau_star"]))))
    return np.exp(log_law + SHAPE.at(p, log_rate + log_law))


def _viscosity(p: Values, s: Values) -> Any:
    plateau = _zero_shear_viscosity(p, s)
    return plateau * _master(p, plateau * s["shear_rate"])


FREE_FORM = Model(
    name="free-form",
    family="free-form",
    formula=(
        "η = η0 exp(δ) / (1 + (η0 γ/tau_star)^a)^((1−n)/a), η0 by WLF's law, bent by k and m; "
        "δ is the sum of the departures z at that stress"
    ),
    source="Carreau-Yasuda-WLF with a model discrepancy after Kennedy and O'Hagan (2001)",
    parameters=(*LAW.parameters, replace(REFERENCE_TEMPERATURE, lower=1.0), _CURVATURE, _FADING, *SHAPE.parameters),
    inputs=LAW.inputs,
    equation=_viscosity,
    defaults=LAW.defaults,
    shift=_zero_shear_viscosity,
    master=_master,
    floor=Floor("the pole of its shift", lambda p: p["T_ref"] - _above_pole(p) / p["k"]),
)
MODELS = (FREE_FORM,)
