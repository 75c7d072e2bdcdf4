"""Where a pVT diagram passes from solid to melt, found without starting values.

A reading changes sides in a jump as a line T = b5 + b6 p moves, so no gradient leads to the line; it is scanned. For
the scan, ln v is a polynomial on either side. For one slope the readings are ordered by their distance from the line,
and running sums of the normal equations then give the least squares of every cut at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viscofit.fitting.engine import MAD_TO_SIGMA
from viscofit.fitting.problem import even_sample
from viscofit.grouping import levels
from viscofit.models.definition import Array, Values, regress

# Polymers' transitions rise by 0.1 to 0.7 K/MPa.
STEEPEST = 1e-6
_SLOPES, _MOST_CUTS, _FEW = 21, 80, 15
# Each term is (power of the temperature, power of the compression). A plane in ln v is safe to extrapolate.
_PLANE = ((0, 0), (1, 0), (0, 1), (1, 1), (0, 2))
_MELT = (*_PLANE, (0, 3), (1, 2), (2, 0), (2, 1))
# A melt's isobars bend little: by some 0.004 in ln v over 100 K, or 13 times the usual scatter. Said as one more
# reading of this weight, that keeps a short stretch of melt from bending toward the solid.
STRAIGHTNESS = 1 / 13
# The rival without a transition has as many terms as both sides together.
_SMOOTH = (*_MELT, (3, 0), (3, 1), (2, 2), (1, 3), (0, 4), (4, 0))
# Melting sets in over tens of kelvins in some polymers and over a few in others: values of b8, in 1/K.
ONSETS = (0.025, 0.1)
# The pressure, in Pa, in whose logarithm a melt's volume is nearly linear.
_USUAL_STIFFNESS = 1.5e8
_LEAST_TEMPERATURES, _LEAST_SPARE_READINGS = 5, 4
# The best dilatometers repeat to this share of the volume, and the polynomials follow a melt no closer.
LEAST_SCATTER = 1.5e-4
# Two sides must gain this many variances over the smooth rival. The scan's own freedom gains up to about 15.
_SIGNIFICANT = 25.0
# Readings at the edge of the melt are given up where they miss it by more than this many variances each.
_NOT_MELT = 6.0
# A solid lies at least this far off the melt's surface, as a share of the volume.
_LEAST_DEPARTURE = 0.002
# Crystals are denser than the melt would be there, and a glass is lighter. This deficit is 3 % of crystals or so.
_CRYSTAL_DEFICIT = 0.004
# The melt's surface is extrapolated this far, in K, to tell the two apart.
_REACH = 50.0
# Glasses expand by 1e-4 to 3.5e-4 per K, and polymer melts by 5e-4 to 1e-3.
GLASSY_EXPANSIVITY = 4e-4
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
    """`line` divides the readings best. Above `melt_edge` they are wholly melt, with this relative `scatter`."""

    line: Line
    melt_edge: Line
    crystalline: bool
    scatter: float


@dataclass(frozen=True)
class _Cut:
    """A line, and the sum of squares that the polynomials on its two sides leave."""

    line: Line
    squares: float


def _terms(state: Values, terms: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Those that the readings' pressures can tell apart."""
    pressures = len(levels(state["pressure"], "pressure")[1])
    return [(i, j) for i, j in terms if j < pressures]


def _design(state: Values, terms: Sequence[tuple[int, int]]) -> Array:
    warmth = (state["temperature"] - np.mean(state["temperature"])) / 100
    compression = np.log1p(np.maximum(state["pressure"], 0.0) / _USUAL_STIFFNESS)
    return np.column_stack([warmth**i * compression**j for i, j in _terms(state, terms)])


def _residuals(design: Array, target: Array, rows: Array | slice = slice(None)) -> Array:
    """Of all readings, from a fit to some."""
    return target - design @ regress(target[rows], *design[rows].T)[0]


