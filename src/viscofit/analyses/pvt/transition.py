"""Whether a pVT diagram passes from a solid to its melt, and where; found without starting values.

The hypotheses are weighed by their evidence, each solid's at its best line. A solid counts only if it is one that
polymers have: a kink or a step of a real size, along a line of a possible slope. A reading changes sides in a jump as a
line T = b5 + b6 p moves, so the line is rounded, and found on ever finer grids.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from viscofit.analyses.pvt.hypotheses import (
    ANY_LIQUID,
    CRYSTALS,
    LEAST_SCATTER,
    PLANE,
    POLYMER_MELT,
    PRIOR_ODDS,
    Place,
    Solid,
    Surface,
    crystals_fading,
    evidence_of,
    glass_stepping,
    surface_terms,
    weigh,
)
from viscofit.fitting.engine import MAD_TO_SIGMA
from viscofit.fitting.problem import even_sample
from viscofit.grouping import levels
from viscofit.models.definition import Array, Values, regress

# Polymers' transitions rise by 0.1 to 0.7 K/MPa, and none falls.
STEEPEST = 1e-6
# The logistic scale of a transition's rounding, in K. A wider one is a bend of the whole isobar.
_SHARPEST, _WIDEST = 0.1, 5.0
# A narrower rounding holds too few readings to show where its middle is.
_ROUNDED = 0.7
# The first grid of lines, and how often its steps are halved.
_POSITIONS, _SLOPES, _REFINEMENTS = 30, 7, 6
_LEAST_TEMPERATURES, _LEAST_MELT = 5, 6
# Glasses expand by 1e-4 to 3.5e-4 per K, and polymer melts by 5e-4 to 1e-3.
_USUAL_GLASS, GLASSY_EXPANSIVITY, MOST_EXPANSIVITY = 3.5e-4, 4e-4, 1.15e-3
# A glass expands less than its melt by at least so much, in 1/K; and by at most this share of a lively melt's.
_LEAST_KINK, _MOST_GLASS_OVER_MELT = 1e-4, 0.7
# Some reading of a glass lies this share off the melt's surface. Crystals take away this much: 4 % of them or so.
_LEAST_DEPARTURE, _LEAST_DEFICIT = 0.002, 0.005
# A smaller step of a glass moves its b5 by no more than a few kelvins.
_LEAST_STEP = 0.0015
# The melt's surface is trusted this far, in K, below the line's nearest solid readings.
_REACH = 60.0
# A reading is wholly melt if the solid's terms add less than this to it, or less than the melt's scatter.
_NEGLIGIBLE = 5e-4
# A slip of the pen: this many standard deviations off, by at least this share, and this many times its neighbours.
_SLIP_SIGMAS, _LEAST_SLIP, _SLIP_OVER_NEIGHBOURS = 6.0, 0.005, 3.0


@dataclass(frozen=True)
class Line:
    """T = temperature + slope × p."""

    temperature: float
    slope: float

    @classmethod
    def of(cls, values: Values) -> "Line":
        """The line of two-domain Tait's parameters."""
        return cls(float(values["b5"]), float(values["b6"]))

    def distance(self, state: Values) -> Array:
        """How far each state lies above the line, in K."""
        return state["temperature"] - self.temperature - self.slope * state["pressure"]


@dataclass(frozen=True)
class Transition:
    """`line` is the middle of the transition, and `is_located` by a kink or by readings within a rounded step.

    Above `melt_edge` the readings are wholly melt, with this relative `scatter`. Where a diagram ends within the
    melting range, crystals still take the share `unmolten` from the volume of those readings.
    """

    line: Line
    is_located: bool
    melt_edge: Line
    solid: Solid
    scatter: float
    unmolten: float

    @property
    def crystalline(self) -> bool:
        return self.solid in CRYSTALS


@dataclass(frozen=True)
class _Division:
    """A solid's hypothesis at its best line. `melt` and `departure` are the two parts of the fitted ln v.

    `expansivities` are the melt's and the solid's on either side of the line, and the coldest solid's, in 1/K.
    """

    solid: Solid
    line: Line
    width: float
    evidence: float
    melt: Array
    departure: Array
    expansivities: tuple[float, float, float]
    step: float


