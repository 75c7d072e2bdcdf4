"""Tables as instruments and people lay them out. The exports here are invented, in the makers' styles."""

import io

import numpy as np
import pytest
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P
from openpyxl import Workbook
from support import tables, upload

from viscofit import InputError
from viscofit.readers import Upload, read

FLOW = {
    "units row": "Shear rate\tViscosity\n1/s\tmPa.s\n1\t500\n10\t200",
    "commented header": "# made on Monday\n# shear rate [1/s], viscosity [Pa s]\n1, 0.5\n# pause\n10, 0.2\n",
    "aligned with spaces": "shear rate [1/s]   viscosity [Pa s]\n   1.0    0.5\n  10.0    0.2",
    "spaces and no brackets": "shear rate viscosity\n1/s Pa s\n1 0,5\n10 0,2",
    "declared separator": "sep=|\nshear rate [1/s]|viscosity [Pa s]\n1|0.5\n10|0.2",
    "title and totals": (
        "Lot 7;2024\nOperator: A. B.\n\n;shear rate [1/s];viscosity [Pa s]\n;1;0,5\n\n;10;0,2\nMean;5,5;0,35\nEnd "
        "of report"
    ),
    "a remark in two cells": "shear rate [1/s],viscosity [Pa s]\n1,0.5\nsample changed,see book\n10,0.2",
    "a very long title": "1" * 50_000 + "x\nshear rate [1/s],viscosity [Pa s]\n1,0.5\n10,0.2",
    "page break": "shear rate [1/s],viscosity [Pa s]\n1,0.5\nshear rate [1/s],viscosity [Pa s]\n10,0.2",
    "unit on a second line of the cell": '"shear rate\n[1/s]","viscosity\n[Pa s]"\n1,0.5\n10,0.2',
    "stray quote": 'shear rate [1/s],viscosity [Pa s],note\n1,0.5,"3 inch\n10,0.2,x\n',
    "labelled rows": (
        "Step name\tFlow ramp\nNumber of points\t2\nVariables\tShear rate\tViscosity\n\t1/s\tPa.s\nData "
        "point\t1\t0.5\nData point\t10\t0.2"
    ),
    "numbers in the settings": (
        "Gap\t1000\t2\nRadius\t20\t1\n\nShear rate (1/s)\tViscosity (Pa.s)\n1\t0.5\n10\t0.2\n\nPoints\t2"
    ),
    "a footer with numbers": "shear rate [1/s];viscosity [Pa s]\n1;0,5\n10;0,2\n\nR2;0,998\nPage 1 of 1",
    "German export": (
        "Intervall und Datenpunkte:\t1\t2\nIntervalldaten:\tPunkt "
        "Nr.\tScherrate\tViskosität\tStatus\n\t\t\t\t\n\t\t[1/s]\t[mPa·s]\t\n\t1\t1\t500,0\tDy\n\t2\t10\t200,0\tDy"
    ),
}


@pytest.mark.parametrize("name", FLOW)
def test_one_flow_curve(name):
    (table,) = tables(FLOW[name])
    assert (table.get("shear_rate").tolist(), table.get("viscosity").tolist()) == ([1, 10], pytest.approx([0.5, 0.2]))


SERIES = {
    "steps in a text export": (
        "Filename\tx\n\n[step]\nUp - 1\nShear rate\tViscosity\n1/s\tPa.s\n1\t5\n2\t4\n\n[step]\nDown - "
        "2\nViscosity\tShear rate\nPa.s\t1/s\n3\t1\n2\t2",
        ["Up - 1", "Down - 2"],
    ),
    "named steps": (
        "Step name\tUp\nNumber of points\t2\nShear rate\tViscosity\n1/s\tPa.s\n1\t5\n2\t4\nStep "
        "name\tDown\nNumber of points\t2\nShear rate\tViscosity\n1/s\tPa.s\n1\t3\n2\t2",
        ["Up", "Down"],
    ),
    "a step column": (
        "Action Name,Shear rate(s-1),Shear viscosity(Pa s)\nUp,1,5\nUp,2,4\nDown,1,3\nDown,2,2",
        ["Up", "Down"],
    ),
    "a name written once": ("Sample,shear rate [1/s],eta [Pa s]\nA,1,5\n,2,4\nB,1,3\n,2,2", ["A", "B"]),
    "numbered steps": ("Step,shear rate [1/s],eta [Pa s]\n1,1,5\n1,2,4\n2,1,3\n2,2,2", ["Step 1", "Step 2"]),
    "segment and point": (";GP in 1/s;Eta in Pas;\n1|1;1;5;\n1|2;2;4;\n2|1;1;3;\n2|2;2;2;", ["segment 1", "segment 2"]),
    "side by side": ("A,,,B,\nrate [1/s],eta [Pa s],,rate [1/s],eta [Pa s]\n1,5,,1,3\n2,4,,2,2", ["A", "B"]),
    "titles between readings": ("shear rate [1/s];eta [Pa s]\nOil A\n1;5\n2;4\n\nOil B\n1;3\n2;2", ["Oil A", "Oil B"]),
    "no names": ("rate [1/s],eta [Pa s]\n1,5\n2,4\n\nrate [1/s],eta [Pa s]\n1,3\n2,2", ["table 1", "table 2"]),
}


