"""The same kinds of table as in test_cases, spelt otherwise. Each must give back the readings that it was made of."""

import numpy as np
import pytest
from support import tables, upload

from viscofit import InputError
from viscofit.analyses.capillary.input.readings import read_readings
from viscofit.analyses.capillary.input.samples import read_samples
from viscofit.analyses.common.run import Findings, Run
from viscofit.readers import read

RATES, CELSIUS = (20, 100, 500, 2000), (20, 40, 60, 80)
TESTS = [(celsius, length) for celsius in (190, 210) for length in (10, 30)]
HEADER, AT_190, WIDTH = "Shear rate (1/s),Pressure (bar)\n", "Temperature: 190 °C\n", "Die diameter: 1 mm\n"


def bar(celsius, length, rate):
    return np.round(0.05 * np.exp(-0.02 * (celsius - 190)) * rate**0.4 * (4 * length + 6), 4)


def centipoise(celsius):
    return np.round(0.1 * np.exp(900 / (celsius + 108.15)), 4)


def lines(cells_of, entries):
    return "".join(",".join(map(str, cells_of(entry))) + "\n" for entry in entries)


def block(celsius, length):
    return lines(lambda rate: (rate, bar(celsius, length, rate)), RATES)


def samples(text):
    return read_samples(Run("capillary", {}, {}), upload(text), {})


def assert_melt(text, count):
    (table,) = samples(text)
    found, _ = read_readings(table, Findings())
    assert found.die_diameter == pytest.approx([1e-3] * count)
    truth = bar(found.temperature - 273.15, found.length_ratio, found.apparent_shear_rate)
    assert found.pressure_drop == pytest.approx(1e5 * truth, rel=1e-3)


@pytest.mark.parametrize(
    "title",
    [
        "T = {T} °C, die {L}x1 mm",
        "{T} °C - L/D {L} (D = 1 mm)",
        "Capillary {L}/1 at {T}°C",
        "Temperature (°C),{T}\nDie L/D,{L}\nDie diameter (mm),1",
        "Temperature,{T},°C,Die length,{L},mm,Die diameter,1,mm",
        "Test 3: {T} °C\nDie radius: 0.5 mm\nDie length: {L} mm",
        "温度：{T}℃\n口模直径：1 mm\n口模长度：{L} mm",
        "Температура: {T} °С\nДлина капилляра: {L} мм\nДиаметр капилляра: 1 мм",
        "{T}C_L{L}_D1",
        "Set temperature: 180 °C\nMelt temperature: {T} °C\nDie {L} mm x 1 mm",
        "Dried 4 h at 80 °C\nT: {T} °C\nDie (LxD): {L}x1",
        "Mould temperature: 40 °C\nMelt: {T} °C\nDie: {L}/1/180",
        "Die 1.0 mm diameter, {L} mm long, {T} °C",
        "{T} °C\n{L} mm die\nDie diameter = 1 mm",
    ],
)
def test_titles_above_blocks_and_between_readings(title):
    titled = [(title.format(T=celsius, L=length) + "\n", block(celsius, length)) for celsius, length in TESTS]
    assert_melt("\n".join(text + HEADER + readings for text, readings in titled), 16)
    assert_melt(HEADER + "".join(text + readings for text, readings in titled), 16)


@pytest.mark.parametrize(
    "head",
    [
        "Temperature (°C),190,190,210,210\nL/D,10,30,10,30\nShear rate (1/s),P (bar),P (bar),P (bar),P (bar)",
        "Shear rate (1/s),Pressure (bar),,,\n,190 °C,,210 °C,\n,L/D 10,L/D 30,L/D 10,L/D 30",
        ",Pressure (bar),,,\n,T = 190 °C,,T = 210 °C,\nShear rate (1/s),10/1,30/1,10/1,30/1",
        "Pressure in bar\nShear rate,190 °C,,210 °C,\n1/s,10 mm,30 mm,10 mm,30 mm",
        "Shear rate (1/s),Pressure (bar),,,\nTemperature (°C),190,190,210,210\nDie length (mm),10,30,10,30",
    ],
)
def test_several_header_rows(head):
    assert_melt(f"{WIDTH}{head}\n" + lines(lambda rate: [rate, *(bar(*test, rate) for test in TESTS)], RATES), 16)


