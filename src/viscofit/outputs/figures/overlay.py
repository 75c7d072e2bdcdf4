"""The best fits of several results in one plot, to compare lots."""

from collections.abc import Mapping, Sequence

import numpy as np

from viscofit.outputs.figures.sheet import Canvas, Sheet, legend, literal, palette
from viscofit.result import Fit
from viscofit.result.fit import definition, value_at

_AXES = {
    "capillary": ("shear_rate", "xy"),
    "flow": ("shear_rate", "xy"),
    "temperature": ("temperature", "y"),
    "pressure": ("pressure", "y"),
    "pvt": ("pressure", ""),
    "rise": ("time", ""),
}


def overlay(analysis: str, fits: Sequence[tuple[str, Fit]], units: Mapping[str, str]) -> list[Sheet]:
    """One sheet for each quantity. All curves are at one state: the median of the fits' mid-ranges."""
    canvas, (x, log) = Canvas(None, units), _AXES[analysis]
    sheets: list[Sheet] = []
    for quantity in dict.fromkeys(fit.quantity for _, fit in fits):
        own = [(name, fit) for name, fit in fits if fit.quantity == quantity]
        inputs = {name for _, fit in own for name in definition(fit).inputs} - {x}
        middles = {name: [np.mean(fit.range[name]) for _, fit in own if name in fit.range] for name in sorted(inputs)}
        state = {
            name: float(np.median(values))
            for name, values in middles.items()
            if values and (name != "pressure" or x != "shear_rate")
        }
        at = " at " + ", ".join(canvas.text(name, value) for name, value in state.items()) if state else ""
        caption = f"The best fit of each file and series{at}. Dashed: that is outside its range."
        sheet, (axes,) = canvas.sheet(f"overlay-{len(sheets) + 1}" if sheets else "overlay", caption, 5.0)
        canvas.label(axes, x, quantity, log)
        for (name, fit), colour in zip(own, palette(len(own)), strict=True):
            across = (np.geomspace if "x" in log else np.linspace)(fit.range[x][0], fit.range[x][1], 60)
            inside = all(
                fit.range[key][0] - 1e-3 * value <= value <= fit.range[key][1] * 1.001
                for key, value in state.items()
                if key in fit.range
            )
            value = value_at(fit, {**definition(fit).defaults, **state, x: across})
            axes.plot(
                canvas.shown(x, across),
                canvas.shown(quantity, value),
                "-" if inside else "--",
                color=colour,
                linewidth=1.2,
                label=literal(name),
            )
        legend(axes)
        sheets.append(sheet)
    return sheets