def _running_squares(design: Array, target: Array, counts: Array) -> Array:
    """The least sum of squares of the first `count` rows, for each count."""
    both = np.column_stack([design, target])
    sums = np.cumsum(both[:, :, None] * both[:, None, :], axis=0)[counts - 1]
    norms = np.sqrt(np.maximum(sums.diagonal(0, 1, 2)[:, :-1], 1e-300))
    # The ridge lets a side have fewer readings than terms.
    normal = sums[:, :-1, :-1] / (norms[:, :, None] * norms[:, None, :]) + 1e-11 * np.eye(design.shape[1])
    right = sums[:, :-1, -1] / norms
    explained = np.sum(right * np.linalg.solve(normal, right[..., None])[..., 0], axis=1)
    return np.maximum(sums[:, -1, -1] - explained, 0.0)


class _Scan:
    """Every line of a grid, with the sum of squares of the melt above it."""

    def __init__(self, state: Values, log_volume: Array) -> None:
        self.state, self.log_volume = state, log_volume - log_volume.mean()
        self.plane, self.melt = _design(state, _PLANE), _design(state, _MELT)
        count = len(log_volume)
        most_solid = count - self.plane.shape[1] - 1
        # How many readings lie below each cut. A side of a few readings must not be stepped over.
        few = np.arange(_FEW)
        wanted = np.concatenate([1 + few, most_solid - few, np.linspace(1, most_solid, _MOST_CUTS).astype(int)])
        self.below = np.unique(np.clip(wanted, 1, most_solid))
        self.slopes = np.linspace(0, STEEPEST, _SLOPES) if self.plane.shape[1] > 2 else np.zeros(1)
        distances = state["temperature"] - self.slopes[:, None] * state["pressure"]
        self.orders = np.argsort(distances, axis=1)
        self.distances = np.take_along_axis(distances, self.orders, axis=1)
        bends = [i > 1 for i, _ in _terms(state, _MELT)]
        prior = STRAIGHTNESS * np.eye(len(bends))[bends]
        squares = [
            _running_squares(
                np.vstack([prior, self.melt[order]]),
                np.concatenate([np.zeros(len(prior)), self.log_volume[order]]),
                len(prior) + count - self.below,
            )
            for order in self.orders[:, ::-1]
        ]
        # No line passes between two readings that are equally far from it.
        self.melt_squares = np.where(np.diff(self.distances)[:, self.below - 1] > 1e-6, squares, np.inf)

    def _best(self, squares: Array) -> _Cut:
        """Of lines that divide the readings alike, the middle one."""
        slopes, cuts = np.nonzero(squares <= squares.min() * (1 + 1e-6))
        slope, below = slopes[len(slopes) // 2], self.below[cuts[len(cuts) // 2]]
        temperature = self.distances[slope, below - 1 : below + 1].mean()
        return _Cut(Line(float(temperature), float(self.slopes[slope])), float(squares.min()))

    def divide(self, onset: float | None = None) -> _Cut:
        """The best line for a plane below it; with an `onset`, for a solid that swells exponentially toward it."""
        squares = []
        for order, distance in zip(self.orders, self.distances, strict=True):
            design = self.plane[order]
            if onset:
                swelling = np.exp(np.maximum(onset * (distance - distance[-1]), -100.0))
                by_pressure = design[:, :3:2]
                design = np.column_stack([design, swelling[:, None] * by_pressure])
            squares.append(_running_squares(design, self.log_volume[order], self.below))
        return self._best(self.melt_squares + squares)

    def melt_edge(self, line: Line) -> tuple[Line, float]:
        """The line, no lower than this one, above which the readings follow one surface; and their scatter about it."""
        dof = np.maximum(len(self.log_volume) - self.below - self.plane.shape[1] - 2, 1)
        # The least that a sum of squares plausibly is, over its mean: two deviations down, by Wilson and Hilferty.
        luck = np.maximum(1 - 2 / (9 * dof) - 2 * np.sqrt(2 / (9 * dof)), 0.01) ** 3
        variance = max(float(np.min(self.melt_squares / (dof * luck))), LEAST_SCATTER**2)
        given_up = np.maximum(self.below - np.sum(line.distance(self.state) <= 0), 0)
        return self._best(self.melt_squares + _NOT_MELT * variance * given_up).line, float(np.sqrt(variance))


def _slips(state: Values, log_volume: Array) -> Array:
    """Single readings far off a smooth surface, with no neighbour that is. One of them would outweigh a transition."""
    residuals = _residuals(_design(state, _SMOOTH), log_volume)
    slips = np.abs(residuals) > max(_SLIP_SIGMAS * MAD_TO_SIGMA * np.median(np.abs(residuals)), _LEAST_SLIP)
    # A kelvin changes the volume about as much as a megapascal does.
    places = np.column_stack([state["temperature"], state["pressure"] / 1e6])
    for index in np.flatnonzero(slips):
        neighbours = np.argsort(np.linalg.norm(places - places[index], axis=1))[1:5]
        slips[index] = np.max(residuals[neighbours] / residuals[index]) < 1 / _SLIP_OVER_NEIGHBOURS
    return slips


def expansivity(state: Values, volume: Array) -> float:
    """∂ln v/∂T of these readings at low pressure, in 1/K."""
    return float(regress(np.log(volume), *_design(state, _PLANE).T)[0][1]) / 100


def can_show_transition(state: Values) -> bool:
    terms = len(_terms(state, _MELT)) + len(_terms(state, _PLANE))
    temperatures = len(levels(state["temperature"], "temperature")[1])
    return temperatures >= _LEAST_TEMPERATURES and len(state["temperature"]) >= terms + _LEAST_SPARE_READINGS


def select(state: Values, rows: Array) -> dict[str, Array]:
    return {name: values[rows] for name, values in state.items()}


def find_transition(state: Values, volume: Array, *, polymer: bool) -> Transition | None:
    """None where the readings are of one domain, or too few to show two.

    Two sides must fit far better than one smooth surface. A polymer's melt is known to bend little, and other liquids
    may bend a lot, so a polymer's transition shows through more scatter.
    """
    rows = even_sample(len(volume))
    rows = rows[~_slips(select(state, rows), np.log(volume[rows]))]
    state, volume = select(state, rows), volume[rows]
    if not can_show_transition(state):
        return None
    scan = _Scan(state, np.log(volume))
    kink = scan.divide()
    step = min((scan.divide(onset) for onset in ONSETS), key=lambda cut: cut.squares)
    melt = scan.melt_edge(step.line)[0].distance(state) > 0
    departure = _residuals(scan.plane, scan.log_volume, melt)
    crystalline = _is_denser_than_melt(state, departure, melt, step.line)
    cut = step if crystalline else kink
    edge, scatter = scan.melt_edge(cut.line)

    smooth = _residuals(scan.melt if polymer else _design(state, _SMOOTH), scan.log_volume)
    variance = max(cut.squares / (len(rows) - scan.melt.shape[1] - scan.plane.shape[1]), LEAST_SCATTER**2)
    if smooth @ smooth - cut.squares < _SIGNIFICANT * variance or np.abs(departure[~melt]).max() < _LEAST_DEPARTURE:
        return None
    solid = (cut.line.distance(state) <= 0) & ~melt
    # A liquid near its critical point bends more than the smooth rival can, but its cold part is no glass.
    is_testable_glass = not crystalline and solid.sum() > 2 * len(_PLANE)
    if is_testable_glass and expansivity(select(state, solid), volume[solid]) > GLASSY_EXPANSIVITY:
        return None
    return Transition(cut.line, edge, crystalline, scatter)


def _is_denser_than_melt(state: Values, departure: Array, melt: Array, line: Line) -> bool:
    """A glass that was formed under pressure is dense too. But somewhere it is lighter, and so at low pressure."""
    if departure[~melt].max() < _LEAST_DEPARTURE:
        return True
    near = ~melt & (line.distance(state) > -_REACH)
    if not near.any():
        return False
    low = near & (state["pressure"] <= np.quantile(state["pressure"][near], 1 / 3))
    return bool(np.quantile(departure[low], 0.25) < -_CRYSTAL_DEFICIT)
