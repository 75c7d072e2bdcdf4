"""Find the fillings that give the narrowest band, or the fewest that give a wanted one.

`candidates` lists what the machine can run and what each filling would tell the direct fit, and `exchange` chooses
among them. Nothing is drawn at random: the band follows from the fit's slopes and priors. `studies` is the check.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from viscofit.analyses.capillary.direct.joint_findings import agreeing_tests
from viscofit.analyses.capillary.direct.priors import INSTRUMENT_ERRORS, MELT_OPTIONS, STATED_ERRORS, Knowledge
from viscofit.analyses.capillary.input.readings import Readings
from viscofit.analyses.capillary.virtual.candidates import Candidates, Request, half_width
from viscofit.analyses.capillary.virtual.exchange import Choice
from viscofit.analyses.capillary.virtual.linearised import has_temperature_law
from viscofit.analyses.capillary.virtual.machine import ORIFICE, Die, Machine, checked_dies
from viscofit.display.numbers import percent
from viscofit.errors import AnalysisError, InputError, counted, listing
from viscofit.grouping import levels
from viscofit.materials import Material
from viscofit.materials import material as find_material
from viscofit.materials.melts import TYPICAL
from viscofit.models.definition import Array
from viscofit.notices import Notice, Remedy, remedy
from viscofit.options import Option, measure, parse_options
from viscofit.quantities import QUANTITIES, label
from viscofit.result import Fit, Result
from viscofit.result.fit import definition
from viscofit.result.frozen import rows_of, thaw
from viscofit.result.trust import alarms
from viscofit.units import show

OPTIONS = (
    Option("die", "texts", "A die on the rack, as length/diameter in mm. Repeatable.", "20/1"),
    measure("temperature", "A temperature of interest.", "230C", "values"),
    measure("shear_rate", "A shear rate of interest (1/s); the two ends of a range will do.", "50", "values"),
    Option("fillings", "integer", "Find the narrowest band for this many fillings of the barrel.", "6"),
    measure("accuracy", "Or find the fewest fillings whose 95 % band is within this.", "3%", quantity="noise"),
    measure("noise", "Relative scatter of a reading.", "1%"),
    *(option for option in MELT_OPTIONS if option.name in ("melt", *STATED_ERRORS)),
    measure("min_pressure", "The least pressure that the sensor reads well.", "10bar", quantity="pressure"),
    measure("max_pressure", "The end of the sensor's range.", "2000bar", quantity="pressure"),
    measure("barrel_diameter", "The barrel's diameter, for the piston speeds.", "15mm"),
    measure("max_speed", "The piston's top speed.", "1200mm/min", quantity="piston_speed"),
    measure("stroke", "The piston's travel in one filling.", "250mm", quantity="piston_position"),
    Option("twin_bore", "flag", "Each filling runs two dies of one diameter side by side."),
)
# What is taken where the user says nothing, with the quantity that it is. The first two are our estimates.
_USUAL = {
    "noise": (0.01, "noise"),
    "u_filling": (0.02, "noise"),
    "max_pressure": (2e8, "pressure"),
    "min_pressure": (1e5, "pressure"),
    "max_speed": (0.02, "piston_speed"),
    "stroke": (0.25, "piston_position"),
}
# Twice the usual plan is two days' work. A band that it cannot buy needs better equipment, and not more fillings.
MOST_FILLINGS = 36
# A third of the usual plan, and already better than it.
USUAL_FILLINGS = 6
# The trade between fillings and accuracy is worked out at least this far.
_FILLINGS_SHOWN = 12
# More values than these can only be a slip of the hand, and would take minutes.
_MOST_VALUES = {"die": 30, "temperature": 12, "shear_rate": 40}
# A change of the equipment is named as a remedy if it narrows the band to this share.
_WORTH_NAMING = 0.9
# Over this many K a melt thickens by a factor of two or more, which is as far as a plan allows its guess to be off.
_FAR_FROM_GUESS = 40.0


@dataclass(frozen=True)
class RunPlan:
    """A planned test, in SI. Each half-width is that of the 95 % band where it is widest, as a share of the viscosity.

    Attributes:
        columns: The readings to take, in the order of the work, as `simulate` and `study` take them.
        expected_pressure: At each of those, for the guess.
        piston_speed: Likewise; None without the barrel's diameter.
        half_width: Of the free-form curve, which `fit_capillary` gives with `melt`.
        card_half_width: Of the Cross-WLF card, whose band also holds its distance from that curve. That distance is
            the guess's, and a real melt's is often larger.
        half_width_if_off: The worse of a melt that is twice and half as viscous; None with `after`.
        half_width_before: Of what is already measured; None without `after`.
        most_telling: With `after`, the `filling` that gains most by itself, and the `half_width` that it leaves.
        usual: The `fillings`, `dies` and `half_width` of the usual plan; None with `after`, or if it cannot be run.
        by_fillings: The half-width of the best plan of each size.
        accuracy: The half-width that was asked for, if any.
        melt: The polymer to name in the fit.
        errors: The `noise` and `u_filling` that were planned with.
        warnings: What was assumed, and what is out of reach.
    """

    columns: dict[str, Array]
    expected_pressure: Array
    piston_speed: Array | None
    half_width: float
    card_half_width: float
    half_width_if_off: float | None
    half_width_before: float | None
    most_telling: dict[str, Any] | None
    usual: dict[str, Any] | None
    by_fillings: dict[int, float]
    accuracy: float | None
    melt: str
    errors: dict[str, float]
    warnings: tuple[Notice, ...]

    @property
    def fillings(self) -> int:
        return len(np.unique(self.columns["filling"]))

    def to_dict(self) -> dict[str, Any]:
        figures = dict(vars(self))
        columns = figures.pop("columns") | {name: figures.pop(name) for name in ("piston_speed", "expected_pressure")}
        figures["by_fillings"] = [{"fillings": count, "half_width": own} for count, own in self.by_fillings.items()]
        return thaw({"fillings": self.fillings, **figures, "points": rows_of(columns)})


def plan_arguments(typed: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `plan`, for the OPTIONS as they were typed."""
    plurals = {"die": "dies", "temperature": "temperatures", "shear_rate": "shear_rates"}
    return {plurals.get(name, name): value for name, value in parse_options(OPTIONS, typed).items()}


