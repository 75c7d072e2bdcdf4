"""Instrument exports and ThermoML, and every analysis's sample as a lab would save it again."""

import csv
import io
from itertools import product

import numpy as np
import pytest
from support import EXAMPLES, upload

import viscofit as vf
from viscofit.readers import Upload, read


@pytest.mark.parametrize(
    ("name", "sizes", "first"),
    [
        ("rheocompass_11_tests.csv", [25] * 11, (0.01, -0.0224)),
        ("rheoplus.xlsx", [25] * 8, (0.00986, 106)),
        ("trios.xls", [41, 41], (0.00998318, 0.588953)),
        ("rheowin.txt", [20, 28, 40], (9.98e-5, 32.8)),
    ],
)
def test_instrument_exports(shared, cli, name, sizes, first):
    series = cli("inspect", shared / "instruments" / name, "--json").json["series"]
    assert [len(each["rows"]) for each in series] == sizes
    assert len({each["name"] for each in series}) == len(sizes)
    columns = next(each["columns"] for each in series if "viscosity" in each["columns"])
    assert (columns["shear_rate"][0], columns["viscosity"][0]) == pytest.approx(first)
    assert len({fit.series for fit in vf.fit_flow(shared / "instruments" / name).fits}) == len(sizes) - (
        name == "rheowin.txt"
    )


def test_thermoml_mixtures_and_constraints(shared):
    path = shared / "thermoml/je8006138.xml"
    tables = read(path).tables
    assert len(tables) == 25
    assert {name: cells[0] for name, cells in tables[0].columns.items() if "viscosity" not in name} == {
        "temperature": 293.15,
        "pressure": 101e3,
        "density": 778.6,
        "u_density": 0.1,
    }
    assert all(table.get("pressure").tolist() == [101e3] * 3 for table in tables)
    assert len({fit.series for fit in vf.fit_temperature(path).fits}) == 25


def test_thermoml_data_sets_of_one_compound_are_joined(shared):
    result = vf.fit_pressure(shared / "thermoml/s10765-008-0469-y.xml")
    assert (len({fit.series for fit in result.fits}), len(result.points)) == (6, 192)


def report(phase="Liquid", value="<nPropValue>0.002</nPropValue>"):
    return f"""<DataReport xmlns="http://www.iupac.org/namespaces/ThermoML">
    <Compound><nCompIndex>4</nCompIndex><sCommonName>oil</sCommonName></Compound>
    <PureOrMixtureData><Component><nCompIndex>4</nCompIndex></Component>
    <Property><nPropNumber>1</nPropNumber><Property-MethodID><PropertyGroup><TransportProp>
    <ePropName>Viscosity, Pa*s</ePropName></TransportProp></PropertyGroup></Property-MethodID>
    <PropPhaseID><ePropPhase>{phase}</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
    <CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum>
    <nCombUncertLevOfConfid>95</nCombUncertLevOfConfid></CombinedUncertainty></Property>
    <Constraint><ConstraintID><ConstraintType><eTemperature>Temperature, K</eTemperature></ConstraintType>
    </ConstraintID><nConstraintValue>300</nConstraintValue></Constraint>
    <NumValues><PropertyValue><nPropNumber>1</nPropNumber>{value}<CombinedUncertainty>
    <nCombUncertAssessNum>1</nCombUncertAssessNum><nCombExpandUncertValue>0.000196</nCombExpandUncertValue>
    </CombinedUncertainty></PropertyValue></NumValues></PureOrMixtureData></DataReport>"""


def test_an_expanded_uncertainty_becomes_a_standard_one():
    (table,) = read(upload(report())).tables
    assert (table.name, table.get("u_viscosity")) == ("oil", pytest.approx([1e-4], rel=1e-4))


@pytest.mark.parametrize("text", [report(phase="Gas"), report(value="<PropLimit/>")])
def test_gases_and_limits_are_no_readings(text):
    with pytest.raises(vf.InputError, match="no viscosity or density of a liquid"):
        read(upload(text))


def resavings(text):
    header, *rows = list(csv.reader(text.splitlines()[1:]))
    marks = [(",", "."), (",", ","), (";", "."), (";", ","), ("\t", "."), ("\t", ",")]
    dress = [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r"),
        ("cp850", "\n"),
        ("mac-roman", "\r"),
    ]
    for index, ((separator, mark), (encoding, line_end)) in enumerate(product(marks, dress)):
        stream = io.StringIO()
        writer = csv.writer(stream, delimiter=separator, lineterminator=line_end)
        writer.writerows([["Prüfbericht 17, Labor 2"], []] * (index % 2))
        writer.writerow([[str, str.upper, str.lower, str.title, str][index % 5](cell) for cell in header])
        for number, row in enumerate(rows):
            writer.writerows(
                [[cell.replace(".", mark) for cell in row], *([[""] * len(row)] if number % 7 == index % 9 else [])]
            )
        yield stream.getvalue().encode(encoding)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.csv")), ids=lambda path: path.stem)
def test_no_resaving_is_misread(path):
    (clean,) = read(path).tables
    for content in resavings(path.read_text(encoding="utf-8")):
        (table,) = read(Upload("again.csv", content)).tables
        for name, expected in clean.columns.items():
            if name in table.faults:
                assert "mPa (milli) or MPa (mega)" in table.faults[name]
            else:
                assert np.array_equal(table.get(name), expected)


def test_a_code_page_that_is_not_western():
    text = "sample;T [°C];eta [Pa s]\n" + "".join(
        f"{name};{t};0,5\n" for name in ("Масло моторное", "Смазка густая") for t in (20, 40)
    )
    assert [table.name for table in read(upload(text, encoding="cp1251")).tables] == ["Масло моторное", "Смазка густая"]
