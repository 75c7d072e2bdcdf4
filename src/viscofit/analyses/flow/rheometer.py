"""What a rotational rheometer adds to a flow curve: the zero of its torque, its rotor's inertia, and unsteady flow.

The first two add a constant to the stress, which no fit can tell from a yield stress. Their size can: each has a bound
that follows from the torque, or from how fast the rate is ramped. Ewoldt, Johnston and Caretta describe these limits in
"Experimental challenges of shear rheology: how to avoid bad data" (2015).
"""

from dataclasses import dataclass

import numpy as np

from viscofit.display.numbers import plain
from viscofit.errors import counted, listing
from viscofit.fitting.engine import MAD_TO_SIGMA
from viscofit.models.definition import Array, regress
from viscofit.notices import Notice, remedy

# An air bearing's zero and the pull of the sample's rim give up to about this torque, and vary by that, in N m.
_MOST_ZERO, _MOST_WOBBLE = 5e-7, 1e-7
# Where the readings do not show the floor, this is its standard uncertainty, in N m. It counts from this share of the
# least stress.
_USUAL_FLOOR, _NEGLIGIBLE = 5e-8, 1e-3
# A reading counts from this many times the floor, where what is left of that is a few per cent of it at most.
_ABOVE_FLOOR = 20.0
# The stress that a rotor's inertia adds for each 1/s² of a ramp, in Pa s². A rotor of 20 µN m s² with a cone of 40 mm
# and 2° gives 0.04.
_MOST_INERTIA = 0.1
# A constant or a fall of the stress counts from this share of it, and from this many standard deviations.
_NOTABLE, _BEYOND_CHANCE = 0.05, 5.0
# A constant beside a power law takes three readings, and two more to show their scatter.
_LEAST_READINGS = 5
# Flow is steady after a strain of a few. Where the file has no clock, a reading is taken to last this long, in s.
_STEADY_STRAIN, _USUAL_DURATION = 3.0, 30.0
# Where the viscosity peaks, the stress still lacks a third or more. That falls off exponentially with the rate, to a
# per cent or two at this many times the peak's.
_BEYOND_THE_TURN = 4.0
# So many readings from the turn on show the scatter there.
_NEARBY = 9
_INDICES = np.linspace(0.3, 1.3, 51)


@dataclass(frozen=True)
class Constant:
    """The part of the stress that does not change with the rate, its uncertainty, and the readings' scatter, in Pa."""

    value: float
    uncertainty: float
    scatter: float


def constant_stress(rate: Array, stress: Array) -> Constant:
    """τ0 of τ = τ0 + K γ^n, of either sign, with errors that are alike for all readings."""
    scaled = rate / rate.max()
    fits = [regress(stress, 1.0, scaled**index) for index in _INDICES]
    best = int(np.argmin([cost for _, cost in fits]))
    (value, _), cost = fits[best]
    scatter, power = np.sqrt(cost / (len(rate) - 3)), scaled ** _INDICES[best]
    inverse = np.linalg.pinv(np.column_stack([np.ones(len(rate)), power, power * np.log(scaled)]))
    return Constant(float(value), float(scatter * np.linalg.norm(inverse[0])), float(scatter))


@dataclass(frozen=True)
class TorqueFloor:
    """`zero` is the stress that the instrument reads at rest, in Pa, and `size` that with its wobble.

    `below` tells the readings that are lost in it.
    """

    zero: float
    size: float
    below: Array
    notice: Notice