def find_transition(state: Values, volume: Array, *, polymer: bool) -> Transition | None:
    """None where the readings are of one domain, or too few to show two.

    A polymer's melt is known to bend little, and other liquids may bend a lot, so a polymer's transition shows through
    more scatter.
    """
    rows = even_sample(len(volume))
    if not can_show_transition(select(state, rows)):
        return None
    rows = rows[~_slips(select(state, rows), np.log(volume[rows]))]
    state, log_volume = select(state, rows), np.log(volume[rows] / np.median(volume))

    liquids = [POLYMER_MELT] if polymer else [POLYMER_MELT, ANY_LIQUID]
    isotherms = levels(state["temperature"], "temperature")[0]
    liquid = max(evidence_of(surface_terms(surface, state), log_volume, isotherms) for surface in liquids)
    divisions = [_divide(solid, state, log_volume, isotherms) for solid in PRIOR_ODDS]
    real = [division for division in divisions if _is_real(division, state)]
    best = max(real, key=lambda division: division.evidence, default=None)
    if best is None or best.evidence < liquid:
        return None

    distance = best.line.distance(state)
    residuals = (log_volume - best.melt - best.departure)[distance > 0]
    scatter = max(float(np.sqrt(np.sum(residuals**2) / max(len(residuals) - len(PLANE), 1))), LEAST_SCATTER)
    partly_solid = np.abs(best.departure) > max(scatter, _NEGLIGIBLE)
    margin = np.max(distance, where=partly_solid, initial=0.0)
    # However wide the transition, the hottest readings stand for the melt; the doubts about it are told elsewhere.
    margin = min(margin + 1e-6, np.sort(distance)[-_LEAST_MELT] - 1e-6)
    edge = Line(best.line.temperature + float(margin), best.line.slope)
    unmolten = float(-best.departure[distance > margin].min())
    is_located = best.width > _ROUNDED or best.solid is crystals_fading
    return Transition(best.line, is_located, edge, best.solid, scatter, unmolten)


def _divide(solid: Solid, state: Values, log_volume: Array, isotherms: Array) -> _Division:
    """A candidate is a line's temperature at the mean pressure, its slope, and the logarithm of its width."""
    melt_terms, pivot = surface_terms(POLYMER_MELT, state), np.mean(state["pressure"])
    temperature, pressure = state["temperature"], state["pressure"] - pivot
    steepest = STEEPEST if np.ptp(pressure) > 1e6 else 0.0
    first = []
    for slope in np.unique(np.linspace(0, steepest, _SLOPES)):
        ordered = np.sort(temperature - slope * pressure)
        first += [(at, slope, np.log(_WIDEST / 2)) for at in np.linspace(ordered[0], ordered[-_LEAST_MELT], _POSITIONS)]
    candidates, scatter = np.array(first), 1e-3
    steps = np.array([np.ptp(candidates[:, 0]) / _POSITIONS, steepest / (_SLOPES - 1), np.log(_WIDEST / _SHARPEST)])
    moves = np.array(list(product((0, -1, 1, -2, 2), (0, -1, 1, -2, 2), (0, -1, 1))))
    for _ in range(_REFINEMENTS + 1):
        distance = temperature - candidates[:, :1] - candidates[:, 1:2] * pressure
        own = np.stack(solid(Place.of(distance, np.exp(candidates[:, 2:]), state)), axis=1)
        terms = np.concatenate([np.broadcast_to(melt_terms, (len(own), *melt_terms.shape)), own], axis=1)
        posterior = weigh(terms, log_volume, scatter)
        has_melt = np.sum(distance > 0, axis=1) >= _LEAST_MELT
        index = int(np.argmax(np.where(has_melt, posterior.evidence, -np.inf)))
        best, scatter, steps = candidates[index], float(posterior.scatter[index]), steps / 2
        candidates = np.clip(best + moves * steps, (0, 0, np.log(_SHARPEST)), (np.inf, steepest, np.log(_WIDEST)))
    of_melt, of_solid = np.split(posterior.coefficients[index], [len(melt_terms)])
    line = Line(float(best[0] - best[1] * pivot), float(best[1]))

    # The slopes are taken where the line enters the readings, 10 K to either side of it and at the cold end.
    entry = np.min(state["pressure"], where=line.distance(state) <= 0, initial=np.max(state["pressure"]))
    at_line = line.temperature + line.slope * entry
    offsets = np.array([10.0, -10.0, min(np.min(temperature) - at_line, -10.0)]).repeat(2) + np.tile([0.5, -0.5], 3)
    probes = {"temperature": at_line + offsets, "pressure": np.full(len(offsets), entry)}
    probed = of_melt @ surface_terms(POLYMER_MELT, probes, float(np.mean(temperature)))
    probed += of_solid @ np.array(solid(Place.of(offsets, np.array(_SHARPEST), probes)))
    expansivities = tuple(probed[::2] - probed[1::2])
    just_below = Place(np.ones(1), np.zeros(1), np.zeros(1))
    step = -float(of_solid @ np.ravel(solid(just_below)))
    evidence = evidence_of(terms[index], log_volume, isotherms) + PRIOR_ODDS[solid]
    return _Division(solid, line, float(np.exp(best[2])), evidence, of_melt @ melt_terms, of_solid @ own[index], expansivities, step)


