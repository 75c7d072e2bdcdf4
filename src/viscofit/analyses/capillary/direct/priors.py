"""What is known of the melt and of the rheometer before the readings are seen. It enters the direct fit as priors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from viscofit.analyses.capillary.input.readings import Readings
from viscofit.errors import InputError
from viscofit.grouping import group_means
from viscofit.instruments import calibration, rheometer
from viscofit.materials.melts import TYPICAL, Melt, find_melt, melts
from viscofit.models.definition import Model, Spec
from viscofit.options import Option, measure
from viscofit.quantities import label
from viscofit.readers import Table

MELT_OPTIONS = (
    Option(
        "melt",
        "text",
        f"The polymer, to correct for viscous heating and pressure: {', '.join(melts())}.",
        "PP",
        choices=tuple(melts()),
    ),
    Option("no_heating", "flag", "Take the flow in the die as isothermal.", keyword="heating"),
    measure("thermal_conductivity", "Of the melt, in place of the usual one.", "0.25W/m/K", aliases=("conductivity",)),
    measure("heat_capacity", "Of the melt, in place of the usual one.", "1920J/kg/K"),
    Option("expansivity", "number", "Volume expansivity of the melt, in 1/K.", "6e-4"),
    Option("biot", "number", "Biot number of the die's wall.", "100"),
    measure("u_die_diameter", "Standard uncertainty of each die's diameter.", "4um", quantity="die_diameter"),
    measure("u_temperature", "Standard uncertainty of each temperature.", "0.5K", quantity="temperature_difference"),
    measure("u_pressure_gain", "Standard uncertainty of the sensor's gain.", "0.3%", quantity="noise"),
    measure("u_pressure_offset", "Standard uncertainty of the sensor's zero.", "2bar", quantity="pressure"),
)
# With these three given, the heating is corrected without a melt's name.
THERMAL = ("thermal_conductivity", "density", "heat_capacity")
# The relative standard uncertainty of a value that the user gives. A lab's own conductivity is seldom better than a
# tenth, and all of them change over the temperatures and pressures in a die.
_GIVEN_SPREAD = {"thermal_conductivity": 0.1, "density": 0.03, "heat_capacity": 0.05, "expansivity": 0.1, "biot": 0.2}
# A steel or carbide die has a Biot number of about 30 to 150: this is their geometric mean, and a factor of 1.8.
_USUAL_BIOT, _BIOT_SPREAD = 70.0, 0.6
# Each stated error, with the name of its source in a budget.
ERROR_SOURCES = {
    "u_die_diameter": "die diameters",
    "u_temperature": "set temperatures",
    "u_pressure_gain": "sensor gain",
    "u_pressure_offset": "sensor offset",
}
_SPECS = {spec.name: spec for spec in rheometer.PARAMETERS}


@dataclass(frozen=True)
class Known:
    """A parameter of the instrument, with its value before the fit. It has a prior unless it is exact.

    `source` is its line in the uncertainty budget.
    """

    spec: Spec
    value: float
    source: str = ""

    @classmethod
    def roughly(cls, spec: Spec, value: float, uncertainty: float, source: str) -> "Known":
        """`uncertainty` is in the parameter's fitted form: relative where that is a logarithm."""
        if not (uncertainty > 0 and np.isfinite(value)) or (spec.log and not value):
            return cls(spec, value)
        return cls(replace(spec, optional=False, prior=(value, uncertainty), span=3 * uncertainty), value, source)