@pytest.mark.parametrize("name", SERIES)
def test_several_series(name):
    text, names = SERIES[name]
    assert [(table.name, table.get("viscosity").tolist()) for table in tables(text)] == [
        (names[0], [5, 4]),
        (names[1], [3, 2]),
    ]
    assert tables(text, merge=True)[0].get("viscosity").tolist() == [5, 4, 3, 2]
    assert [table.name for table in tables(text, series=names[1].lower())] == [names[1]]


@pytest.mark.parametrize(
    "headers",
    [
        "p L/D=10 [bar];p L/D=30 [bar]",
        "pressure L/D 10 (bar);pressure L/D 30 (bar)",
        "pressure [bar] L/D=10;pressure [bar] L/D=30",
        "Druck L=10 mm [bar];Druck L=30 mm [bar]",
        "L/D 10 [bar];L/D 30 [bar]",
        "die 1x10 mm [bar];die 1x30 mm [bar]",
        "p 10x1 mm [bar];p 30x1 mm [bar]",
        "p_LD10_bar;p_LD30_bar",
        "pressure [bar];\n;;L/D = 10;L/D = 30",
    ],
)
def test_one_column_for_each_die(headers):
    (table,) = tables(f"die diameter [mm];apparent shear rate [1/s];{headers}\n1;100;5;15\n1;200;8;")
    length = table.get("die_length") if "die_length" in table else table.get("length_ratio") * 1e-3
    assert np.array([length, table.get("apparent_shear_rate"), table.get("pressure")]).T.ravel() == pytest.approx(
        [0.01, 100, 5e5, 0.01, 200, 8e5, 0.03, 100, 15e5]
    )


@pytest.mark.parametrize(
    "head",
    [
        "p [MPa],viscosity at 20 °C [mPa s],viscosity at 40 °C [mPa s]",
        "p [MPa],eta [mPa s] 293.15 K,eta [mPa s] 313.15 K",
        "p [MPa],eta_20C_mPa_s,eta_40C_mPa_s",
        "p [MPa],20 °C [mPa s],40 °C [mPa s]",
        "viscosity [mPa s]\np [MPa],T = 20 °C,T = 40 °C",
        ",viscosity [mPa s],\np [MPa],20°C,40°C",
        "p,20 °C,40 °C\nMPa,mPa s,mPa s",
    ],
)
def test_one_column_for_each_temperature(head):
    (table,) = tables(f"{head}\n0.1,4,2\n50,6,3")
    assert table.get("temperature") == pytest.approx([293.15, 293.15, 313.15, 313.15])
    assert table.get("viscosity") == pytest.approx([4e-3, 6e-3, 2e-3, 3e-3])
    assert table.get("pressure") == pytest.approx([1e5, 5e7, 1e5, 5e7])


def test_a_density_at_one_temperature_is_not_each_rows_density():
    (table,) = tables("T [°C],nu [cSt],density at 15 °C [kg/m3]\n40,46,870")
    assert (table.get("density"), table.get("density_temperature")) == ([870], [288.15])


def test_settings_above_the_header_are_used_and_said():
    source = read(upload("Die diameter: 1 mm\nTemperature;230;°C\nL/D;p [bar]\n10;5"))
    assert (source.tables[0].get("die_diameter"), source.tables[0].get("temperature")) == ([1e-3], [503.15])
    assert [notice.code for notice in source.notices] == ["from-title"] * 2


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,0.5\n10,abc", "row 3, column 'eta"),
        ("1,0.5\nten,0.3\n100,0.2", "row 3, column 'rate"),
        ("1,0.5\n\n10,~0.1\n100,0.2", "row 4, column 'eta"),
        ("1,0.5\n\n10,~0.1", "row 4, column 'eta"),
        ("1,0,5\n10,0,2", "row 2: 3 cells stand under 2 headers"),
        ("1 per sec,5 thick", "row 2.*no row of numbers"),
    ],
)
def test_broken_rows_are_refused_not_dropped(rows, cause):
    with pytest.raises(InputError, match=cause):
        (table,) = tables(f"rate [1/s],eta [Pa s]\n{rows}")
        table.get("shear_rate"), table.get("viscosity")


def test_an_orifice_die_keeps_the_tables_order_of_sizes():
    (table,) = tables("rate [1/s],p 1x16 mm [MPa],p 1x0.25 mm [MPa]\n50,6,0.6")
    assert (table.get("die_diameter").tolist(), table.get("die_length").tolist()) == ([1e-3, 1e-3], [16e-3, 0.25e-3])


