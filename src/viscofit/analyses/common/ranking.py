"""Which of several fits comes first."""

from collections.abc import Sequence
from typing import NamedTuple

from viscofit.result import Fit
from viscofit.result.fit import definition

# A fit with an undetermined parameter, or a challenger, leads only where its error is this many times smaller.
_CLEARLY_BETTER = 1.5
# Models fit about equally well where their left-out error is within this factor of the best, or below this error,
# which is about what two good viscometers agree to.
_RIVAL_FACTOR, _RIVAL_ERROR = 3.0, 0.005
# Two names of one law have drawn one curve where their errors agree to this share.
_SAME_CURVE = 0.01


def fitted_count(fit: Fit) -> int:
    model = definition(fit)
    return sum(p.status != "fixed" and not model.spec(name).optional for name, p in fit.parameters.items())


def has_warning(fit: Fit, code: str) -> bool:
    return any(notice.code == code for notice in fit.warnings)


def _is_determined(fit: Fit) -> bool:
    return all(parameter.status != "undetermined" for parameter in fit.parameters.values())


def _repeats(twin: Fit, original: Fit) -> bool:
    """Whether `twin` is the original's curve in other parameters. A fixed value or a bound can set them apart."""
    if definition(twin).same_as != original.model or fitted_count(twin) != fitted_count(original):
        return False
    one, other = (fit.statistics["mean_relative_error"] for fit in (twin, original))
    return abs(one - other) <= _SAME_CURVE * other + 1e-7


def distinct_curves(fits: Sequence[Fit]) -> list[Fit]:
    """The fits, less those that only repeat another's curve."""
    return [fit for fit in fits if not any(_repeats(fit, other) for other in fits)]


class _Score(NamedTuple):
    """Lower is better, in this order."""

    turns_back: bool
    # No error on readings left out could be had; the fewest parameters then lead.
    untested: bool
    untested_size: int
    error: float
    size: int


def _score(fit: Fit) -> _Score:
    left_out = fit.statistics.get("cross_validation_error")
    untested, size = left_out is None, fitted_count(fit)
    error = fit.statistics["mean_relative_error"] if left_out is None else left_out
    # Errors that agree to three digits, or are down at the rounding of a file, are a tie.
    rounded = float(f"{max(error, 1e-7):.3g}")
    return _Score(has_warning(fit, "not-monotonic"), untested, size if untested else 0, rounded, size)


def _flaws(fit: Fit) -> set[str]:
    return {notice.code for notice in fit.warnings} & {"not-monotonic", "dives", "ends-near"}


def error_of(fit: Fit) -> float:
    """The error on readings left out; failing that, on those fitted."""
    return _score(fit).error


def rivals_of(best: Fit, others: Sequence[Fit]) -> list[Fit]:
    """The other curves that the readings give no strong reason to reject in favour of the best."""
    return [
        fit
        for fit in distinct_curves([best, *others])
        if fit is not best
        and error_of(fit) <= max(_RIVAL_FACTOR * error_of(best), _RIVAL_ERROR)
        and _flaws(fit) <= _flaws(best)
    ]


def rank(
    fits: Sequence[Fit], *, simpler_within: float = 0.0, least_error: float = 0.0, challenger: str | None = None
) -> list[Fit]:
    """Best first, by the error on readings left out. A law's second name follows its first.

    With `simpler_within`, the first place goes to the simplest fit whose error is within that fraction of the least,
    or below `least_error`, which is what the instrument leaves open.
    The model named as `challenger` is there to test the others, and leads only where it is clearly better.
    """
    if len(fits) == 1:
        return list(fits)
    ordered = sorted(distinct_curves(fits), key=_score)
    # A law that dives or ends near its readings gives way, unless they follow it so closely that no other comes near.
    if any(not _flaws(fit) and not _score(fit).untested for fit in rivals_of(ordered[0], ordered[1:])):
        ordered.sort(key=lambda fit: (_score(fit).turns_back, bool(_flaws(fit))))
    top = _score(ordered[0])

    def within(factor: float) -> list[Fit]:
        comparable = (fit for fit in ordered if not _score(fit).untested and _flaws(fit) <= _flaws(ordered[0]))
        return [fit for fit in comparable if _score(fit).error <= max(factor * top.error, least_error)]

    leader = ordered[0]
    if not top.untested:
        leader = min(within(1 + simpler_within), key=fitted_count)
        # The left-out error is mostly that at the ends. A law that is also far from the readings does not come close.
        fitted = _CLEARLY_BETTER * leader.statistics["mean_relative_error"]
        close = [
            fit for fit in within(_CLEARLY_BETTER) if fit.statistics["mean_relative_error"] <= max(fitted, _RIVAL_ERROR)
        ]
        if leader.model == challenger:
            leader = next((fit for fit in close if fit is not leader), leader)
        if not _is_determined(leader):
            leader = next(filter(_is_determined, close), leader)
    ranked = []
    for fit in (leader, *(other for other in ordered if other is not leader)):
        ranked += [fit, *(twin for twin in fits if _repeats(twin, fit))]
    return ranked
