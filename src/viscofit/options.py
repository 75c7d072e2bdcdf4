"""Each analysis's options, once, for the command line and the page: what they are called, and text to SI."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from viscofit.errors import InputError
from viscofit.units import parse_number, parse_uncertain, parse_value


@dataclass(frozen=True)
class Option:
    """`kind` is one of the cases of `_parse`, or flag, choice, text or texts."""

    name: str
    kind: str
    help: str
    example: str = ""
    quantity: str = ""
    choices: tuple[str, ...] = ()
    # The library's keyword, where it is not the name.
    keyword: str = ""
    required: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def repeatable(self) -> bool:
        return self.kind in ("values", "texts", "pairs", "points")


def _value(name: str, help: str, example: str, kind: str = "value", quantity: str = "", **more: Any) -> Option:
    return Option(name, kind, help, example, quantity or name, **more)


LAYOUT = (
    Option(
        "column", "pairs", "Take this column (or #2, the second) for a quantity.", "QUANTITY=HEADER", keyword="columns"
    ),
    Option("unit", "pairs", "The unit of a column.", "QUANTITY=UNIT", keyword="units"),
    Option("ignore", "texts", "Do not use this column.", "HEADER"),
    Option("decimal", "choice", "The decimal mark, where the file leaves it open.", choices=("point", "comma")),
)
READING = (
    Option("series", "texts", "Analyse only this series; a distinct part of its name will do.", "NAME"),
    Option("by", "text", "Make a series of each value of this column.", "COLUMN"),
    Option("merge", "flag", "Join the file's series into one."),
    Option("exclude", "texts", "Leave out this row of the file.", "[SERIES:]ROW"),
    *LAYOUT,
)
MODEL = Option("model", "texts", "Fit this model; repeat it to compare several.", "NAME")
HOLDING = (
    Option("fix", "pairs", "Hold a parameter. A bare number is SI.", "NAME=VALUE"),
    Option("free", "texts", "Fit a parameter that is usually held.", "NAME"),
)
SEED = Option("seed", "integer", "Seed of the random numbers.", "0")
_TEMPERATURE = _value("temperature", "Temperature, where the file has none.", "230C")
_DENSITY = _value("density", "Density, where the file has none.", "1.09g/cm3")
_BARREL = _value("barrel_diameter", "Barrel diameter, for a file of piston speeds.", "12mm")
_MOLECULE = (
    _value("molar_mass", "Molar mass of a chain molecule.", "118.13g/mol"),
    Option("segments", "number", "Number of C and O atoms in its backbone.", "8"),
    Option("polymer", "flag", "The liquid is a polymer melt."),
)


@dataclass(frozen=True)
class Analysis:
    summary: str
    families: tuple[str, ...]
    own: tuple[Option, ...]

    @property
    def options(self) -> tuple[Option, ...]:
        return (*self.own, *(() if self.families == ("rise",) else (MODEL,)), *HOLDING, *READING)


ANALYSES = {
    "capillary": Analysis(
        "Capillary rheometer pressures to viscosities and Cross-WLF.",
        ("shifted flow", "flow"),
        (
            Option(
                "method", "choice", "The fit that comes first; direct by default.", choices=("direct", "wrss", "rss")
            ),
            Option("bagley", "choice", "The Bagley line; linear by default.", choices=("linear", "quadratic")),
            Option("rabinowitsch_degree", "integer", "Degree of the Rabinowitsch polynomial.", "3"),
            _TEMPERATURE,
            _value("counter_pressure", "Counter-pressure, where the file has none.", "300bar"),
            _value("die_diameter", "Die diameter, where the file has none.", "1mm"),
            _value("die_length", "Die length, where the file has none.", "30mm"),
            _BARREL,
            _DENSITY,
            _value("thermal_conductivity", "Of the melt, to check viscous heating.", "0.25W/m/K"),
            _value("heat_capacity", "Of the melt, to check viscous heating.", "1920J/kg/K"),
        ),
    ),
    "flow": Analysis(
        "Fit and rank models of a flow curve from any rheometer.",
        ("flow", "shifted flow"),
        (
            _value("min_shear_rate", "Leave out lower shear rates (1/s).", "0.005", quantity="shear_rate"),
            _value("max_shear_rate", "Leave out higher shear rates (1/s).", "1000", quantity="shear_rate"),
            Option("robust", "flag", "Give outlying readings less weight."),
            _TEMPERATURE,
        ),
    ),
    "temperature": Analysis(
        "Fit and rank laws of viscosity against temperature.",
        ("temperature",),
        (
            Option(
                "method",
                "choice",
                "algorithm1 is the published Weibull algorithm.",
                choices=("least-squares", "algorithm1"),
            ),
            _DENSITY,
            _value("nominal_viscosity", "A silicone oil's grade, to compare with the producer's model.", "30000cSt"),
            Option("epsilon", "number", "Algorithm 1's epsilon.", "0.01"),
            Option("tau_step", "number", "Algorithm 1's step of tau, in K.", "0.01"),
            Option(
                "criterion", "choice", "Algorithm 1 keeps the least S, or the greatest R.", choices=("s", "pearson")
            ),
            SEED,
        ),
    ),
    "pvt": Analysis("Fit the Simha-Somcynsky and Tait equations to densities.", ("volume",), _MOLECULE),
    "pressure": Analysis(
        "Fit and rank models of viscosity under pressure.",
        ("pressure",),
        (
            Option("pvt", "text", "A file of densities, a saved equation of state, or a published set.", "FILE"),
            *_MOLECULE,
        ),
    ),
    "rise": Analysis(
        "Viscosity from the rise of a liquid in a capillary tube.",
        ("rise",),
        (
            _value("radius", "The tube's inner radius.", "0.100+-0.002mm", "uncertain", required=True),
            _value("tilt", "The tube's angle from the vertical.", "45+-1deg", "uncertain"),
            _value("final_height", "Along the tube; fitted if not given.", "123+-0.5mm", "uncertain"),
            _value("density", "Gives the dynamic viscosity and the surface tension.", "998kg/m3", "uncertain"),
            _value("frame_rate", "Frames per second, for a file of frame numbers.", "30", quantity="frequency"),
            Option(
                "reference",
                "points",
                "A known point of the liquid; two give the temperature implied.",
                "25C:1cSt:816kg/m3",
            ),
        ),
    ),
}

SET = Option("set", "pairs", "A parameter of the model that MATERIAL names. A bare number is SI.", "NAME=VALUE")
SELECTION = (
    Option("series", "text", "The series of a saved result.", "NAME"),
    Option("model", "text", "Another of its fitted models.", "NAME"),
    Option("method", "text", "Another of its methods.", "NAME"),
)
_STATE = (
    _value("temperature", "Temperature.", "80C", "values"),
    _value("shear_rate", "Shear rate (1/s).", "100", "values"),
    _value("pressure", "Pressure.", "300bar", "values"),
    _value("nominal_viscosity", "The oil's grade.", "30000cSt", "values"),
)
PREDICT = (
    *_STATE,
    _value("time", "Time, for a capillary rise.", "10s", "values"),
    _value("viscosity", "Solve for the temperature at this dynamic or kinematic viscosity.", "10Pa.s", "values"),
)
EXPORT = (
    *_STATE,
    _value("density", "Density, for a format in kinematic units.", "1090kg/m3"),
    _value("no_flow_temperature", "openInjMoldSim's TnoFlow.", "160C", quantity="temperature"),
    Option("table", "flag", "Give OpenFOAM a table even where it has the model."),
)
VIRTUAL = (
    _value("noise", "Relative noise of the pressure drop, where the plan has none.", "0.1"),
    Option("repeats", "integer", "Readings for each row of the plan.", "3"),
    SEED,
    Option("entrance_coefficient", "number", "Entrance loss over wall stress, at a stress of 1e5 Pa.", "0"),
    Option("entrance_exponent", "number", "Its exponent of the wall stress.", "1"),
    _TEMPERATURE,
    _BARREL,
    _DENSITY,
    *LAYOUT,
)


def parse_options(options: Iterable[Option], typed: Mapping[str, Any]) -> dict[str, Any]:
    """The library's keyword arguments for what was typed: text, lists of texts, and flags."""
    arguments: dict[str, Any] = {}
    for option in options:
        given = typed.get(option.name)
        if given in (None, "", False, (), []):
            if option.required:
                raise InputError(f"{option.flag} is needed, such as {option.flag} {option.example}.")
            continue
        texts = [str(text) for text in given] if isinstance(given, list | tuple) else [str(given)]
        try:
            arguments |= _parse(option, texts)
        except InputError as error:
            raise InputError(f"{option.flag}: {error}") from None
    return arguments