def plan(
    material: Material | Fit | None = None,
    *,
    dies: Iterable[tuple[float, float] | str] | None = None,
    temperatures: Any = None,
    shear_rates: Any = None,
    fillings: int | None = None,
    accuracy: float | None = None,
    melt: str | None = None,
    noise: float | None = None,
    u_filling: float | None = None,
    u_die_diameter: float | None = None,
    u_temperature: float | None = None,
    u_pressure_gain: float | None = None,
    u_pressure_offset: float | None = None,
    min_pressure: float | None = None,
    max_pressure: float | None = None,
    barrel_diameter: float | None = None,
    max_speed: float | None = None,
    stroke: float | None = None,
    twin_bore: bool = False,
    after: Material | None = None,
) -> RunPlan:
    """Plan a capillary test: which dies to run at which temperatures, and what accuracy that buys.

    The plan is a Bayesian optimal design for the direct fit with `melt`. It makes the band narrow, at its widest and
    on average over the temperatures and shear rates, for the guess and for a melt twice or half as viscous.

    Args:
        material: A rough guess: a Result or one of its fits, the path of a saved one, or a published set's name.
        dies: Those on the rack, each as (diameter, length) in m, or as a text such as "20/1".
        temperatures: Of interest, in K. The coldest and the hottest are always measured.
        shear_rates: Of interest, in 1/s. Each is run, and round ones are added in wide gaps.
        fillings: How many fillings of the barrel to spend.
        accuracy: Or the half-width to reach, as a fraction.
        melt: The polymer, such as `PP`. By default it is that of the result, or else `typical`.
        noise: The relative standard deviation of a reading; 0.01 by default.
        u_filling: That of the error which a filling gives all its pressures; 0.02 by default.
        u_die_diameter: The standard uncertainty of each die's diameter, in m.
        u_temperature: The same of each set temperature, in K.
        u_pressure_gain: The same of the sensor's gain, as a fraction.
        u_pressure_offset: The same of the sensor's zero, in Pa.
        min_pressure: The least pressure that the sensor reads well, in Pa; 1 bar by default.
        max_pressure: The end of its range, in Pa; 2000 bar by default. Readings are planned up to 80 % of it.
        barrel_diameter: In m. With it the plan has piston speeds, and keeps to the next two.
        max_speed: The piston's top speed, in m/s; 1200 mm/min by default.
        stroke: The piston's travel in one filling, in m; 250 mm by default.
        twin_bore: Whether a filling runs two dies of one diameter.
        after: A capillary Result, or its path. Its readings are counted, and its fit is the guess. Its dies,
            temperatures, range of rates and errors are the defaults, and one more filling is planned by default.

    Returns:
        A RunPlan, whose `columns` can be given to `simulate` and `study`.

    >>> rack = [(1e-3, 0.25e-3), (1e-3, 0.02)]
    >>> found = plan("lexan-oq1028-wrss", dies=rack, temperatures=[583.15], shear_rates=[100, 2000], fillings=2)
    >>> sorted(set(found.columns["die_length"].tolist()))
    [0.00025, 0.02]
    """
    arguments = dict(locals())
    if fillings is None and accuracy is None and after is not None:
        fillings = 1
    _check_aim(fillings, accuracy)
    request, assumed = _request(arguments)
    with np.errstate(all="ignore"):
        candidates = Candidates(request)
        plans = _best_plans(candidates, fillings, accuracy)
        if accuracy:
            choice = next((each for each in plans if candidates.half_width(each) <= accuracy), None)
            if choice is None:
                raise _out_of_reach(candidates, plans[-1], accuracy, assumed)
        else:
            choice = next((each for each in plans if len(each) == fillings), None)
            if choice is None:
                text = f"It takes {len(plans[0])} fillings to cover the coldest and the hottest temperature."
                raise AnalysisError(text, remedy("Give {} or more.", ("fillings", str(len(plans[0])))))
        return _run_plan(candidates, choice, plans, accuracy, assumed)


