"""What decides the heating in a die; and the response to heat and pressure of a model that has none of its own."""

from typing import Any

import numpy as np

from viscofit.instruments.effect import Effect, shifted_by
from viscofit.models.definition import Spec, Values

# The density is the kinetic energy's parameter.
HEATING = Effect(
    name="viscous heating",
    reach="grade",
    parameters=(
        Spec(
            "thermal_conductivity",
            meaning="thermal conductivity of the melt",
            kind="conductivity",
            lower=1e-4,
            log=True,
            optional=True,
        ),
        Spec(
            "heat_capacity",
            meaning="specific heat capacity of the melt",
            kind="heat_capacity",
            lower=1.0,
            log=True,
            optional=True,
        ),
        Spec(
            "expansivity",
            meaning="volume expansivity of the melt",
            unit="1/K",
            lower=0.0,
            upper=2e-3,
            span=1e-3,
            optional=True,
        ),
        Spec("biot", meaning="Biot number of the die's wall", lower=0.0, log=True, optional=True),
    ),
)
NAMES = tuple(spec.name for spec in HEATING.parameters)


def _by_temperature(p: Values, s: Values) -> Any:
    rise = s["temperature"] - s["set_temperature"] if "set_temperature" in s else 0.0
    return np.exp(-p["temperature_sensitivity"] * rise)


TEMPERATURE_SENSITIVITY = Effect(
    name="temperature sensitivity",
    reach="grade",
    parameters=(
        Spec(
            "temperature_sensitivity",
            meaning="−∂ln η0/∂T, for a model without temperature",
            unit="1/K",
            lower=0.0,
            span=0.05,
            optional=True,
        ),
    ),
    material=shifted_by(_by_temperature, "temperature"),
)
PRESSURE_COEFFICIENT = Effect(
    name="pressure coefficient",
    reach="grade",
    parameters=(
        Spec(
            "pressure_coefficient",
            meaning="∂ln η0/∂p, for a model without pressure",
            unit="1/Pa",
            lower=0.0,
            span=5e-8,
            optional=True,
        ),
    ),
    material=shifted_by(lambda p, s: np.exp(p["pressure_coefficient"] * s["pressure"]), "pressure"),
)