def _parse(option: Option, texts: list[str]) -> dict[str, Any]:
    keyword, text = option.keyword or option.name, texts[-1]
    match option.kind:
        case "value":
            return {keyword: parse_value(text, option.quantity)}
        case "values":
            return _values(keyword, texts)
        case "uncertain":
            return dict(zip((keyword, f"u_{keyword}"), parse_uncertain(text, option.quantity), strict=True))
        case "number":
            return {keyword: parse_number(text)}
        case "integer":
            if not text.strip().removeprefix("-").isdecimal() or len(text) > 30:
                raise InputError(f"'{text}' is not a whole number.")
            return {keyword: int(text)}
        case "pairs":
            if wrong := [text for text in texts if not all(part.strip() for part in text.partition("="))]:
                raise InputError(f"'{wrong[0]}' is not of the form {option.example}.")
            return {
                keyword: {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)}
            }
        case "points":
            return {keyword: [_point(text, option) for text in texts]}
    return {keyword: {"flag": True, "texts": texts}.get(option.kind, text)}


def _values(quantity: str, texts: list[str]) -> dict[str, Any]:
    """A viscosity is kinematic where its unit says so."""
    try:
        return {quantity: [parse_value(text, quantity) for text in texts]}
    except InputError as error:
        if quantity != "viscosity":
            raise InputError(f"{error} For several values, repeat the option.") from None
        try:
            return _values("kinematic_viscosity", texts)
        except InputError:
            raise error from None


def _point(text: str, option: Option) -> list[float]:
    parts = text.split(":")
    if len(parts) not in (2, 3):
        raise InputError(f"'{text}' is not TEMPERATURE:KINEMATIC-VISCOSITY[:DENSITY], such as {option.example}.")
    return [parse_value(*pair) for pair in zip(parts, ("temperature", "kinematic_viscosity", "density"), strict=False)]
