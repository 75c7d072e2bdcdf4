"""The figures of flow curves, temperature laws and capillary rise."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from viscofit.models.definition import Values
from viscofit.outputs.figures.sheet import COLOURS, Canvas, Sheet, columns, groups_of, legend, literal, palette
from viscofit.outputs.sections import Rows, fit_name
from viscofit.result import Fit
from viscofit.result.fit import definition, value_at, values_of


def rivals(canvas: Canvas, fits: Sequence[Fit], data: Values, x: str, axes: Axes) -> None:
    """Every fit's deviation from the readings, on a scale that is linear within 1 % and logarithmic beyond."""
    order = np.argsort(data[x])
    for fit, colour in zip(fits, palette(len(fits)), strict=True):
        deviation = 100 * (value_at(fit, data) / data[fit.quantity] - 1)
        axes.plot(
            canvas.shown(x, data[x][order]),
            deviation[order],
            ".-",
            color=colour,
            linewidth=1,
            markersize=3,
            label=fit_name(fit),
        )
    axes.set_yscale("symlog", linthresh=1)
    low, high = axes.get_ylim()
    ticks = [0, *(sign * size for sign in (-1, 1) for size in (1, 3, 10, 30, 100, 1000))]
    axes.set_yticks([tick for tick in ticks if low <= tick <= high])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel("model's error [%]")


def draw_flow(canvas: Canvas, fits: Sequence[Fit], tables: Mapping[str, Rows]) -> Iterator[Sheet]:
    if not (points := columns(tables.get("points", ()))):
        return
    best = fits[0]
    points.setdefault("pressure", np.zeros(len(points["viscosity"])))
    groups = (
        groups_of(canvas, points, "temperature", "pressure") if "temperature" in points else groups_of(canvas, points)
    )
    sheet, top = canvas.fitted(
        "viscosity", f"The readings and {fit_name(best)}.", best, points, "shear_rate", groups, "xy"
    )
    if left := columns(tables.get("left_out", ())):
        rate, viscosity = canvas.shown("shear_rate", left["shear_rate"]), canvas.shown("viscosity", left["viscosity"])
        visible, sunk = (rate > 0) & (viscosity > 0), (rate > 0) & ~(viscosity > 0)
        top.plot(rate[visible], viscosity[visible], "x", color="#777777", label="left out" if visible.any() else None)
        top.plot(
            rate[sunk],
            np.full(sunk.sum(), 0.03),
            "v",
            color="#777777",
            transform=top.get_xaxis_transform(),
            label="left out: not positive" if sunk.any() else None,
        )
        legend(top)
    yield sheet
    model = definition(best)
    if model.shift and model.master:
        yield _master_curve(canvas, best, points, groups)
    elif len(fits) > 1:
        sheet, (axes,) = canvas.sheet("models", "How far each model lies from the readings.", 3.6, right=0.8)
        canvas.label(axes, "shear_rate", None, "x")
        rivals(canvas, fits, points, "shear_rate", axes)
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1.01, 1))
        yield sheet