def torque_floor(rate: Array, stress: Array, torque: Array, rows: Array) -> TorqueFloor | None:
    """The floor of one loading's readings, where the lowest of them come near it."""
    known = (rate > 0) & np.isfinite(stress) & np.isfinite(torque)
    measured = known & (stress * torque > 0)
    if measured.sum() < _LEAST_READINGS:
        return None
    per_stress = float(np.median(torque[measured] / stress[measured]))
    low = known & (np.abs(stress) * per_stress < _ABOVE_FLOOR * _MOST_ZERO)
    if len(np.unique(rate[low])) < _LEAST_READINGS:
        return None
    # The lower half shows the zero best, since a law of any shape has least room there.
    lowest = low & (rate <= max(np.median(rate[low]), np.unique(rate[low])[_LEAST_READINGS - 1]))
    zero = constant_stress(rate[lowest], stress[lowest])
    is_notable = np.hypot(zero.value, zero.scatter) > _NOTABLE * np.min(np.abs(stress[lowest]))
    if abs(zero.value) * per_stress > _MOST_ZERO or not is_notable:
        return None
    # The zero changes with the rotor's angle, which shows only once it has turned.
    wobble = min(constant_stress(rate[low], stress[low]).scatter, _MOST_WOBBLE / per_stress)
    floor = float(np.hypot(zero.value, max(zero.scatter, wobble)))
    lost = known & (stress - zero.value < _ABOVE_FLOOR * min(floor, _MOST_ZERO / per_stress))
    below = known & (rate <= np.max(rate[lost], initial=0.0))
    text = (
        f"At rest the torque would be {plain(1e6 * zero.value * per_stress, 2)} µN m, a rheometer's own floor. "
        f"A yield stress of {plain(floor, 2)} Pa or less cannot be told from it."
    )
    if len(np.unique(rate[known & ~below])) < 3:
        advice = remedy("Measure at higher shear rates, or with a larger geometry.")
        shift = floor / float(np.median(np.abs(stress[known])))
        notice = Notice("torque-floor", f"{text} Nearly all readings lie near it.", advice, shift=shift, covered=False)
        return TorqueFloor(0.0, 0.0, np.zeros(len(rate), bool), notice.at(rows[below]))
    text += (
        f" That zero is taken off the stresses. Left out as too near it: {counted(int(below.sum()), 'reading')}, below "
        f"{plain(float(rate[known & ~below].min()), 3)} 1/s."
    )
    advice = remedy("To fit the readings as they are, give {}.", ("min_shear_rate", "0"))
    return TorqueFloor(zero.value, floor, below, Notice("torque-floor", text, advice).at(rows[below]))


def usual_floor(stress: Array, torque: Array) -> float:
    """The stress that a floor which the readings do not show may stand for, in Pa; 0 where it is negligible.

    Had it been a notable share of the least stress, it would have shown.
    """
    measured = stress * torque > 0
    if not measured.any():
        return 0.0
    least = float(np.min(np.abs(stress[measured])))
    floor = _USUAL_FLOOR * float(np.median(stress[measured] / torque[measured]))
    return min(floor, _NOTABLE * least) if floor > _NEGLIGIBLE * least else 0.0


def inertia_notices(time: Array, rate: Array, stress: Array) -> list[Notice]:
    """Where the rate is ramped steadily, and the stress has a constant part that speeding up the rotor explains."""
    if len(rate) < _LEAST_READINGS or not np.isfinite(time).all() or not np.ptp(time):
        return []
    (_, ramp), cost = regress(rate, 1.0, time)
    if np.sqrt(cost / len(rate)) > 0.01 * np.ptp(rate):
        return []
    extra = constant_stress(rate, stress)
    shift = abs(extra.value) / float(stress[np.argmin(rate)])
    is_notable = shift > _NOTABLE and abs(extra.value) > _BEYOND_CHANCE * extra.uncertainty
    if not (is_notable and 0 < extra.value / ramp < _MOST_INERTIA):
        return []
    corrected = np.median((stress - extra.value) / rate)
    text = (
        f"The shear rate is ramped steadily, by {plain(ramp, 2)} 1/s in each second, and the stress has a constant "
        f"part of {plain(extra.value, 2)} Pa. The rotor's inertia gives as much, so it may be no yield stress. Without "
        f"it the viscosity is about {plain(float(corrected), 3)} Pa s."
    )
    return [Notice("rotor-inertia", text, remedy("Ramp both ways, or hold each rate until it is steady."), shift=shift)]


@dataclass(frozen=True)
class Fall:
    """The readings at one end of a curve whose stress falls as the rate rises, and the option that cuts them off."""

    readings: Array
    option: str
    rate: float
    share: float

    def notice(self, rows: Array, *, is_left_out: bool) -> Notice:
        where, cause = "below", "shear banding or a structure that is still building up"
        if self.option == "max_shear_rate":
            where, cause = "above", "edge fracture or a sample that leaves the gap"
        text = (
            f"The stress falls by {100 * self.share:.0f} % as the shear rate rises, {where} {plain(self.rate, 3)} 1/s "
            f"(row {listing(rows[self.readings])}). That is no steady, even flow, but {cause}."
        )
        template = "Cut them off with {}."
        if is_left_out:
            text, template = f"{text} Those readings are left out.", "Confirm the cut with {}."
        advice = remedy(template, (self.option, f"{self.rate:.10g}"))
        return Notice("non-monotonic", text, advice, shift=self.share).at(rows[self.readings])