def test_one_size_of_a_die_is_restated():
    assert_melt(f"{AT_190}Die 10x1\n{HEADER}{block(190, 10)}Die length: 30 mm\n{block(190, 30)}", 8)
    second = tables(f"Die 10x1\n{HEADER}{block(190, 10)}Die diameter: 2 mm\n{block(190, 10)}")[1]
    assert (second.get("die_length")[0], second.get("die_diameter")[0]) == (0.01, 0.002)


@pytest.mark.parametrize(
    "titles",
    [
        "Drying\nTemperature: 80 °C\nTime: 4 h\nTemperature: 190 °C",
        "Temperature: 190 °C\nSample preparation:\nMethod: vacuum\nTemperature: 80 °C",
        "Drying temperature: 80 °C, test temperature: 190 °C",
        "Temperature: 190 °C\nMFR (230 °C/2.16 kg): 12 g/10min\nDensity (23 °C): 0.905 g/cm3\nDate: 12/1/2024",
    ],
)
def test_other_temperatures_in_the_titles(titles):
    assert_melt(f"Die 10x1\n{titles}\n{HEADER}{block(190, 10)}", 4)


def test_captions_below_their_tables_are_refused():
    with pytest.raises(InputError, match="seem to stand below"):
        tables("".join(f"{HEADER}{block(celsius, 10)}{celsius} °C\n\n" for celsius in (190, 210)))


@pytest.mark.parametrize(
    "name",
    [
        "r",
        "Die rad.",
        "Kapillarradius",
        "Düsenradius",
        "Rayon de la filière",
        "Radio del capilar",
        "Raggio",
        "Promień dyszy",
        "Радиус",
        "ダイ半径",
        "毛细管半径",
        "半徑",
    ],
)
def test_a_radius_in_every_language(name):
    assert tables(f"{name} (mm),P (bar)\n0.5,7")[0].get("die_diameter") == [1e-3]


@pytest.mark.parametrize(
    "head",
    [
        "Bath (°C),Sample (°C)",
        "T_set [°C],T_ist [°C]",
        "Temperature (°C),Oil temperature (°C)",
        "設定温度 (℃),温度 (℃)",
    ],
)
def test_the_samples_own_temperature_is_taken(head):
    assert tables(f"{head},eta (cP)\n24,20,9")[0].get("temperature") == [293.15]


def test_a_caption_that_covers_only_some_columns_is_refused():
    text = WIDTH + ",,190 °C,,210 °C\nrate (1/s),P L/D=10 (bar),P L/D=30 (bar),P L/D=10 (bar),P L/D=30 (bar)\n1,2,3,4,5"
    with pytest.raises(InputError, match="names no temperature"):
        tables(text)[0].get("pressure")


@pytest.mark.parametrize(
    ("head", "short"),
    [
        ("Left die: 16 x 1 mm\nRight die: 0.25 x 1 mm\nShear rate (1/s),P left (bar),P right (bar)", 0.25),
        ("Die 1: L=16 mm D=1 mm\nDie 2: L=0.25 mm D=1 mm\nShear rate (1/s),P1 (bar),P2 (bar)", 0.25),
        ("Capillary die: 1 x 16 mm\nOrifice die: 1 x 0.25 mm\nShear rate (1/s),PL (bar),P0 (bar)", 0.25),
        ("Long die: 16x1 mm, short die: 0.25x1 mm\nShear rate (1/s),Pressure (bar),\n,long die,short die", 0.25),
        ("Die: 16 x 1 mm\nShear rate (1/s),P long (bar),P orifice (bar)", 0),
    ],
)
def test_twin_bores(head, short):
    assert_melt(f"{AT_190}{head}\n" + lines(lambda rate: (rate, bar(190, 16, rate), bar(190, short, rate)), RATES), 8)


def test_twin_bores_whose_dies_are_not_described_are_refused():
    with pytest.raises(InputError, match="does not say which die is 'short'"):
        tables("Die: 16x1 mm\nShear rate (1/s),P long (bar),P short (bar)\n20,7,1")[0].get("pressure")