@pytest.mark.parametrize("cold", ["eta at −20 °C [cP]", "eta –20 °C [cP]", "eta_-20C_cP", "-20 °C [cP]"])
def test_a_minus_sign_in_a_header(cold):
    assert tables(f"p [bar],{cold},eta +20 °C [cP]\n1,9,3")[0].get("temperature") == pytest.approx([253.15, 293.15])


@pytest.mark.parametrize("high", ["1.000 bar", "5,000 psi"])
def test_thousands_in_a_header_are_refused(high):
    with pytest.raises(InputError, match="number in this header is ambiguous"):
        tables(f"T [°C];eta 1 bar [cP];eta {high} [cP]\n40;30;200")[0].get("viscosity")


def test_a_data_sheet_in_one_row():
    (table,) = tables("KV40 (cSt),KV100 (cSt),Density at 15 °C (kg/m3)\n46,6.8,870")
    assert (table.get("temperature"), table.get("kinematic_viscosity")) == (
        pytest.approx([313.15, 373.15]),
        pytest.approx([46e-6, 6.8e-6]),
    )
    assert table.get("density_temperature").tolist() == [288.15] * 2


@pytest.mark.parametrize(
    "text",
    [
        "T [°C],rate [1/s],eta [Pa s]\n200,1,9\n,10,8\n−20,1,7\n,10,6",
        "rate [1/s],eta [Pa s]\n200 °C\n1,9\n10,8\n−20 °C\n1,7\n10,6",
        "Temperature: 200 °C\nrate [1/s],eta [Pa s]\n1,9\n10,8\n\nTemperature: −20 °C\nrate [1/s],eta [Pa "
        "s]\n1,7\n10,6",
    ],
)
def test_a_temperature_that_is_written_once(text):
    assert tables(text, merge=True)[0].get("temperature") == pytest.approx([473.15, 473.15, 253.15, 253.15])


def test_first_rows_with_a_word_too_many_are_refused():
    with pytest.raises(InputError, match="row 2: 3 cells stand under 2 headers"):
        tables("T [°C]  Viscosity [mPa s]\n-20  12 500\n0  1 850\n40  120\n60  48\n100  14")


def test_many_like_tables_do_not_hide_the_separator():
    assert len(tables("".join(f"oil x{n}\nrate [1/s],eta [Pa s]\n1,2\n3,4\n" for n in range(80)))) == 80


def test_a_mean_that_is_labelled_on_the_right_is_no_reading():
    assert len(tables("T [°C],eta [cP]\n20,9\n40,5\n30,7,mean")[0]) == 2


def test_numbered_samples_are_pooled_with_a_warning():
    source = read(upload("Sample,T [°C],eta [cP]\n1,20,9\n1,40,5\n2,20,19\n2,40,11"))
    assert (len(source.tables), source.notices[0].code) == (1, "pooled")


def test_an_unreadable_row_can_be_excluded():
    assert tables("T [°C],eta [cP]\n0,>60000\n20,9\n40,5", exclude=[2])[0].get("viscosity") == pytest.approx(
        [9e-3, 5e-3]
    )


def test_rows_are_excluded_by_their_number_in_the_file():
    text = SERIES["a step column"][0]
    assert [table.rows.tolist() for table in tables(text, exclude=[2, "Down:5"])] == [[3], [4]]
    with pytest.raises(InputError, match="row 1 holds no reading"):
        tables(text, exclude=[1])


CELLS = [["Oil"], [], ["T [°C]", "viscosity [cP]"], [20, 1.25], [40, "0,5"]]


def xlsx(rows):
    book, stream = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def ods(rows):
    document, sheet, stream = OpenDocumentSpreadsheet(), Table(name="one"), io.BytesIO()
    for row in rows:
        sheet.addElement(line := TableRow())
        for value in row or [""]:
            line.addElement(
                cell := TableCell(valuetype="string")
                if isinstance(value, str)
                else TableCell(valuetype="float", value=value)
            )
            cell.addElement(P(text=str(value)))
    document.spreadsheet.addElement(sheet)
    document.write(stream)
    return stream.getvalue()


@pytest.mark.parametrize("write", [xlsx, ods])
def test_workbooks_whatever_their_name(write):
    (table,) = read(Upload("book.csv", write(CELLS))).tables
    assert (table.rows.tolist(), table.get("viscosity")) == ([4, 5], pytest.approx([1.25e-3, 5e-4]))


def test_a_number_that_excel_made_a_date_is_refused():
    with pytest.raises(InputError, match=r"sheet 'Sheet', row 6.*'2024-05-01' is not a number"):
        read(Upload("b.xlsx", xlsx([*CELLS, [60, np.datetime64("2024-05-01").item()]]))).tables[0].get("viscosity")