def _master_curve(canvas: Canvas, fit: Fit, points: Values, groups: Sequence[tuple[str, np.ndarray]]) -> Sheet:
    shift, values = definition(fit).shift, values_of(fit)
    assert shift
    label, middle = groups[len(groups) // 2]
    reference = {name: points[name][middle].mean() for name in ("temperature", "pressure")}
    factor = shift(values, points) / shift(values, reference)
    rate, viscosity = points["shear_rate"] * factor, points["viscosity"] / factor
    sheet, (axes,) = canvas.sheet(
        "master-curve", f"Master curve: all readings shifted to {label} by the fitted factor."
    )
    canvas.label(axes, "shear_rate", "viscosity", "xy")
    for (name, rows), colour in zip(groups, palette(len(groups)), strict=True):
        canvas.marks(
            axes, {"shear_rate": rate[rows], "viscosity": viscosity[rows]}, "shear_rate", "viscosity", colour, name
        )
    canvas.band(
        axes,
        fit,
        {**reference, "shear_rate": np.geomspace(rate.min(), rate.max(), 120)},
        "shear_rate",
        "#333333",
        fit.model,
    )
    legend(axes)
    return sheet


def draw_temperature(canvas: Canvas, fits: Sequence[Fit], tables: Mapping[str, Rows]) -> Iterator[Sheet]:
    best, points = fits[0], columns(tables["points"])
    groups = groups_of(canvas, points, "nominal_viscosity")
    yield canvas.fitted("viscosity", f"The readings and {fit_name(best)}.", best, points, "temperature", groups, "y")[0]
    if len(fits) > 1 and len(groups) == 1:
        yield _extrapolated(canvas, fits, points)
    if "tau_scan" in tables:
        yield _algorithm1(
            canvas,
            columns(tables["cumulative"]),
            columns(tables["tau_scan"]),
            next(f for f in fits if f.method == "algorithm1"),
        )


def _extrapolated(canvas: Canvas, fits: Sequence[Fit], points: Values) -> Sheet:
    caption = (
        "Left: how far each model lies from the readings. Right: the models beyond the readings (shaded), over "
        "the best."
    )
    sheet, (left, right) = canvas.sheet("models", caption, 4.4, 1, 2, top=0.84)
    canvas.label(left, "temperature", None)
    canvas.label(right, "temperature", None, "y")
    right.set(ylim=(1 / 3, 3), ylabel=f"ratio to {fits[0].model}")
    rivals(canvas, fits, points, "temperature", left)
    low, high = fits[0].range["temperature"]
    state = {"temperature": np.linspace(max(low - 40, 1.0), high + 40, 300)}
    for fit, colour in zip(fits, palette(len(fits)), strict=True):
        ratio = value_at(fit, state) / value_at(fits[0], state)
        right.plot(
            canvas.shown("temperature", state["temperature"]),
            np.where(ratio > 0, ratio, np.nan),
            color=colour,
            linewidth=1.2,
        )
    right.axvspan(*canvas.shown("temperature", np.array([low, high])), color="#888888", alpha=0.12, linewidth=0)
    sheet.figure.legend(loc="upper center", ncols=5, fontsize=8, frameon=False)
    return sheet


def _algorithm1(canvas: Canvas, cumulative: Values, scan: Values, fit: Fit) -> Sheet:
    caption = (
        "Algorithm 1: the cumulative curve with its Weibull distribution, and S and R against τ with the τ chosen."
    )
    sheet, axes = canvas.sheet("algorithm1", caption, 3.2, 1, 3, wspace=0.5)
    p = values_of(fit)
    temperature = np.linspace(cumulative["temperature"][0], cumulative["temperature"][-1], 100)
    canvas.label(axes[0], "temperature", "F")
    canvas.marks(axes[0], cumulative, "temperature", "F", COLOURS[0])
    axes[0].plot(
        canvas.shown("temperature", temperature),
        -np.expm1(-(((temperature - p["tau"]) / p["alpha"]) ** p["beta"])),
        color=COLOURS[1],
    )
    for each, name in zip(axes[1:], "SR", strict=True):
        canvas.label(each, "tau", name)
        each.plot(canvas.shown("tau", scan["tau"]), scan[name], color=COLOURS[0])
        each.axvline(canvas.shown("tau", p["tau"]), color=COLOURS[1], linewidth=1)
        each.ticklabel_format(useOffset=False)
    axes[1].set_ylabel(literal(f"S [{fit.parameters['B'].unit}]"))
    return sheet


def draw_rise(canvas: Canvas, fits: Sequence[Fit], tables: Mapping[str, Rows]) -> Iterator[Sheet]:
    best, points = fits[0], columns(tables["points"])
    groups = [("readings", np.arange(len(points["time"])))]
    sheet, top = canvas.fitted(
        "rise",
        "The readings, the rise law, and its early limit by Lucas and Washburn.",
        best,
        points,
        "time",
        groups,
        "",
    )
    p = values_of(best)
    reach = min(1.1 * points["distance"].max() / p["final_height"], 1.1)
    fraction = np.linspace(0, reach, 100)
    time = p["start_time"] + fraction**2 / (2 * p["kappa"])
    top.plot(
        canvas.shown("time", time),
        canvas.shown("distance", fraction * p["final_height"]),
        "--",
        color=COLOURS[1],
        label="Lucas-Washburn",
    )
    if reach > 0.7:
        top.axhline(canvas.shown("distance", p["final_height"]), color="#555555", linestyle=":", label="final height")
    legend(top)
    yield sheet
