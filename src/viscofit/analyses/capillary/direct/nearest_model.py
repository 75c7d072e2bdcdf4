"""The model that solvers take, fitted to the curve that a freer law has found.

No real melt is exactly Cross. Fitted through the heated die, a wrong shape leaks into the pressure dependence and the
heating. So the freer law decides those, and the named model is then the nearest to its curve.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from viscofit.fitting.engine import fit
from viscofit.fitting.problem import Estimate, Problem
from viscofit.fitting.propagation import gradient
from viscofit.fitting.solver import column_norms
from viscofit.models.definition import Array, Model, Values


@dataclass(frozen=True)
class Card:
    """`misfit` and `worst` are the root mean square and the largest relative distance from the freer curve.

    `carry` takes a covariance over the freer fit's parameters to one over this estimate's.
    """

    estimate: Estimate
    misfit: float
    worst: float
    carry: Callable[[Array], Array]


def nearest(model: Model, law: Model, found: Estimate, states: Values, kept: set[str]) -> Card:
    """`model` fitted to the curve of `law` at these states, by least squares on the relative distance.

    `found` is the fit of `law` through the instrument. Its parameters in `kept` carry over as they are, as do the
    instrument's and those that were held.
    """
    curve = law.evaluate(found.values, states)
    refitted = [name for name in model.names if found.status[name] != "fixed" and name not in kept]
    held = {name: found.values[name] for name in model.names if name not in refitted}
    own = fit(
        Problem(model, states, curve, held), [found.values, *(model.guess(states, curve, held) if model.guess else ())]
    )
    values = {name: value for name, value in found.values.items() if name in model.names or name not in law.names}
    values |= own.values
    status = {name: found.status[name] for name in values}
    for name in refitted:
        if "at-bound" in (own.status[name], status[name]):
            status[name] = own.status[name]
    carried = [name for name in found.names if name in values and name not in refitted]
    names = [*own.names, *carried]

    def log_slopes(of: Model, at: Values, by: list[str]) -> Array:
        """∂ln η by each of these parameters, as columns. The instrument's have none."""
        inside = [name for name in by if name in of.names]
        slopes = np.zeros((len(curve), len(by)))
        if inside:
            steps = np.diag(np.square([at[name] or found.problem.resolve(of.spec(name).span) for name in inside]))
            rows = gradient(lambda p: of.evaluate(p, states), of, at, inside, steps) / of.evaluate(at, states)
            slopes[:, [by.index(name) for name in inside]] = rows.T
        return slopes

    # Had the freer fit come out otherwise, the refitted parameters would have followed its curve.
    unchanged = np.eye(len(found.names))[[found.names.index(name) for name in carried]]
    moved = log_slopes(law, found.values, found.names) - log_slopes(model, values, carried) @ unchanged
    following = log_slopes(model, values, own.names)
    norms = column_norms(following)
    response = np.vstack([np.linalg.lstsq(following / norms, moved, rcond=1e-9)[0] / norms[:, None], unchanged])

    def carry(covariance: Array) -> Array:
        joint = response @ covariance @ response.T
        return (joint + joint.T) / 2

    through = found.problem.model
    instrument = [spec for spec in through.parameters if spec.name not in law.names]
    problem = replace(
        found.problem, model=replace(through, name=model.name, parameters=(*model.parameters, *instrument))
    )
    covariance = None if found.covariance is None else carry(found.covariance)
    estimate = replace(found, problem=problem, values=values, status=status, names=names, covariance=covariance)
    return Card(estimate, float(np.sqrt(np.mean(own.residuals**2))), float(np.max(np.abs(own.residuals))), carry)