@dataclass(frozen=True)
class Knowledge:
    """`given` holds the user's own properties, and `errors` the stated standard uncertainties, all in SI."""

    melt: Melt | None = None
    heating: bool = True
    given: Mapping[str, float] = field(default_factory=dict)
    errors: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, melt: str | None, heating: bool, **values: float | None) -> "Knowledge":
        stated = {name: value for name, value in values.items() if value is not None}
        for name, value in stated.items():
            _check(name, value)
        return cls(
            None if melt is None else find_melt(melt),
            bool(heating),
            {name: float(value) for name, value in stated.items() if name not in ERROR_SOURCES},
            {name: float(value) for name, value in stated.items() if name in ERROR_SOURCES},
        )

    def with_columns(self, table: Table) -> "Knowledge":
        """The file's own properties stand before the options. A column counts by its mean."""
        means = {name: float(np.nanmean(table.get(name))) for name in THERMAL if name in table}
        return replace(self, given={**self.given, **means})

    @property
    def corrects(self) -> bool:
        """Whether the heating is to be solved for."""
        return self.heating and (self.melt is not None or all(name in self.given for name in THERMAL))

    @property
    def usual(self) -> Melt:
        return self.melt or melts()[TYPICAL]

    def kinetic_energy(self, coefficient: float | None) -> list[Known]:
        """The density, which is exact enough for this; and the coefficient, where it is not Hagenbach's."""
        if "density" not in self.given:
            return []
        other = [] if coefficient is None else [Known(_SPECS["kinetic_coefficient"], coefficient)]
        return [Known(_SPECS["density"], self.given["density"]), *other]

    def thermal(self) -> Iterator[Known]:
        """The user's values, and the melt's usual ones for the rest."""
        for name, own_spread in _GIVEN_SPREAD.items():
            if name in self.given:
                value, spread = self.given[name], own_spread
            elif name == "biot":
                value, spread = _USUAL_BIOT, _BIOT_SPREAD
            else:
                value, spread = self.usual.properties[name].value, self.usual.properties[name].spread
            spec = _SPECS[name]
            source = "the die's wall" if name == "biot" else "thermal properties"
            yield Known.roughly(spec, value, spread if spec.log else spread * value, source)

    def response(self, name: str, temperature: float) -> tuple[float, float]:
        """The usual temperature_sensitivity or pressure_coefficient, and its standard uncertainty."""
        usual = self.usual.properties[name]
        value = usual.value * (self.usual.steepening(temperature) if name == "temperature_sensitivity" else 1.0)
        return value, usual.spread * value

    def missing_responses(self, model: Model, temperature: float) -> Iterator[Known]:
        """The melt's usual response to heat and to pressure, for a model that has none of its own."""
        for quantity, name in (("temperature", "temperature_sensitivity"), ("pressure", "pressure_coefficient")):
            if quantity not in model.inputs:
                yield Known.roughly(_SPECS[name], *self.response(name, temperature), name.replace("_", " "))

    def instrument_errors(self, readings: Readings) -> Iterator[Known]:
        """Each starts at zero. They are independent from die to die, and from temperature to temperature."""

        def error(spec: Spec, option: str) -> Known:
            return Known.roughly(spec, 0.0, self.errors[option], ERROR_SOURCES[option])

        if self.errors.get("u_die_diameter"):
            dies = readings.grouped("die_diameter", "length_ratio")
            sizes = zip(group_means(dies, readings.die_diameter), group_means(dies, readings.length_ratio), strict=True)
            for number, size in enumerate(sizes, 1):
                spec, *nominal = calibration.die_specs(number)
                yield error(spec, "u_die_diameter")
                yield from map(Known, nominal, size)
        if self.errors.get("u_temperature") and readings.has_temperature:
            for number, temperature in enumerate(readings.levels["temperature"][1], 1):
                spec, set_to = calibration.temperature_specs(number)
                yield error(spec, "u_temperature")
                yield Known(set_to, temperature)
        for name in ("pressure_gain", "pressure_offset"):
            if self.errors.get(f"u_{name}"):
                yield error(_SPECS[name], f"u_{name}")


def _check(name: str, value: Any) -> None:
    if isinstance(value, str):
        raise InputError(f"{name} must be a number in SI units, not the text '{value}'.")
    # An infinite Biot number is a wall that stays at its temperature.
    if not (value >= 0 and (np.isfinite(value) or name == "biot")):
        raise InputError(f"The {label(name)} must be zero or positive, and {value:g} is not.")
    # Beyond these limits the number was surely meant in another unit.
    limits = {
        "expansivity": (2e-3, "1/K, such as 6e-4"),
        "u_pressure_gain": (0.2, "fractions, such as 0.003 for 0.3 %"),
    }
    if name in limits and value > limits[name][0]:
        raise InputError(f"{value:g} is too large for the {name.replace('_', ' ')}. It is in {limits[name][1]}.")


def middle_temperature(readings: Readings, knowledge: Knowledge) -> float:
    """Where the melt's usual responses are taken to hold."""
    return float(np.mean(readings.temperature)) if readings.has_temperature else knowledge.usual.usual_temperature