def _is_real(division: _Division, state: Values) -> bool:
    """Whether the solid is one that a polymer can have. Any misfit of the melt's surface gains evidence from a line."""
    distance = division.line.distance(state)
    below = distance <= 0
    if not below.any() or np.sum(~below) < _LEAST_MELT:
        return False
    if division.solid in CRYSTALS:
        # A glass that was formed under pressure is dense too, but not at low pressure.
        near = below & (distance > distance[below].max() - _REACH)
        low = near & (state["pressure"] <= np.quantile(state["pressure"][near], 1 / 3))
        return bool(division.departure[low].min() < -_LEAST_DEFICIT)
    if division.solid is glass_stepping and division.step < _LEAST_STEP:
        return False
    melt, solid, coldest = division.expansivities
    is_kink = division.departure[below].max() > _LEAST_DEPARTURE and solid + _LEAST_KINK < melt < MOST_EXPANSIVITY
    # A solid that expands more than glasses usually do, and ever faster, is a crystal that begins to melt.
    is_steady = solid < min(coldest + _LEAST_KINK / 2, _MOST_GLASS_OVER_MELT * melt)
    return bool(is_kink and (solid < _USUAL_GLASS or is_steady))


def _slips(state: Values, log_volume: Array) -> Array:
    """Single readings far off a smooth surface, with no neighbour that is. One of them would outweigh a transition."""
    terms = surface_terms({powers: size for powers, size in ANY_LIQUID.items() if sum(powers) <= 4}, state)
    residuals = log_volume - regress(log_volume, *terms)[0] @ terms
    slips = np.abs(residuals) > max(_SLIP_SIGMAS * MAD_TO_SIGMA * np.median(np.abs(residuals)), _LEAST_SLIP)
    # A kelvin changes the volume about as much as a megapascal does.
    places = np.column_stack([state["temperature"], state["pressure"] / 1e6])
    for index in np.flatnonzero(slips):
        neighbours = np.argsort(np.linalg.norm(places - places[index], axis=1))[1:5]
        slips[index] = np.max(residuals[neighbours] / residuals[index]) < 1 / _SLIP_OVER_NEIGHBOURS
    return slips


def _told_apart(surface: Surface, state: Values) -> Surface:
    """The terms that the readings' pressures can tell apart."""
    pressures = len(levels(state["pressure"], "pressure")[1])
    return {(i, j): size for (i, j), size in surface.items() if j < pressures}


def expansivity(state: Values, volume: Array) -> float:
    """∂ln v/∂T of these readings at low pressure, in 1/K."""
    terms = surface_terms(dict.fromkeys(_told_apart(PLANE, state), 1.0), state)
    return float(regress(np.log(volume), *terms)[0][1]) / 100


def can_show_transition(state: Values) -> bool:
    """It takes three readings more than the melt's terms and a solid's plane."""
    terms = len(_told_apart(POLYMER_MELT, state)) + len(_told_apart(PLANE, state))
    temperatures = len(levels(state["temperature"], "temperature")[1])
    return temperatures >= _LEAST_TEMPERATURES and len(state["temperature"]) >= terms + 3


def select(state: Values, rows: Array) -> dict[str, Array]:
    return {name: values[rows] for name, values in state.items()}
