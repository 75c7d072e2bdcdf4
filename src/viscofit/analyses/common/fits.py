"""From the engine's estimate to a Result's fit, with its errors and its warnings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from viscofit.analyses.common.choices import Choices
from viscofit.analyses.common.run import Findings
from viscofit.catalogue import model_giving
from viscofit.errors import AnalysisError, listing
from viscofit.fitting.comparison import relative_errors, systematic_part
from viscofit.fitting.problem import Estimate
from viscofit.models.definition import Array, Model, Spec, Values
from viscofit.notices import Notice, remedy
from viscofit.quantities import label
from viscofit.result import Band, Fit, Instrument, Parameter
from viscofit.result.fit import model_constants

# Viscometers repeat to a few per cent, so a mean error above this is the model's.
POOR_FIT = 0.05
# A systematic deviation below this widens the band, but is not worth a warning.
_NOTABLE_MISFIT = 0.01
# Normal noise has a mean error of 0.8 standard uncertainties; twice that is no longer chance.
_POOR_OVER_STATED = 1.6


def ranges(state: Values) -> dict[str, tuple[float, float]]:
    return {name: (float(np.min(values)), float(np.max(values))) for name, values in state.items()}


def build_fit(
    estimate: Estimate,
    choices: Choices,
    *,
    series: str | None,
    valid: Mapping[str, Any],
    statistics: Mapping[str, Any],
    method: str = "least-squares",
    notices: Sequence[Notice] = (),
    quantity: str | None = None,
    instrument: str | None = None,
) -> Fit:
    """`quantity` is what the material gives, where the estimate is of an `instrument`'s readings."""
    fitted = estimate.problem.model
    model = model_giving(fitted.name, quantity or fitted.output)
    unknowable = [
        spec
        for spec in model.parameters
        if spec.essential and estimate.status.get(spec.name) == "fixed" and spec.name not in choices.fix
    ]
    if unknowable:
        estimate = replace(estimate, status=estimate.status | {spec.name: "undetermined" for spec in unknowable})
    parameters = _parameters(estimate, model.parameters)
    apparatus = None
    if instrument:
        own = _parameters(estimate, [spec for spec in fitted.parameters if spec.name not in model.names])
        apparatus = Instrument(name=instrument, parameters=own, covariance=_covariance(estimate, fitted.names))
    fit = Fit(
        series=series,
        model=model.name,
        method=method,
        quantity=model.output,
        parameters=parameters,
        covariance=_covariance(estimate, model.names),
        band=Band(degrees_of_freedom=estimate.degrees_of_freedom, misfit=statistics.get("misfit", 0.0)),
        instrument=apparatus,
        statistics={"points": len(estimate.predicted), "degrees_of_freedom": estimate.degrees_of_freedom, **statistics},
        range=valid,
        warnings=(*notices, *map(_unknowable, unknowable), *_parameter_notices(estimate, model, parameters, choices)),
    )
    return replace(fit, derived=model_constants(fit)) if model.derived else fit


def _covariance(estimate: Estimate, wanted: Sequence[str]) -> dict[str, Any] | None:
    kept = [index for index, name in enumerate(estimate.names) if name in wanted]
    if estimate.covariance is None or not kept:
        return None
    matrix = estimate.covariance[np.ix_(kept, kept)]
    return {"names": [estimate.names[index] for index in kept], "matrix": matrix} if np.isfinite(matrix).all() else None


def _parameters(estimate: Estimate, specs: Iterable[Spec]) -> dict[str, Parameter]:
    return {
        spec.name: Parameter(
            estimate.values[spec.name], estimate.uncertainty(spec.name), spec.unit, estimate.status[spec.name]
        )
        for spec in specs
        if spec.name in estimate.values
    }


def _unknowable(spec: Spec) -> Notice:
    assert spec.needs
    return Notice(
        "undetermined",
        f"One {label(spec.needs.quantity)} cannot give {spec.name}: it is set to 0. Measure at a second, or fix it at "
        "a known value.",
    )


