"""The commands that take saved results: report and compare."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from viscofit.cli.commands import COMPARED_AT
from viscofit.cli.shared import Typed, print_json, warn
from viscofit.errors import InputError
from viscofit.files import write_files
from viscofit.materials import material
from viscofit.options import SELECTION, parse_options
from viscofit.outputs.comparing import Entry, Lots, entries_of
from viscofit.outputs.contents import ABOUT, about, file_names
from viscofit.outputs.listings import fits_to_predict
from viscofit.outputs.report import check_html_name, write_report
from viscofit.outputs.summary import comparison_html
from viscofit.outputs.terminal import print_line, print_lines, print_result, width
from viscofit.result import Result


def report(typed: Typed) -> None:
    result = material(typed["result"])
    given = {key: typed[key] for key in ABOUT if typed.get(key)}
    result = replace(result, provenance={**result.provenance, "about": about(result) | given})
    if not typed["output"]:
        print_result(result, full=typed["full"])
        print_line("Add -o FILE.html for the report.")
        return
    warn(write_report(result, Path(typed["output"]), [typed["result"]]))
    print_line(f"Report: {typed['output']}")


def compare(typed: Typed) -> None:
    paths, output = typed["results"], typed["output"]
    results = [material(path) for path in paths]
    selection = {option.name: typed[option.name] for option in SELECTION}
    entries: list[Entry] = []
    for name, result in zip(_names(paths, results), results, strict=True):
        if not any(selection.values()):
            entries += entries_of(name, result)
            continue
        try:
            fits = fits_to_predict(result, **selection)
        except InputError as error:
            raise error.at(name or paths[0]) from None
        entries += [Entry(": ".join(filter(None, (name, fit.series))), result, fit) for fit in fits]
    if len(entries) < 2:
        raise InputError(f"{paths[0]}: there is nothing to compare it with. Name a second result.")
    lots = Lots(entries, parse_options(COMPARED_AT, typed))
    if output:
        check_html_name(Path(output))
        write_files({Path(output): comparison_html(lots)}, keep=paths)
    if typed["json"]:
        print_json(lots.to_dict())
        return
    print_line(f"Comparison with {lots.comparison.reference}", "title")
    print_lines(lots.lines(width()))
    if output:
        print_line(f"\nReport: {output}")


def _names(paths: Sequence[str], results: Sequence[Result]) -> list[str]:
    """The first that tell the results apart: their samples, their input files, or the paths as typed."""
    if len(results) == 1:
        return [""]
    samples = [", ".join(text for key, text in about(own).items() if key in ("sample", "lot")) for own in results]
    files = [file_names(result) or path for result, path in zip(results, paths, strict=True)]
    for names in ([sample or file for sample, file in zip(samples, files, strict=True)], files):
        if len(set(names)) == len(names):
            return names
    return list(paths)
