"""Which readings of a flow curve are fitted, and why the others are not."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from viscofit.analyses.common.run import Findings
from viscofit.analyses.flow.curves import FlowOptions, loadings_of
from viscofit.analyses.flow.rheometer import falling_stress, inertia_notices, torque_floor
from viscofit.errors import counted, listing
from viscofit.grouping import members
from viscofit.models.definition import Array
from viscofit.readers import Table


def screened(
    table: Table,
    state: Mapping[str, Array],
    viscosity: Array,
    procedure: FlowOptions,
    findings: Findings,
    *,
    is_steady: bool,
) -> tuple[Array, Array]:
    """The viscosities, freed of the torque's zero; and for each reading the reason to leave it out, or an empty text."""
    rate, viscosity = state["shear_rate"], np.array(viscosity, float)
    reasons, notices = np.full(len(rate), "", object), []
    loadings = members(loadings_of(state)) if is_steady else []

    if "torque" in table.columns and "min_shear_rate" not in procedure.ends_given:
        for own in loadings:
            if floor := torque_floor(rate[own], (rate * viscosity)[own], table.columns["torque"][own], table.rows[own]):
                kept = own[~floor.below]
                viscosity[kept] -= floor.zero / rate[kept]
                reasons[own[floor.below]] = "at the torque floor"
                notices.append(floor.notice)

    invalid = (reasons == "") & ~((rate > 0) & (viscosity > 0) & np.isfinite(rate * viscosity))
    if invalid.any():
        reasons[invalid], rows = "zero, negative or empty", table.rows[invalid]
        text = f"Left out as zero, negative or empty: {counted(len(rows), 'reading')} (row {listing(rows)})."
        findings.note("left-out", text, rows=rows)

    low, high = procedure.window
    outside = (reasons == "") & ((rate < low * (1 - 1e-9)) | (rate > high * (1 + 1e-9)))
    if outside.any():
        reasons[outside], rows = "outside the window", table.rows[outside]
        findings.note(
            "window", f"Left out as outside the shear-rate window: {counted(len(rows), 'reading')}.", rows=rows
        )

    for loading in loadings:
        own = loading[reasons[loading] == ""]
        stress = rate[own] * viscosity[own]
        if "time" in table.columns:
            notices += inertia_notices(table.columns["time"][own], rate[own], stress)
        for fall in falling_stress(rate[own], stress):
            is_left_out = fall.option not in procedure.ends_given
            notices.append(fall.notice(table.rows[own], is_left_out=is_left_out))
            if is_left_out:
                reasons[own[fall.readings]] = "the stress falls"
    findings.notices += [replace(notice, series=table.name) for notice in notices]
    return viscosity, reasons