def _by_rate(rate: Array, stress: Array) -> tuple[Array, Array, float]:
    """The distinct rates, the logarithm of the stress at each, and the least change of that which counts."""
    rates, level = np.unique(rate, return_inverse=True)
    logs = np.bincount(level, np.log(stress)) / np.bincount(level)
    if len(rates) < _LEAST_READINGS + 2:
        return rates, logs, np.inf
    noise = MAD_TO_SIGMA * float(np.median(np.abs(np.diff(logs, 2)))) / np.sqrt(6)
    return rates, logs, max(_NOTABLE, _BEYOND_CHANCE * noise)


def falling_stress(rate: Array, stress: Array) -> list[Fall]:
    """Of one curve's positive readings. A fall lasts for two steps or more, unlike an outlier or a jump."""
    rates, logs, notable = _by_rate(rate, stress)
    falls = []
    for option, own, at in (("min_shear_rate", logs, rates), ("max_shear_rate", -logs[::-1], rates[::-1])):
        turn = int(np.argmin(own)) if len(own) else 0
        steps = -np.diff(own[: turn + 1])
        if turn < 2 or len(rates) - turn < _LEAST_READINGS:
            continue
        if steps.sum() - steps.max() > notable:
            readings = np.isin(rate, at[:turn])
            falls.append(Fall(readings, option, float(at[turn]), float(-np.expm1(-steps.sum()))))
    return falls


@dataclass(frozen=True)
class StartUp:
    """The readings below `rate`, which were taken before the flow was steady. `sign` is what shows that."""

    readings: Array
    rate: float
    share: float
    sign: str

    def notice(self, rows: Array, *, is_left_out: bool) -> Notice:
        text = (
            f"At the lowest shear rates {self.sign} by {100 * self.share:.0f} % as the rate rises. The flow takes "
            f"longer to become steady there than a reading lasts (row {listing(rows[self.readings])})."
        )
        if is_left_out:
            text += f" The readings below {plain(self.rate, 3)} 1/s are left out."
            advice = remedy("Hold those rates for longer, or fit them as they are with {}.", ("min_shear_rate", "0"))
            return Notice("start-up", text, advice).at(rows[self.readings])
        advice = remedy("Cut them off with {}.", ("min_shear_rate", f"{self.rate:.10g}"))
        return Notice("start-up", text, advice, shift=self.share, covered=False).at(rows[self.readings])


def start_up(rate: Array, stress: Array, time: Array | None) -> StartUp | None:
    """Of one curve's positive readings, where a liquid that thins was strained too little at the lowest rates.

    Its stress is then still building up, which feigns a plateau; or still relaxing from what went before.
    """
    rates, logs, notable = _by_rate(rate, stress)
    duration = _USUAL_DURATION
    if time is not None and len(time) > 1 and np.isfinite(time).all():
        duration = float(np.median(np.abs(np.diff(time)))) or duration
    viscosity = logs - np.log(rates)
    if not np.isfinite(notable) or viscosity[0] - viscosity[-1] < notable:
        return None
    for sign, own in (("the viscosity grows", viscosity), ("the stress falls", -logs)):
        turn = int(np.argmax(own))
        steady = rates[rates >= _BEYOND_THE_TURN * rates[turn]]
        change, slopes = own[turn] - own[0], np.diff([viscosity, -logs])
        # An outlier turns back at once, in a step that no steady flow takes.
        is_gradual = np.all(np.diff(own[: turn + 1]) > 0) and np.all(slopes[:, turn : turn + 1] < notable)
        # One low reading on a plateau is scatter. Against a stress that should rise, one high reading says more.
        is_gradual &= turn > 1 or own is not viscosity
        is_slow = rates[turn] * duration < _STEADY_STRAIN
        # The lowest rates often scatter most. Third differences leave out the curve's own bend.
        nearby = np.diff(own[turn : turn + _NEARBY], 3)
        is_beyond_scatter = len(nearby) and change > max(notable, _BEYOND_CHANCE * np.sqrt(np.mean(nearby**2) / 20))
        if is_beyond_scatter and is_gradual and is_slow and len(steady) >= _LEAST_READINGS:
            share = np.expm1(change) if own is viscosity else -np.expm1(-change)
            return StartUp(rate < steady[0], float(steady[0]), float(share), sign)
    return None