def _check_aim(fillings: Any, accuracy: Any) -> None:
    if (fillings is None) == (accuracy is None):
        advice = remedy("Give either {} or {}.", ("fillings", "6"), ("accuracy", "3%"))
        raise InputError("A plan needs one aim.", advice)
    if fillings is not None and not (isinstance(fillings, Integral) and 1 <= int(fillings) <= MOST_FILLINGS):
        raise InputError("", remedy(f"{{}} must be a whole number from 1 to {MOST_FILLINGS}.", "fillings"))
    if accuracy is not None and (isinstance(accuracy, str) or not 0 < accuracy < 1):
        raise InputError("", remedy("{} is a fraction above 0 and below 1: write 0.03 or 3% for 3 %.", "accuracy"))


def _guess(material: Material | Fit | None, after: Result | None) -> tuple[Fit, Mapping[str, Any]]:
    """With the settings that it was fitted under. What is measured is a better guess than any other."""
    if after:
        is_its_own = isinstance(material, Fit) and any(fit.series == material.series for fit in after.fits)
        series = material.series if isinstance(material, Fit) and is_its_own else None
        return after.select(series=series), after.provenance.get("settings", {})
    if material is None:
        raise InputError("A plan needs a rough material: an earlier result, a published set or a model.")
    if isinstance(material, Fit):
        return material, {}
    result = find_material(material)
    return result.select(), result.provenance.get("settings", {})


def _measured(after: Result, series: str | None) -> Readings:
    """The readings that its fit has used."""
    rows = [row for row in after.tables.get("readings", ()) if row.get("series") == series and "length_ratio" in row]
    rows = [row for row in rows if not (row.get("outlier") or row.get("unstable"))]
    if not rows:
        raise InputError("", remedy("{} takes the result of a capillary test, with its readings.", "after"))
    names = ("temperature", "counter_pressure", "die_diameter", "length_ratio", "apparent_shear_rate", "filling")
    columns: dict[str, Any] = {name: np.array([row.get(name) for row in rows], float) for name in names}
    if np.isnan(columns["temperature"]).any():
        raise InputError("The earlier result has no temperature.", remedy("Analyse it again with {}.", "temperature"))
    drop, filling = np.array([row["pressure"] for row in rows]) - columns["counter_pressure"], columns["filling"]
    readings = Readings(np.arange(len(rows)), **columns, pressure_drop=drop, stated_noise=np.full(len(rows), np.nan))
    if np.isnan(filling).any():
        # An older result names no fillings. Each die and temperature has had at least one.
        filling = 1 + readings.grouped("temperature", "die_diameter", "length_ratio")
    return replace(readings, filling=filling.astype(int))


