"""The Result of an analysis."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from viscofit.errors import InputError, Notice, ViscofitWarning, listing, unknown
from viscofit.files import read_bytes, write_files
from viscofit.result import storage
from viscofit.result.fit import Fit
from viscofit.result.frozen import freeze_fields, thaw
from viscofit.result.prediction import predict
from viscofit.result.values import Prediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """Points, fits and warnings, in SI units. Within a series, the best fit comes first."""

    analysis: str
    provenance: Mapping[str, Any]
    points: tuple[Mapping[str, Any], ...] = ()
    fits: tuple[Fit, ...]
    tables: Mapping[str, tuple[Mapping[str, Any], ...]] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        freeze_fields(self)

    @property
    def best(self) -> Fit:
        """The best fit of the first series."""
        return self.fits[0]

    def select(self, *, series: str | None = None, model: str | None = None, method: str | None = None) -> Fit:
        """The best fit with that series, model and method. Where the series are separate, one must be named."""
        fits = list(self.fits)
        if series is not None:
            name = match_series(series, [fit.series for fit in fits])
            fits = [fit for fit in fits if fit.series == name]
        for kind, wanted in (("model", model), ("method", method)):
            if wanted is not None and wanted not in (choices := dict.fromkeys(getattr(fit, kind) for fit in fits)):
                raise unknown(f"fitted {kind}", wanted, choices)
            fits = [fit for fit in fits if wanted in (None, getattr(fit, kind))]
        names = list(dict.fromkeys(fit.series for fit in fits))
        if len(names) > 1 and names[0] is not None:
            raise InputError(f"The result has several series. Choose one with --series: {listing(names, 40)}.")
        return fits[0]

    def predict(
        self, *, series: str | None = None, model: str | None = None, method: str | None = None, **state: Any
    ) -> Prediction:
        """The best fit's value at a state, in SI units; arrays broadcast.

        The state is any of `temperature`, `shear_rate`, `pressure`, `nominal_viscosity` and `time`. With `viscosity`
        or `kinematic_viscosity` in place of the temperature, the temperature is solved for.
        """
        prediction = predict(with_all_warnings(self, self.select(series=series, model=model, method=method)), state)
        for notice in prediction.warnings:
            if notice.code == "extrapolation":
                warnings.warn(notice.message, ViscofitWarning, stacklevel=2)
        return prediction

    def to_dict(self) -> dict[str, Any]:
        """What `save` writes, as plain dicts and lists."""
        return {"format": storage.FORMAT, **thaw(self)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON. An earlier file stays whole until the new one is."""
        write_files({Path(path): result_json(self)})

    def plot(self) -> "list[Figure]":
        """The report's figures. Each is named by `get_label()`."""
        from viscofit.outputs.figures import draw

        return [sheet.figure for sheet in draw(self)]

    def _repr_html_(self) -> str:
        from viscofit.outputs.report import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<Result {self.analysis}: {len(self.points)} points, {len(self.fits)} fits, best {self.best.model}>"


def with_all_warnings(result: Result, fit: Fit) -> Fit:
    """The fit with the result's warnings added to its own, unless they are another fit's or another series'."""
    of_fits = tuple({notice.message for other in result.fits for notice in other.warnings})
    # A notice about one of several series begins with its name; that of a series that was passed over says so.
    others = tuple(
        f"{other.series}: "
        for other in result.fits
        if other.series and not f"{fit.series} / ".startswith(f"{other.series} / ")
    )
    shared = [
        notice
        for notice in result.warnings
        if not (
            notice.message.startswith(others) or notice.message.endswith(of_fits) or ": passed over. " in notice.message
        )
        and notice.code not in ("ignored-column", "algorithm1")
    ]
    return replace(fit, warnings=(*fit.warnings, *shared))


def result_json(result: Result) -> str:
    # Rows are flat and already fit for JSON; copying a million of them would double the memory.
    parts = {name: value if name in ("points", "tables") else thaw(value) for name, value in vars(result).items()}
    return storage.to_json({"format": storage.FORMAT, **parts})


def load(path: str | os.PathLike[str]) -> Result:
    """Open a saved result."""
    return Result(**storage.parse(read_bytes(path, 2**31), str(path)))


def match_series(wanted: str, names: Iterable[str | None]) -> str:
    """The series of that name; failing that, the only one that contains it, whatever the letter case."""
    known = list(dict.fromkeys(name for name in names if name is not None))
    if not known:
        raise InputError(f"There is one series only, and it has no name. Leave out --series '{wanted}'.")
    folded = str(wanted).casefold()
    for matches in (
        [name for name in known if name == wanted],
        [name for name in known if name.casefold() == folded],
        [name for name in known if f" {folded} " in f" {name.casefold()} "],
        [name for name in known if folded in name.casefold()],
    ):
        if len(matches) == 1:
            return matches[0]
    if matches:
        raise InputError(f"'{wanted}' matches several series. Choose one of: {listing(matches, 40)}.")
    raise unknown("series", wanted, known)
