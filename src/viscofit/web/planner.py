"""The page's planner: the best fillings for a lab's dies, and their run sheet. `planning` checks a given plan."""

import base64
import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from flask import Blueprint, Response, current_app, request, send_file

from viscofit.analyses.capillary.virtual import planner
from viscofit.analyses.capillary.virtual.planner import RunPlan
from viscofit.outputs.run_sheet import fillings_section, plan_summary, sheet_file, trade_plot
from viscofit.web.answer import listed_values
from viscofit.web.bench import Bench, Recipe, checked, typed_options
from viscofit.web.drawing import describe_plot
from viscofit.web.planning import FINDER_LISTS, FINDER_USUAL, material_of, usual_settings
from viscofit.web.wording import as_control, describe_notice

routes = Blueprint("planner", __name__)
# The rates of a moulding machine, which most capillary tests are for.
_USUAL_RATES = "50; 10000"


def _found(body: Mapping[str, Any]) -> tuple[RunPlan, dict[str, str]]:
    """A search takes seconds, so a reload and the run sheet are given the plan that was shown."""
    bench: Bench = current_app.extensions["bench"]
    return bench.plans.get(json.dumps(body, sort_keys=True), lambda: _search(bench, body))


def _search(bench: Bench, body: Mapping[str, Any]) -> tuple[RunPlan, dict[str, str]]:
    """With the lists that stand for those which the user has not typed."""
    material, typed = material_of(bench, body), FINDER_USUAL | typed_options(body.get("options"))
    result = bench.outcome(Recipe.of(body["recipe"])).result if body.get("recipe") else None
    after = result if checked(body.get("after"), bool, False) else None
    # A test that goes on keeps the range that it has.
    usual = {} if after else {"temperature": usual_settings(material)["temperature"], "shear_rate": _USUAL_RATES}
    for name in FINDER_LISTS:
        if text := typed.get(name, usual.get(name)):
            typed[name] = listed_values(name, checked(text, str), {})
    arguments = planner.plan_arguments(typed)
    if result:
        arguments.setdefault("melt", result.provenance.get("settings", {}).get("melt"))
    if not (after or arguments.keys() & {"fillings", "accuracy"}):
        arguments["fillings"] = planner.USUAL_FILLINGS
    return planner.plan(material, after=after, **arguments), usual


def _body() -> dict[str, Any]:
    try:
        return checked(request.get_json(silent=True), dict)
    except RecursionError:
        return checked(None, dict)


@routes.post("/_/find-plan")
def find_plan() -> Any:
    found, usual = _found(_body())
    return {
        "summary": plan_summary(found, {}, as_control),
        "fillings": asdict(fillings_section(found, {})),
        "plot": describe_plot(trade_plot(found)),
        "notices": [describe_notice(notice) for notice in found.warnings],
        "usual": usual,
        "count": found.fillings,
        "file": {"name": "run sheet.csv", "content": base64.b64encode(sheet_file(found, {}, workbook=False)).decode()},
        "study": {"melt": found.melt, **{name: f"{100 * size:.3g} %" for name, size in found.errors.items()}},
    }


@routes.post("/_/run-sheet/<any(csv, xlsx):ending>")
def run_sheet(ending: str) -> Response:
    stream = io.BytesIO(sheet_file(_found(_body())[0], {}, workbook=ending == "xlsx"))
    return send_file(stream, "application/octet-stream", as_attachment=True, download_name=f"run sheet.{ending}")