def test_settings_beside_and_below_the_table_and_a_matrix():
    readings = [f"{length},{rate},{bar(190, length, rate)}" for length in (10, 30) for rate in RATES]
    head = "Die length (mm),Rate (1/s),P (bar)"
    assert_melt("\n".join([f"{head},,Temperature,190,°C", f"{readings[0]},,Die diameter (mm),1", *readings[1:]]), 8)
    assert_melt("\n".join([head, *readings, "", "All at 190 °C", "Die diameter 1 mm"]), 8)
    matrix = lines(lambda length: [length, *(bar(190, length, rate) for rate in RATES)], (10, 30))
    assert_melt(f"{AT_190}{WIDTH}Pressure (bar)\nL/D \\ Shear rate (1/s),20,100,500,2000\n{matrix}", 8)


@pytest.mark.parametrize(
    "head",
    [
        "P1 (bar),P2 (bar),P3 (bar)",
        "P (bar),,\n,1,2,3",
        "P (bar),,\n,1st,2nd,3rd",
        "P (bar),,\n,Trial A,Trial B,Trial C",
        "P (bar),,",
    ],
)
def test_repeats_in_columns(head):
    (table,) = tables(f"Rate (1/s),{head}\n20,5.0,5.1,4.9\n100,10.0,9.9,10.2")
    assert (table.get("pressure") / 1e5).tolist() == pytest.approx([5.0, 10.0, 5.1, 9.9, 4.9, 10.2])


def test_only_the_parts_of_one_sample_join():
    parts = "".join(f"{celsius} °C, L/D {length}\n{HEADER}{block(celsius, length)}" for celsius, length in TESTS)
    assert [(t.name, len(t)) for t in samples(f"{WIDTH}Sample: PP\n{parts}Sample: PE\n{parts}")] == [
        ("PP", 16),
        ("PE", 16),
    ]
    # Two tables without names, at the same settings, are runs only if they agree.
    start = f"{AT_190}Die: 10x1\n{HEADER}{block(190, 10)}\n{HEADER}"
    assert [len(samples(start + block(celsius, 10))) for celsius in (191, 230)] == [1, 2]


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("Viscosity (cP)\nT (°C),Oil A,Oil B", ["Oil A", "Oil B"]),
        (",Sample 1,Sample 2\nT (°C),Viscosity (cP),Viscosity (cP)", ["Sample 1", "Sample 2"]),
        ("T (°C),10W-40 (cP),5W-30 (cP)", ["10W-40", "5W-30"]),
        ("T (°C),η water [mPa s],η glycerol [mPa s]", ["water", "glycerol"]),
        ("T (°C),Viscosity (cP),\n,Fresh,Aged", ["Fresh", "Aged"]),
    ],
)
def test_a_column_for_each_material(head, names):
    found = tables(
        f"{head}\n" + lines(lambda celsius: (celsius, centipoise(celsius), 2 * centipoise(celsius)), CELSIUS)
    )
    assert [table.name for table in found] == names
    assert [table.get("viscosity")[0] for table in found] == pytest.approx([0.11222, 0.22443], rel=1e-4)


@pytest.mark.parametrize(
    ("header", "write"),
    [
        ("log(η/mPa s)", np.log10),
        ("ln viscosity (cP)", np.log),
        ("Log10(Viscosity [cP])", np.log10),
        ("Viscosity [ln(mPa s)]", np.log),
        ("natural log viscosity (cP)", np.log),
        ("Viscosity", lambda value: f"{value / 1000} Pa s"),
        ("Viscosity (cP) ± SD", lambda value: f"{value} +/- 1 %"),
        ("Viscosity (cP)", lambda value: f"{value:.3f}(5)"),
    ],
)
def test_how_a_viscosity_is_written(header, write):
    (table,) = tables(f"T (°C),{header}\n" + lines(lambda celsius: (celsius, write(centipoise(celsius))), CELSIUS))
    assert table.get("viscosity") == pytest.approx(centipoise(np.array(CELSIUS)) / 1000, rel=1e-4)


@pytest.mark.parametrize("header", ["1/viscosity (cP)", "sqrt viscosity (cP)", "log log viscosity (cP)", "eta/10 (cP)"])
def test_a_function_of_the_viscosity_is_not_the_viscosity_even_if_named(header):
    for reading in ({}, {"columns": {"viscosity": "#2"}}):
        with pytest.raises(InputError):
            tables(f"T (°C),{header}\n20,5\n40,3", **reading)[0].get("viscosity")


