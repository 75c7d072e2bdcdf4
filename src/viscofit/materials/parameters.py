"""Parameter values as users give them."""

from collections.abc import Mapping, Sequence

from viscofit.errors import InputError, unknown
from viscofit.models.definition import Model, Spec
from viscofit.quantities import QUANTITIES
from viscofit.units import find_unit, split_value

# Every other parameter in kelvin is a difference or a slope, to which °C must not add 273.15.
_ABSOLUTE_TEMPERATURES = ("D2", "T0", "T_ref", "T_star", "tau")


def parameter_values(given: Mapping[str, float | str] | None, models: Sequence[Model]) -> dict[str, float]:
    """SI values by the models' own names. Text may carry a unit; a bare number is SI."""
    values = {}
    for name, value in (given or {}).items():
        spec = find_spec(name, models)
        try:
            values[spec.name] = _with_unit(value, spec) if isinstance(value, str) else float(value)
        except (TypeError, InputError) as error:
            raise InputError(f"{name}: {error}") from None
    return values


def find_spec(name: str, models: Sequence[Model]) -> Spec:
    specs = {spec.name: spec for model in reversed(models) for spec in model.parameters}
    alike = [
        spec for known, spec in specs.items() if known.lower() == name.lower().replace("-", "_").replace("*", "_star")
    ]
    if name not in specs and len(alike) != 1:
        raise unknown("parameter", name, sorted(specs, key=str.lower))
    return specs.get(name) or alike[0]


def _with_unit(text: str, spec: Spec) -> float:
    number, written = split_value(text)
    if written in ("", spec.unit):
        return number
    kind = next((quantity.kind for quantity in QUANTITIES.values() if quantity.unit == spec.unit), None)
    unit = find_unit(written, kind, trusted=True) if kind else None
    if unit is None:
        raise InputError(
            f"'{written}' is not a unit of it. Give a bare number{f' in {spec.unit}' if spec.unit else ''}."
        )
    return unit.to_si(number) if spec.name in _ABSOLUTE_TEMPERATURES else number * unit.factor