def _values(given: Any, name: str) -> Array:
    """Rising, and each setting once."""
    try:
        values = np.ravel(np.array(() if given is None else given, float))
    except (TypeError, ValueError):
        raise InputError(f"The {label(name)}s must be numbers in SI units.") from None
    if not len(values):
        example = next(option.example for option in OPTIONS if option.name == name)
        advice = remedy("Give each, such as {}.", (name, example))
        raise InputError(f"A plan needs the {label(name)}s of interest.", advice)
    low, high = QUANTITIES[name].plausible if name == "temperature" else (1e-6, 1e9)
    if (odd := ~((values >= low) & (values <= high))).any():
        raise InputError(f"No test is run at a {label(name)} of {show(values[odd][0], name)}. Check the unit.")
    return np.array([float(f"{value:.9g}") for value in levels(values, name)[1]])


def _from_the_measured(fit: Fit, measured: Readings, settings: Mapping[str, Any]) -> dict[str, Any]:
    first = np.unique(measured.grouped("die_diameter", "length_ratio"), return_index=True)[1]
    diameters, rates = measured.die_diameter[first], measured.apparent_shear_rate
    return {
        "dies": list(zip(diameters, diameters * measured.length_ratio[first], strict=True)),
        "temperatures": measured.levels["temperature"][1],
        "shear_rates": [rates.min(), rates.max()],
        "noise": fit.statistics.get("noise") or None,
        "u_filling": fit.statistics.get("filling_noise") or None,
        **{name: settings[name] for name in (*STATED_ERRORS, "barrel_diameter") if name in settings},
    }


def _request(arguments: Mapping[str, Any]) -> tuple[Request, list[Notice]]:
    """From the arguments of `plan`; and what had to be assumed."""
    after = None if arguments["after"] is None else find_material(arguments["after"])
    guess, settings = _guess(arguments["material"], after)
    measured = _measured(after, guess.series) if after else None
    if guess.quantity != "viscosity" or "shear_rate" not in definition(guess).inputs:
        raise InputError(f"A test cannot be planned with {guess.model}: that takes a melt's flow curve.")
    known = _from_the_measured(guess, measured, settings) if measured else {}
    known |= {name: value for name, value in arguments.items() if value is not None}
    dies = checked_dies(known.get("dies", ()))
    temperatures, rates = (
        _values(known.get("temperatures"), "temperature"),
        _values(known.get("shear_rates"), "shear_rate"),
    )
    for (name, most), count in zip(_MOST_VALUES.items(), (len(dies), len(temperatures), len(rates)), strict=True):
        if count > most:
            raise InputError("", remedy(f"A plan takes up to {most} values of {{}}.", name))

    numbers, notices = _numbers(known)
    melt = known.get("melt") or settings.get("melt")
    if not melt:
        advice = remedy("Name the polymer with {}.", "melt")
        notices.append(Notice("assumed", "The melt is taken to heat and to thicken as a typical one does.", advice))
    if not has_temperature_law(guess):
        notices.append(Notice("assumed", "The guess knows no temperature, and is shifted as is usual for the melt."))
    notices += _doubts_of(guess, temperatures, is_measured=after is not None)
    tests = agreeing_tests(after, guess) if after else []
    if any(notice.code == "tests-disagree" for notice in guess.warnings):
        notices.append(Notice("assumed", "A flow curve that disagrees with the capillary is not counted."))
    errors = {name: known.get(name) for name in INSTRUMENT_ERRORS}
    knowledge = Knowledge.of(melt or TYPICAL, True, u_filling=numbers["u_filling"], **errors)
    noise, u_filling = numbers.pop("noise"), numbers.pop("u_filling")
    machine = Machine(dies, barrel_diameter=known.get("barrel_diameter"), twin_bore=known["twin_bore"], **numbers)
    return Request(guess, machine, temperatures, rates, knowledge, noise, u_filling, measured, tests), notices


def _doubts_of(guess: Fit, temperatures: Array, *, is_measured: bool) -> list[Notice]:
    """A rough guess may have any flaw, but what is counted as measured should first be mended."""
    notices = [notice.about("Mend the earlier result first") for notice in alarms(guess.warnings)[:1] if is_measured]
    low, high = guess.range.get("temperature", (-np.inf, np.inf))
    if temperatures[0] < low - _FAR_FROM_GUESS or temperatures[-1] > high + _FAR_FROM_GUESS:
        known = " to ".join(dict.fromkeys(show(end, "temperature") for end in (low, high)))
        text = f"The guess is known at {known}, far from these temperatures. Its pressures may be far off."
        notices.append(Notice("extrapolation", text, remedy("A run through one die makes a better guess.")))
    return notices


