"""How often the bands hold: measured readings that were left out, and simulated rises with an extra length."""

import csv
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path

import numpy as np
from timing import report

import viscofit as vf
from viscofit.readers import read
from viscofit.result.fit import value_at
from viscofit.result.prediction import STATE_NAMES, curve

SHARED = Path(__file__).parent.parent.parent / "shared" / "data"
COLUMNS = {
    "temperature [K]": ("temperature", 1.0),
    "pressure [MPa]": ("pressure", 1e6),
    "shear rate [1/s]": ("shear_rate", 1.0),
    "angular frequency [rad/s]": ("shear_rate", 1.0),
    "shear stress [Pa]": ("shear_stress", 1.0),
    "viscosity [Pa s]": ("viscosity", 1.0),
    "complex viscosity [Pa s]": ("viscosity", 1.0),
    "density [kg/m3]": ("density", 1.0),
}
EXPORTS = ("rheocompass_11_tests.csv", "rheoplus.xlsx", "trios.xls")
# The part of a range that is left out, from and to; or every fourth setting inside it.
LOWEST, MIDDLE, HIGHEST, SCATTERED = (0.0, 0.25), (0.375, 0.625), (0.75, 1.0), None
# Each with the least share that the bands of sound fits must hold, in %.
LEFT_OUT = {"every fourth": (SCATTERED, 90), "middle": (MIDDLE, 90), "lowest": (LOWEST, 85), "highest": (HIGHEST, 85)}
# The median half-widths inside the range, in %, before the bands had groups and freedom. They may grow by a third.
EARLIER_WIDTHS = {
    ("silicates", "temperature"): (16.16, 14.43),
    ("ionic liquids", "temperature"): (0.87, 1.05),
    ("liquids under pressure", "temperature"): (2.44, 4.64),
    ("liquids under pressure", "pressure"): (2.94, 3.05),
    ("densities", "temperature"): (),
    ("densities", "pressure"): (),
    ("melts", "shear_rate"): (6.18, 13.22),
    ("pastes", "shear_rate"): (8.52, 6.96),
    ("rheometer exports", "shear_rate"): (19.32, 22.07),
}


def measured_series(name):
    samples = {}
    with (SHARED / name).open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            samples.setdefault(row.get("liquid") or row.get("sample"), []).append(row)
    for rows in samples.values():
        series = {
            quantity: scale * np.array([row[header] for row in rows], float)
            for header, (quantity, scale) in COLUMNS.items()
            if header in rows[0]
        }
        if "shear_stress" in series:
            series["viscosity"] = series.pop("shear_stress") / series["shear_rate"]
        if "density" in series:
            series["specific_volume"] = 1 / series.pop("density")
        yield series


def measured_densities():
    """Each with its molecule, for Simha-Somcynsky, and without, for Tait."""
    for name, molar_mass, segments in (("heptane", 0.1002, 7), ("bmim_PF6", 0.28419, 17), ("bmim_NTf2", 0.41936, 25)):
        (series,) = measured_series(f"pressure/{name}_density.csv")
        yield series
        yield series | {"molecule": np.full((len(series["pressure"]), 2), (molar_mass, segments))}


def fit_densities(series):
    series = dict(series)
    molar_mass, segments = series.pop("molecule", [(None, None)])[0]
    return vf.fit_pvt(series, molar_mass=molar_mass, segments=segments)


def measured_flow_curves():
    """The readings that are fitted of each export's curves, with their torques where the file has those."""
    for name in EXPORTS:
        path = SHARED / "instruments" / name
        points = vf.fit_flow(path, model="newtonian").points
        for table in read(path).tables:
            own = [point for point in points if point["series"] == table.name]
            series = {key: np.array([point[key] for point in own]) for key in ("shear_rate", "viscosity")}
            if "torque" in table:
                per_stress = np.nanmedian(table.columns["torque"] / table.columns["shear_stress"])
                series["torque"] = per_stress * series["shear_rate"] * series["viscosity"]
            yield series


