"""The viscosity's uncertainty by source, at a low, a middle and a high shear rate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from viscofit.analyses.capillary.direct.setup import DirectFit
from viscofit.fitting.propagation import propagate
from viscofit.fitting.solver import column_norms
from viscofit.models.definition import Array
from viscofit.result import Fit
from viscofit.result.fit import definition, value_at, values_of

SCATTER = "scatter of the readings"


def covariance_by_source(direct: DirectFit) -> dict[str, Array]:
    """Parts that add up to the fit's covariance.

    To first order the fit is linear in its residuals, and each prior is one of them. So with the normal matrix N, the
    rows P of a source contribute the share N⁻¹ PᵀP of the covariance; the readings have the rest.
    """
    estimate = direct.working
    if estimate.covariance is None:
        return {}
    if estimate.prior_jacobian is None:
        return {SCATTER: estimate.covariance}
    whole = np.vstack([estimate.jacobian, estimate.prior_jacobian])
    norms = column_norms(whole)
    specs = map(estimate.problem.model.spec, estimate.names)
    sizes = np.array([estimate.values[spec.name] if spec.log else 1.0 for spec in specs])
    gains = np.linalg.pinv(whole / norms, rcond=1e-9) * (sizes / norms)[:, None]
    # The covariance is gains·gainsᵀ times the readings' variance, which may since have been widened.
    gains *= np.sqrt(np.median(np.diag(estimate.covariance) / np.sum(gains**2, axis=1)))
    sources = np.array([SCATTER] * len(estimate.jacobian) + [direct.sources[p.name] for p in estimate.problem.priors])
    return {str(name): gains[:, sources == name] @ gains[:, sources == name].T for name in dict.fromkeys(sources)}


def budget_rows(
    fit: Fit, names: list[str], parts: Mapping[str, Array], relative: Mapping[str, float | None]
) -> list[dict[str, Any]]:
    """At the middle temperature and the lowest pressure, largest source first.

    `parts` are covariances over `names`. `relative` holds the sources that are a share of the viscosity itself; None
    marks one that was not stated.
    """
    model, values = definition(fit), values_of(fit)
    own = [index for index, name in enumerate(names) if name in model.names]
    if not (own and parts):
        return []
    lowest, highest = fit.range["shear_rate"]
    rates = np.geomspace(lowest, highest, 3)
    temperature = float(np.mean(fit.range["temperature"])) if "temperature" in fit.range else np.nan
    state = {"shear_rate": rates, "temperature": temperature, "pressure": fit.range["pressure"][0]}
    viscosity = value_at(fit, state)
    spreads = {
        source: propagate(
            lambda p: model.evaluate(p, state), model, values, [names[i] for i in own], part[np.ix_(own, own)]
        )
        for source, part in parts.items()
    }
    spreads |= {
        source: viscosity * (np.nan if share is None else share) for source, share in relative.items() if share != 0
    }
    total = np.nansum(np.square(list(spreads.values())), axis=0)
    rows = []
    for index, rate in enumerate(rates):
        for source in sorted(spreads, key=lambda source: -np.nan_to_num(spreads[source][index], nan=-1.0)):
            spread = spreads[source][index]
            rows.append(
                {
                    "temperature": temperature,
                    "shear_rate": rate,
                    "source": source,
                    "u_viscosity": spread,
                    "relative_uncertainty": spread / viscosity[index],
                    "share": spread**2 / total[index],
                }
            )
    return rows
