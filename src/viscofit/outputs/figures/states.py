"""The figures of volume and viscosity against temperature and pressure."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from viscofit.models.definition import Values
from viscofit.outputs.figures.sheet import COLOURS, Canvas, Sheet, columns, groups_of, legend, palette
from viscofit.outputs.sections import Rows, fit_name
from viscofit.result import Fit
from viscofit.result.fit import definition, values_of


def draw(canvas: Canvas, fits: Sequence[Fit], tables: Mapping[str, Rows]) -> Iterator[Sheet]:
    points = columns(tables["points"])
    yield _isotherms(canvas, fits[0], points)
    if densities := columns(tables.get("densities", ())):
        yield _isotherms(canvas, next(fit for fit in fits if fit.quantity == "specific_volume"), densities)
    lattice = next((fit for fit in fits if "V_star" in fit.parameters), None)
    if lattice and "hole_fraction" in points:
        yield _hole_fraction(canvas, lattice, points)
    if "ln_eta0" in points:
        yield _occupancy(
            canvas, min((fit for fit in fits if "theta" in fit.parameters), key=lambda fit: fit.model), points
        )


def _isotherms(canvas: Canvas, fit: Fit, data: Values) -> Sheet:
    viscous = fit.quantity == "viscosity"
    groups = groups_of(canvas, data, "temperature")
    caption = f"Isotherms of the {'viscosity' if viscous else 'specific volume'}, and {fit_name(fit)}."
    return canvas.fitted(
        "viscosity" if viscous else "volume", caption, fit, data, "pressure", groups, "y" if viscous else ""
    )[0]


def _hole_fraction(canvas: Canvas, fit: Fit, points: Values) -> Sheet:
    sheet, (axes,) = canvas.sheet(
        "hole-fraction", "The hole fraction along isobars; grey dots are the readings' states.", 3.8
    )
    canvas.label(axes, "temperature", "hole_fraction")
    canvas.marks(axes, points, "temperature", "hole_fraction", "#aaaaaa")
    temperature = np.linspace(points["temperature"].min(), points["temperature"].max(), 50)
    pressures = np.unique(np.quantile(points["pressure"], [0, 0.4, 0.6, 0.8, 1], method="nearest"))
    for pressure, colour in zip(pressures, COLOURS, strict=False):
        holes = definition(fit).prepared(values_of(fit), {"temperature": temperature, "pressure": pressure})[
            "hole_fraction"
        ]
        axes.plot(
            canvas.shown("temperature", temperature), holes, color=colour, label=canvas.text("pressure", pressure)
        )
    legend(axes)
    return sheet


def _occupancy(canvas: Canvas, fit: Fit, points: Values) -> Sheet:
    caption = (
        f"{fit.model}: the paper's straight line of ln η0 (η0 is not the viscosity) against Yh, and the "
        "viscoholibility."
    )
    sheet, (left, right) = canvas.sheet("occupancy", caption, 3.8, 1, 2)
    canvas.label(left, "Yh", None)
    canvas.label(right, "hole_fraction", "viscoholibility")
    groups = groups_of(canvas, points, "temperature")
    for (label, rows), colour in zip(groups, palette(len(groups)), strict=True):
        own = {key: values[rows] for key, values in points.items()}
        canvas.marks(left, own, "Yh", "ln_eta0", colour)
        canvas.marks(right, own, "hole_fraction", "viscoholibility", colour, label)
    p, ends = values_of(fit), np.array([np.nanmin(points["Yh"]), np.nanmax(points["Yh"])])
    left.plot(ends, p["ln_eta_star"] + p["alpha"] * ends, color="#333333", linewidth=1)
    left.set_ylabel("ln η0")
    legend(right)
    return sheet
