"""The lots on the bench against one of them, and the published materials that can join them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from viscofit.display.comparison import Difference, compare
from viscofit.display.lots import distinct
from viscofit.display.overlay import common_state, overlay
from viscofit.display.view import wholes
from viscofit.errors import InputError, ViscofitError
from viscofit.materials import material, published_sets
from viscofit.models.notation import model_title
from viscofit.outputs.solvers.formats import exported_fit
from viscofit.result import Fit
from viscofit.result.fit import definition
from viscofit.series import is_within
from viscofit.web.answer import parse_state, state_field
from viscofit.web.bench import Bench, Recipe, ShownFit, Typed, analysis_for
from viscofit.web.drawing import describe_plot
from viscofit.web.overview import range_texts
from viscofit.web.plotted import law_plots, open_inputs
from viscofit.web.wording import describe_refusal

# More curves than this cannot be told apart.
_MOST_CURVES = 24


@dataclass(frozen=True)
class _Entry:
    id: str
    outcome: ShownFit
    fit: Fit

    @property
    def law(self) -> Fit:
        return exported_fit(self.outcome.result, self.fit)

    @property
    def kind(self) -> tuple[str, str]:
        return self.outcome.analysis.frame.x, self.law.quantity


def _entries(outcome: ShownFit) -> Iterator[_Entry]:
    """Each separate series of a lot. Where the user is looking at a part of one, that part stands for it."""
    for series, leading in wholes(outcome.result).items():
        fit = outcome.fit if is_within(outcome.fit.series, series) else leading
        yield _Entry(f"{outcome.lot.id}/{series or ''}", outcome, fit)


def _names(entries: Sequence[_Entry]) -> list[str]:
    alone = len({entry.outcome.lot.id for entry in entries}) == 1
    names = []
    for entry in entries:
        name = entry.outcome.name
        if entry.fit.series:
            name = entry.fit.series if alone else f"{name}: {entry.fit.series}"
        names.append(name)
    return distinct(names)


def comparison(bench: Bench, recipes: Sequence[Recipe], reference: str, hidden: Sequence[str], at: Typed) -> Any:
    """`reference` and `hidden` are ids of entries. Only entries of the reference's kind are compared."""
    entries: list[_Entry] = []
    unfitted = []
    for recipe in recipes:
        try:
            entries += _entries(bench.outcome(recipe))
        except ViscofitError as error:
            unfitted.append({"lot": recipe.lot, "text": describe_refusal(error)["text"]})
    if not entries:
        raise InputError("No lot has a fit yet. Open one to see what it lacks.")
    names = dict(zip((entry.id for entry in entries), _names(entries), strict=True))
    kinds = Counter(entry.kind for entry in entries)
    usual = max(entries, key=lambda entry: (entry.id not in hidden, kinds[entry.kind] > 1))
    base = next((entry for entry in entries if reference in (entry.id, entry.outcome.lot.id)), usual)
    others = [entry for entry in entries if entry is not base and entry.kind == base.kind and entry.id not in hidden]
    chosen = {entry.id for entry in (base, *others[: _MOST_CURVES - 1])}
    shown = [entry for entry in entries if entry.id in chosen]

    frame, units = base.outcome.analysis.frame, base.outcome.units
    laws, place = [(names[entry.id], entry.law) for entry in shown], [entry.id for entry in shown].index(base.id)
    usual_state = {name: value for _, law in laws for name, value in open_inputs(law).items() if name != frame.x}
    usual_state |= common_state([law for _, law in laws], frame.x)
    typed = {name: text for name, text in at.items() if name in usual_state}
    state = {name: values[0] for name, values in parse_state(typed, units).items()}
    found = compare(laws, frame, units, reference=place, state=usual_state | state)
    # A law that depends on nothing has no curve, but the fits that it came from have.
    plot = found.plot or next(iter(overlay([(names[entry.id], entry.fit) for entry in shown], frame, units)))
    differences = dict(zip((entry.id for entry in shown if entry is not base), found.differences, strict=True))
    groups = {entry.id: index for index, entry in enumerate(shown)}
    return {
        "reference": base.id,
        "plot": describe_plot(plot),
        "fields": [state_field(name, value, units) for name, value in usual_state.items()],
        "entries": [
            {
                "id": entry.id,
                "lot": entry.outcome.lot.id,
                "name": names[entry.id],
                "title": entry.outcome.name,
                "family": definition(entry.fit).family,
                "model": model_title(entry.fit.model),
                "alike": entry.kind == base.kind,
                "group": groups.get(entry.id),
                "warnings": sum(not notice.is_note for notice in entry.law.warnings),
                "difference": _finding(differences.get(entry.id)),
            }
            for entry in entries
        ],
        "unfitted": unfitted,
    }


def _finding(difference: Difference | None) -> dict[str, str] | None:
    return {"verdict": difference.verdict, "sentence": difference.sentence} if difference else None


def published() -> list[dict[str, Any]]:
    found = []
    for name, entry in published_sets().items():
        fit = material(name).best
        analysis = analysis_for(fit)
        found.append(
            {
                "name": name,
                "title": entry["title"],
                "source": entry["source"],
                "model": model_title(fit.model),
                "along": analysis.frame.x,
                "range": range_texts(fit, {}),
                "plot": next(map(describe_plot, law_plots(fit, analysis.frame, {})), None),
            }
        )
    return found
