"""What a model is: an equation, its parameters, and a way to start a fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Parameters and states are floats or arrays, and broadcast against each other.
Values = Mapping[str, Any]
Equation = Callable[[Values, Values], Any]
FromData = float | Callable[[Values, Array], float]
Guess = Callable[[Values, Array, Values], Sequence[Values]]


@dataclass(frozen=True)
class Spec:
    """One parameter.

    A `log` parameter is fitted as its logarithm. `span` is the standard uncertainty, in the fitted form, beyond which
    the data have not determined the parameter; it also scales the solver's steps. A parameter with `held` stays at
    that value unless the user frees it. An `optional` one is never fitted and may be absent. Bounds, `span` and `held`
    may be functions of the states and the observed values.
    """

    name: str
    unit: str = ""
    lower: FromData = -inf
    upper: FromData = inf
    log: bool = False
    span: FromData = 1.5
    held: FromData | None = None
    optional: bool = False


@dataclass(frozen=True)
class Model:
    """One definition is enough to fit, compare, predict, plot, list and export a model.

    `equation(parameters, state)` may use arithmetic and NumPy's element-wise functions only: the exports trace it.
    `guess(state, observed, fixed)` gives one or more sets of starting values.
    """

    name: str
    family: str
    formula: str
    source: str
    parameters: tuple[Spec, ...]
    inputs: tuple[str, ...]
    equation: Equation
    guess: Guess | None = None
    output: str = "viscosity"
    # Inputs that may be left out, with the value then assumed.
    defaults: Mapping[str, float] = field(default_factory=dict)
    # For a flow model that depends on temperature or pressure: η(γ) = a·master(a·γ), with a = shift(T, p).
    shift: Equation | None = None
    master: Callable[[Values, Any], Any] | None = None
    # The temperature at and below which the model does not exist, and its name.
    floor: tuple[str, Callable[[Values], Any]] | None = None
    # Adds to the state what the equation needs and only optional parameters decide, such as the hole fraction.
    prepare: Callable[[Values, Values], Values] | None = None
    # Further quantities that a prediction gives, from the parameters, the prepared state and the output.
    extras: Callable[[Values, Values, Any], Values] | None = None
    # Constants that follow from the parameters: name → (value, unit).
    derived: Callable[[Values], Mapping[str, tuple[Any, str]]] | None = None

    def spec(self, name: str) -> Spec:
        return next(spec for spec in self.parameters if spec.name == name)

    @property
    def names(self) -> list[str]:
        return [spec.name for spec in self.parameters]

    def prepared(self, parameters: Values, state: Values) -> Values:
        return {**state, **self.prepare(parameters, state)} if self.prepare else state

    def evaluate(self, parameters: Values, state: Values, *, prepared: bool = False) -> Array:
        """The output, NaN where the model does not exist."""
        with np.errstate(all="ignore"):
            value = self.equation(parameters, state if prepared else self.prepared(parameters, state))
            if self.floor:
                value = np.where(state["temperature"] > self.floor[1](parameters), value, np.nan)
        return np.asarray(value)


def regress(target: Array, *columns: Any) -> tuple[Array, float]:
    """Linear least squares for starting values: the coefficients and the sum of squared residuals."""
    design = np.empty((len(target), len(columns)))
    for index, column in enumerate(columns):
        design[:, index] = column
    if not (np.isfinite(design).all() and np.isfinite(target).all()):
        return np.zeros(len(columns)), inf
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1.0
    coefficients = np.linalg.lstsq(design / norms, target, rcond=None)[0] / norms
    return coefficients, float(np.sum((design @ coefficients - target) ** 2))


def coldest(state: Values, _: Array) -> float:
    """The upper bound of a temperature at which a model diverges."""
    return float(np.min(state["temperature"])) - 0.01


def middle_temperature(state: Values, _: Array) -> float:
    """A reference temperature: the whole degree Celsius nearest the middle of the data, or the only one."""
    low, high = float(np.min(state["temperature"])), float(np.max(state["temperature"]))
    return low if low == high else round((low + high) / 2 - 273.15) + 273.15