def _parameter_notices(
    estimate: Estimate, model: Model, parameters: Mapping[str, Parameter], choices: Choices
) -> list[Notice]:
    def having(status: str) -> list[str]:
        return [
            name
            for name, p in parameters.items()
            if p.status == status and not estimate.problem.model.spec(name).optional
        ]

    def stated(names: list[str]) -> str:
        return listing(f"{name} = {parameters[name].value:g} {parameters[name].unit}".strip() for name in names)

    notices = []
    if held := [name for name in having("fixed") if name not in choices.fix and not model.spec(name).is_reference]:
        notices.append(
            Notice("fixed", f"Held, not fitted: {stated(held)}.", remedy("Change that with {} or {}.", "fix", "free"))
        )
    if bounded := having("at-bound"):
        if set(bounded) <= set(estimate.names):
            effect = "The uncertainties allow for other values."
        else:
            effect = "The other uncertainties take that value as exact."
        notices.append(Notice("at-bound", f"At a bound in {model.name}: {stated(bounded)}. {effect}"))
    if loose := having("undetermined"):
        message = (
            f"The data cannot determine {listing(loose)} of {model.name}. Use the curve only within the measured "
            "range; widen that range, fix a parameter or choose a simpler model."
        )
        notices.append(Notice("undetermined", message))
    if estimate.covariance is None and estimate.names:
        message = (
            "There are no more points than parameters: the curve passes through them, and its uncertainty is unknown."
        )
        notices.append(Notice("uncertainty-unknown", message))
    if not estimate.converged:
        message = f"The fit of {model.name} did not converge. Fix a parameter, or choose another model."
        notices.append(Notice("not-converged", message))
    return notices


def goodness_of_fit(
    estimate: Estimate, orders: Sequence[Array], counted: Array | None = None
) -> tuple[dict[str, Any], list[Notice]]:
    """The errors of a fit to a positive quantity, and its misfit.

    Each of `orders` lines up neighbouring readings. Readings that are not `counted` are outliers, and enter nothing.
    """
    problem = estimate.problem
    counted = np.ones(len(problem.observed), bool) if counted is None else counted
    statistics: dict[str, Any] = relative_errors(estimate.predicted[counted], problem.observed[counted])
    log_errors = np.log(np.where(estimate.predicted > 0, problem.observed / estimate.predicted, np.e))
    lines = [order[counted[order]] for order in orders]
    misfit = max(
        systematic_part(log_errors[line], None if problem.sigma is None else problem.sigma[line]) for line in lines
    )
    statistics["misfit"] = misfit
    mean, largest = statistics["mean_relative_error"], statistics["max_relative_error"]
    text = (
        f"{problem.model.name} misses the {label(problem.model.output)} by {100 * mean:.1f} % on average and "
        f"{100 * largest:.1f} % at most."
    )
    if misfit:
        text += f" The deviations are systematic, so its band is widened by {100 * misfit:.2g} %."
    # Readings that are stated to be rough may lie far off a model that is right.
    expected = np.mean(problem.sigma[counted]) if problem.sigma is not None and problem.stated else 0.0
    if mean > max(POOR_FIT, _POOR_OVER_STATED * expected):
        return statistics, [Notice("poor-fit", f"The fit is poor: {text}")]
    return statistics, [Notice("misfit", text)] if misfit > _NOTABLE_MISFIT else []


def try_each(models: Sequence[Model], work: Callable[[Model], Fit], findings: Findings) -> list[Fit]:
    """The fits that succeed. A model that cannot be fitted is noted, unless none can."""
    fits, refusals = [], []
    for model in models:
        try:
            fits.append(work(model))
        except AnalysisError as refusal:
            refusals.append((model.name, refusal))
    report_refusals(refusals, findings, any_fitted=bool(fits))
    return fits


def report_refusals(
    refusals: Sequence[tuple[str | None, AnalysisError]], findings: Findings, *, any_fitted: bool
) -> None:
    """Note what could not be fitted, with the first reason; raise that reason where nothing could."""
    if not any_fitted:
        raise refusals[0][1]
    if refusals:
        findings.note(
            "not-fitted",
            f"Not fitted: {listing(name for name, _ in refusals)}. {refusals[0][1].text}",
            refusals[0][1].remedy,
        )


def untested(estimate: Estimate, distinct: int, needed: int, what: str) -> list[Notice]:
    """Repeats give a narrow band even where the law has just enough settings to pass through them all."""
    if distinct > needed or distinct < 2 or estimate.covariance is None:
        return []
    message = (
        f"{distinct} {what} cannot test the shape of {estimate.problem.model.name}. Between them it may be off by far "
        "more than its band."
    )
    return [Notice("untested", message)]