def _numbers(known: Mapping[str, Any]) -> tuple[dict[str, float], list[Notice]]:
    """The errors and the machine's limits, checked."""
    given = {name: known[name] for name in (*_USUAL, "barrel_diameter") if known.get(name) is not None}
    for name, value in given.items():
        may_be_zero = name in ("noise", "u_filling", "min_pressure")
        if isinstance(value, str) or not (value > 0 or (may_be_zero and value == 0)):
            raise InputError("", remedy("{} must be a positive number.", name))
    if given.get("noise", 0) >= 0.5:
        raise InputError("The noise is a fraction of the pressure drop: write 0.01 or 1% for 1 %.")
    of_the_piston = ("max_speed", "stroke")
    has_barrel = given.pop("barrel_diameter", None)
    if not has_barrel and (lone := [name for name in of_the_piston if name in given]):
        raise InputError("", remedy("{} needs {}.", lone[0], "barrel_diameter"))
    numbers = {name: usual for name, (usual, _) in _USUAL.items()} | given
    if "min_pressure" not in given:
        # A sensor of a small range reads down to a hundredth of it.
        numbers["min_pressure"] = min(numbers["min_pressure"], numbers["max_pressure"] / 100)
    if numbers["min_pressure"] >= numbers["max_pressure"]:
        raise InputError("", remedy("{} must be below {}.", "min_pressure", "max_pressure"))
    taken = {
        name: percent(numbers[name]) if quantity == "noise" else show(numbers[name], quantity)
        for name, (_, quantity) in _USUAL.items()
        if name not in given and (has_barrel or name not in of_the_piston)
    }
    if not taken:
        return numbers, []
    template = listing(f"{{}} {value}" for value in taken.values())
    return numbers, [Notice("assumed", "Not given, and taken as usual:", remedy(f"{template}.", *taken))]


def _best_plans(candidates: Candidates, fillings: int | None, accuracy: float | None) -> list[Choice]:
    """Of each size, up to the one that meets the aim and a little beyond."""
    plans: list[Choice] = []
    is_met = False
    for choice in candidates.search.best_plans(MOST_FILLINGS):
        plans.append(choice)
        is_met |= candidates.half_width(choice) <= accuracy if accuracy else len(choice) >= (fillings or 0)
        if is_met and len(choice) >= _FILLINGS_SHOWN:
            break
    if not plans:
        advice = remedy("Add a second length of one diameter with {}.", "die")
        raise AnalysisError(
            "These dies cannot cover the temperatures together, and would each be fitted alone.", advice
        )
    return plans


def _better_equipped(candidates: Candidates) -> Iterator[tuple[str, Remedy, Request]]:
    """Each change that might narrow the band: what it mends, how it is made, and the request with it."""
    request, machine = candidates.request, candidates.machine
    diameters = [die.diameter for die in machine.dies if die.length_ratio >= ORIFICE]
    usual = max(diameters, key=diameters.count)
    ratios = [die.length_ratio for die in machine.dies if die.diameter == usual]
    lacking = {"an orifice": (0.25, min(ratios) >= ORIFICE), "a long die": (40.0, max(ratios) < 25)}
    for name, (ratio, is_lacking) in lacking.items():
        if is_lacking:
            die = Die(usual, ratio * usual)
            rack = replace(machine, dies=checked_dies([*machine.dies, die]))
            yield f"the rack lacks {name}", remedy("Add {}", ("die", die.name)), replace(request, machine=rack)
    lifted = {
        "max_pressure": ("the sensor's range ends too low", "Raise", 10 * machine.max_pressure),
        "min_pressure": ("the sensor cannot read the low pressures", "Lower", 0.0),
        "max_speed": ("the piston is too slow", "Raise", 100 * machine.max_speed),
        "stroke": ("a filling is too small", "Raise", 100 * machine.stroke),
    }
    for name, (fault, verb, value) in lifted.items():
        if name in candidates.limits and not candidates.limits[name].all():
            changed = replace(machine, **{name: value})  # type: ignore[arg-type]
            yield fault, remedy(f"{verb} {{}}", name), replace(request, machine=changed)
    for name, source in INSTRUMENT_ERRORS.items():
        if size := request.knowledge.errors.get(name):
            knowledge = replace(request.knowledge, errors={**request.knowledge.errors, name: size / 2})
            yield f"the error of the {source.name}", remedy("Halve {}", name), replace(request, knowledge=knowledge)
    halved = replace(request, u_filling=request.u_filling / 2)
    yield "the fillings differ too much", remedy("Halve {}", "u_filling"), halved
    yield "the readings scatter too much", remedy("Halve {}", "noise"), replace(request, noise=request.noise / 2)