def measured_sets():
    """By name, an analysis and the series to give it."""
    temperature = partial(vf.fit_temperature, method="least-squares")
    return {
        "silicates": (temperature, list(measured_series("temperature/silicates_measured.csv"))),
        "ionic liquids": (temperature, list(measured_series("temperature/forty_series_measured.csv"))),
        "liquids under pressure": (vf.fit_pressure, list(measured_series("pressure/series_measured.csv"))),
        "densities": (fit_densities, list(measured_densities())),
        "melts": (vf.fit_flow, list(measured_series("flow/melts_measured.csv"))),
        "pastes": (vf.fit_flow, list(measured_series("flow/yielding_measured.csv"))),
        "rheometer exports": (vf.fit_flow, list(measured_flow_curves())),
    }


def split(series, quantity, part):
    """The readings that are kept, and those in that part of the quantity's range."""
    along = np.log(series[quantity]) if quantity == "shear_rate" else series[quantity]
    place = (along - along.min()) / np.ptp(along)
    if part is SCATTERED:
        level = np.unique(place.round(2), return_inverse=True)[1]
        out = (level % 4 == 2) & (level < level.max())
    else:
        out = (place >= part[0]) & (place <= part[1])
    return ({name: values[rows] for name, values in series.items()} for rows in (~out, out))


def held_and_widths(fit, kept, left_out):
    """Which readings lie in the 95 % band, widened by the fit's scatter, and its half-widths in the logarithm.

    A reading for which the fit gives no value has not been held.
    """
    readings, inputs = left_out[fit.quantity], [name for name in STATE_NAMES if name in kept]
    misses = np.log(value_at(fit, {name: kept[name] for name in inputs}) / kept[fit.quantity])
    scatter = np.sqrt(np.sum(misses**2) / fit.band.degrees_of_freedom)
    found = curve(fit, {name: left_out[name] for name in inputs})
    low, high = replace(found, uncertainty=np.hypot(found.uncertainty, scatter * found.value)).interval(0.95)
    return (low <= readings) & (readings <= high), np.log(high / found.value)


def trial(analyse, liquids, quantity, part):
    """Of the sound fits: the share held and the median half-width, in %, and how many of the fits they are."""
    found, count = [], 0
    for series in liquids:
        kept, left_out = split(series, quantity, part)
        if not len(left_out[quantity]):
            continue
        count += 1
        with suppress(vf.ViscofitError):
            if (best := analyse(kept).best).trust == "sound":
                found.append(held_and_widths(best, kept, left_out))
    held, widths = np.hstack(found)
    return 100 * np.mean(held), 100 * np.nanmedian(widths), f"{len(found)} of {count} sound"


def bands(_):
    if not SHARED.is_dir():
        print("bands: passed over, as ../shared/data is not beside the checkout")
        return
    sets = measured_sets()
    for (name, quantity), earlier in EARLIER_WIDTHS.items():
        for (what, (part, least)), before in zip_longest(LEFT_OUT.items(), earlier):
            held, width, note = trial(*sets[name], quantity, part)
            report(f"held: {name}, {what} {quantity.replace('_', ' ')}", held, "%", least, note=note)
            report("  its median half-width", width, "%", most=before and round(before * 4 / 3, 2))


def rise(_):
    """Sixteen readings with 0.4 % noise and an extra length of 0 to 6 % of the rise, from the law's closed inverse."""
    kappa, height, radius = 5e-3, 0.12, 1e-4
    truth, random = 9.80665 * radius**2 / (8 * kappa * height), np.random.default_rng(0)
    fine = -np.expm1(-np.geomspace(1e-4, 12, 4000))
    for spacing, reduced in (
        ("closer at first", 3 * np.linspace(0.1, 1, 16) ** 2),
        ("even", np.linspace(1, 16, 16) / 4),
    ):
        for given in (height, None):
            held, errors = [], []
            for extra in random.uniform(0, 0.06, 400):
                fraction = np.interp(reduced, -fine - (1 + extra) * np.log1p(-fine), fine)
                record = {"time": reduced / kappa, "distance": height * random.normal(fraction, 0.004)}
                found = vf.fit_rise(record, radius=radius, final_height=given).best.derived
                low, high = (found[f"kinematic_viscosity_{end}_95"].value for end in ("low", "high"))
                held.append(low < truth < high)
                errors.append(abs(found["kinematic_viscosity"].value / truth - 1))
            what = f"rise, times {spacing}, height {'given' if given else 'fitted'}"
            report(f"{what}: held", 100 * np.mean(held), "%", least=90)
            report("  its median error", 100 * np.median(errors), "%", most=4)


PARTS = (bands, rise)