def test_a_data_sheet_with_a_row_for_each_property():
    (table,) = tables("Property,Unit,20 °C,40 °C\nViscosity,mPa s,100,50\nDensity,kg/m3,880,870")
    found = [table.get(name).tolist() for name in ("temperature", "viscosity", "density")]
    assert found == [[293.15, 313.15], [0.1, 0.05], [880, 870]]


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("Time", "00:02:05"),
        ("Time (min)", "2:05"),
        ("Time (mm:ss)", "02:05:00"),
        ("Time (minutes.seconds)", "2.05"),
        ("Time", "2 min 5 s"),
        ("min,s", "2,5"),
        ("Time (min),", "2,5"),
        ("Time (min),Time (s)", "2.08333,125"),
    ],
)
def test_two_minutes_and_five_seconds(header, written):
    assert tables(f"{header},Height (mm)\n{written},40")[0].get("time") == pytest.approx([125], rel=1e-5)


@pytest.mark.parametrize(
    "above",
    [
        "# Units: shear rate 1/s, stress kPa",
        "Stress unit,kPa\nRate unit,1/s",
        "Stress in kPa\nShear rate in 1/s",
        "1/s,kPa",
    ],
)
def test_units_above_the_table(above):
    (table,) = tables(f"{above}\nShear rate,Shear stress\n1,2\n10,5")
    assert (table.get("shear_rate").tolist(), table.get("shear_stress").tolist()) == ([1, 10], [2000, 5000])


def test_columns_that_are_described_in_comments():
    (table,) = tables("# column 1: shear rate [1/s]\n# column 2: shear stress [Pa]\n1 2\n10 5")
    assert table.get("shear_stress").tolist() == [2, 5]


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1251", "Температура, °C;Вязкость, мПа·с"),
        ("cp866", "Температура [°C];Вязкость [сП]"),
        ("cp1250", "Temperatura [°C];Lepkość [mPa·s]"),
        ("cp932", "温度 [℃];粘度 [mPa・s]"),
        ("cp950", "溫度(℃);黏度(cP)"),
        ("cp1252", "Temperatura (ºC);Viscosità (mPa·s)"),
    ],
)
def test_the_code_page_under_which_the_headers_make_sense(encoding, header):
    (table,) = read(upload(f"{header}\n20;0,5\n40;0,2", encoding=encoding)).tables
    assert (table.get("temperature")[0], table.get("viscosity")[0]) == (293.15, 5e-4)


def test_the_encoding_option():
    file = upload("Oil;T [K];eta [cP]\nå;300;2\nå;310;1\nø;300;4\nø;310;2", encoding="cp865")
    assert [table.name for table in read(file, {"encoding": "cp865"}).tables] == ["å", "ø"]
    for wrong, cause in (("utf-8", "not utf-8 text"), ("klingon", "no encoding"), ("hex", "no encoding")):
        with pytest.raises(InputError, match=cause):
            read(file, {"encoding": wrong})


def test_an_html_table_under_the_name_of_a_workbook():
    page = (
        "<html><style>td {}</style><h1>Lot: 7</h1><table><tr><th rowspan=2>T (&deg;C)<th colspan=2>Viscosity "
        "(mm<sup>2</sup>/s)<tr><th>A<th>B<tr><td>20<td>9<td>18<tr><td>40<td>5<td>10</table>"
    )
    source = read(upload(page, "export.xls"))
    assert [table.get("kinematic_viscosity")[1] for table in source.tables] == pytest.approx([5e-6, 1e-5])
    assert source.about == {"lot": "7"}
    with pytest.raises(InputError, match="XML spreadsheet of Excel 2003"):
        read(upload('<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">', "a.xls"))


def test_what_a_file_is_about_is_kept(cli, tmp_path):
    path = tmp_path / "oil.csv"
    titles = "Probe: Öl 7; Charge: 24-113\nOperator:,A. B.,,Date:,03/04/2024\nInstrument,SVM 3001\n"
    path.write_text(f"{titles}T (°C),eta (cP)\n20,9\n40,5\n60,3", encoding="utf-8")
    about = cli("temperature", path, "--operator", "C. D.", "--note", "cloudy", "--json").json["provenance"]["about"]
    assert about == {
        "sample": "Öl 7",
        "lot": "24-113",
        "operator": "C. D.",
        "instrument": "SVM 3001",
        "date": "03/04/2024",
        "note": "cloudy",
    }