def _out_of_reach(candidates: Candidates, largest: Choice, accuracy: float, said: list[Notice]) -> AnalysisError:
    """The refusal names the one change of the equipment that would gain most."""
    best = candidates.half_width(largest)
    text = f"No plan reaches ±{percent(accuracy)}: {counted(len(largest), 'filling')} give ±{percent(best)}."
    for notice in said:
        if notice.code == "extrapolation":
            return AnalysisError(f"{text} {notice.text}", notice.remedy)
    changes = []
    for fault, advice, request in _better_equipped(candidates):
        changed = Candidates(request, robust=False)
        changes.append((changed.half_width(changed.search.grown(len(largest))), fault, advice))
    width, fault, advice = min(changes, key=lambda change: change[0])
    if width > _WORTH_NAMING * best:
        advice = remedy("Ask for a wider {}, or for a narrower range.", "accuracy")
        return AnalysisError(f"{text} No one change of the dies, the sensor or the errors gains much.", advice)
    advice = replace(advice, template=f"{advice.template}, and they would give ±{percent(width)}.")
    return AnalysisError(f"{text} What stands most in the way: {fault}.", advice)


def _run_plan(
    candidates: Candidates, choice: Choice, plans: list[Choice], accuracy: float | None, assumed: list[Notice]
) -> RunPlan:
    request, r = candidates.request, candidates.readings
    # The candidates stand in order of rising temperature, since a barrel heats faster than it cools.
    parts = [candidates.fillings[index].rows for index in choice]
    rows = np.concatenate(parts)
    first = 1 + int(request.measured.filling.max()) if request.measured else 1
    diameter, length = np.array(request.machine.dies)[np.unravel_index(rows, candidates.shape)[1]].T
    columns = {
        "filling": first + np.repeat(np.arange(len(parts)), [len(part) for part in parts]),
        "temperature": r.temperature[rows],
        "die_diameter": diameter,
        "die_length": length,
        "apparent_shear_rate": r.apparent_shear_rate[rows],
    }
    speed = None
    if request.machine.barrel_diameter:
        speed = request.machine.piston_speed(r.apparent_shear_rate[rows], diameter)
    if not r.take(np.append(rows, np.arange(candidates.rows.size, len(r)))).corrected.any():
        text = "No diameter has two lengths, so the entrance loss is taken as usual for the melt, and widens the band."
        assumed = [Notice("assumed", text, remedy("An orifice beside a long die measures it.")), *assumed]
    variances = candidates.search.variances(choice)
    before = if_off = most_telling = usual = None
    if request.measured:
        before = candidates.half_width(())
        alone = [candidates.half_width((index,)) for index in choice]
        most_telling = {"filling": first + int(np.argmin(alone)), "half_width": min(alone)}
    else:
        if_off = half_width(variances[1:])
        if usual_choice := candidates.usual():
            dies = sorted({die for index in usual_choice for die in candidates.fillings[index].dies})
            usual = {
                "fillings": len(usual_choice),
                "dies": [request.machine.dies[die].name for die in dies],
                "half_width": candidates.half_width(usual_choice),
            }
    return RunPlan(
        columns=columns,
        expected_pressure=candidates.expected.pressure[rows],
        piston_speed=speed,
        half_width=half_width(variances[0]),
        card_half_width=half_width(variances[0] + candidates.guess.card_distance(candidates.states) ** 2),
        half_width_if_off=if_off,
        half_width_before=before,
        most_telling=most_telling,
        usual=usual,
        by_fillings={len(each): candidates.half_width(each) for each in plans},
        accuracy=accuracy,
        melt=request.knowledge.usual.name,
        errors={"noise": request.noise, "u_filling": request.u_filling},
        warnings=(*candidates.notices, *assumed),
    )
