"""Headers, units and numbers."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import tables, upload

from viscofit import InputError
from viscofit.readers import read
from viscofit.readers.headers import read_heading


@pytest.mark.parametrize(
    ("header", "quantity", "factor"),
    [
        ("eta_Pa_s", "viscosity", 1),
        ("rho_kg_m3", "density", 1),
        ("shear_rate_1_s", "shear_rate", 1),
        ("shear_rate_per_s", "shear_rate", 1),
        ("ShearRate(s-1)", "shear_rate", 1),
        ("Shear rate (s⁻¹)", "shear_rate", 1),
        ("ɣ̇ in 1/s", "shear_rate", 1),
        ("γ̇a [1/s]", "apparent_shear_rate", 1),
        ("η / mPa·s", "viscosity", 1e-3),
        ("η/(mPa s)", "viscosity", 1e-3),
        ("Viscosity, cP", "viscosity", 1e-3),
        ("viscosity [mpa s]", "viscosity", 1e-3),
        ("Shear viscosity(Pa s)", "viscosity", 1),
        ("Viscosity η [Pa.s]", "viscosity", 1),
        ("viscosity (mm²/s)", "kinematic_viscosity", 1e-6),
        ("|η*| in Pas", "complex_viscosity", 1),
        ('G" (kPa)', "loss_modulus", 1e3),
        ("Frequency [rad/s]", "angular_frequency", 1),
        ("f [Hz]", "frequency", 1),
        ("Viskosität [mPa·s]", "viscosity", 1e-3),
        ("Viskositaet in mPas", "viscosity", 1e-3),
        ("DÜSENLÄNGE [MM]", "die_length", 1e-3),
        ("Gegendruck [bar]", "counter_pressure", 1e5),
        ("Diamètre de la filière (mm)", "die_diameter", 1e-3),
        ("Vitesse de cisaillement en 1/s", "shear_rate", 1),
        ("Masse volumique (g/cm³)", "density", 1e3),
        ("Melt temperature degF", "temperature", 5 / 9),
        ("T/K", "temperature", 1),
        ("T°C", "temperature", 1),
        ("t/s", "time", 1),
        ("T [s]", "time", 1),
        ("D [1/s]", "shear_rate", 1),
        ("D [mm]", "die_diameter", 1e-3),
        ("PRESSURE [MPA]", "pressure", 1e6),
        ("L/D [-]", "length_ratio", 1),
        ("u(viscosity) [mPa s]", "u_viscosity", 1e-3),
        ("u_viscosity_Pa_s", "u_viscosity", 1),
        ("Shear viscosity (complex component)(Pa s)", "complex_viscosity", 1),
        ("viscosity [10^-3 Pa s]", "viscosity", 1e-3),
        ("Uncertainty [cSt]", "u_kinematic_viscosity", 1e-6),
        ("Cell Temp. [°C]", "temperature", 1),
        ("Q [ml/min]", "flow_rate", 1e-6 / 60),
    ],
)
def test_headers(header, quantity, factor):
    heading = read_heading(header)
    assert (heading.quantity, heading.unit.factor) == (quantity, pytest.approx(factor))


@pytest.mark.parametrize(
    "header",
    [
        "1/T [10^-3 1/K]",
        "Normal stress [Pa]",
        "gamma [%]",
        "viscosity x 1000 [Pa s]",
        "eta' [Pa s]",
        "Viscosity x 10^3 (Pa s)",
        "eta [x10^3 Pa s]",
        "U (k=2) [%]",
        "SD (cP)",
        "relative viscosity",
        "eta0 [Pa s]",
    ],
)
def test_headers_that_must_not_pass_for_a_quantity(header):
    assert read_heading(header).unit is None


def viscosities(cells, separator=";", **reading):
    text = "\n".join(
        f"{first}{separator}{cell}"
        for first, cell in zip(["T [K]", *range(300, 400)], ["eta [Pa s]", *cells], strict=False)
    )
    return tables(text, **reading)[0].get("viscosity").tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "12,5"], [1234, 12.5]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1 234,5", "1\u202f000"], [1234.5, 1000]),
        (["1'234.5", "1,234,567"], [1234.5, 1234567]),
        (["1,5E-03", "2e2"], [0.0015, 200]),
        (["1.2×10^3", "1.0D+02"], [1200, 100]),
    ],
)
def test_numbers(cells, expected):
    assert viscosities(cells) == expected


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["1,234", "987"], ";"),
        (["1.234", "2.500"], ";"),
        (["1.234", "987"], "\t"),
        (['"1,234"', "5"], ","),
        (["1,234", "0,5", "0.5"], ";"),
    ],
)
def test_ambiguous_numbers_name_the_option_that_settles_them(cells, separator):
    with pytest.raises(InputError, match=r"row 2, column 'eta \[Pa s\]'.*ambiguous.*--decimal"):
        viscosities(cells, separator)


def test_the_decimal_option():
    assert viscosities(["1,234", "987"], decimal="comma") == [1.234, 987]
    assert viscosities(["1,234", "987"], decimal="point") == [1234, 987]


def test_thousands_that_only_another_column_shows_are_said():
    source = read(upload("T [°C];eta [mPa s]\n10,5;1.307\n20,5;950"))
    assert source.tables[0].get("viscosity") == pytest.approx([1.307, 0.95])
    assert "'1.307' is read as 1307" in source.notices[0].message


@pytest.mark.parametrize(
    "header", ["pressure [mpa]", "pressure [mPa]", "stress [MPA]", "viscosity [MPa s]", "VISCOSITY [MPA S]"]
)
def test_milli_against_mega(header):
    (table,) = tables(f"T [K],{header}\n300,1")
    (message,) = table.faults.values()
    assert "milli" in message
    assert "--unit" in message


def test_options_settle_units_and_columns():
    text = "Temp,Zähflüssigkeit,eta [Pa s],P [mpa]\n20,5,7,3"
    (table,) = tables(
        text, columns={"viscosity": "zähflüssigkeit"}, units={"temperature": "C", "viscosity": "cP", "pressure": "MPa"}
    )
    assert {name: cells[0] for name, cells in table.columns.items()} == {
        "temperature": 293.15,
        "viscosity": 0.005,
        "pressure": 3e6,
    }
    assert tables("T [K],viscosity\n300,5", units={"viscosity": "cSt"})[0].get("kinematic_viscosity") == pytest.approx(
        [5e-6]
    )
    assert "viscosity" not in tables(text, ignore=["eta"])[0]
    with pytest.raises(InputError, match="matches no column"):
        tables(text, columns={"density": "rho"})


def test_two_columns_for_one_quantity_are_questioned():
    text = "T [K],viscosity 1 [Pa s],viscosity 2 [Pa s]\n300,1,2"
    with pytest.raises(InputError, match="all hold viscosity"):
        tables(text)[0].get("viscosity")
    assert tables(text, columns={"viscosity": "#3"})[0].get("viscosity") == [2]


def test_an_uncertainty_in_per_cent():
    assert tables("T [K],nu [cSt],u(viscosity) [%]\n300,50,2")[0].get("u_kinematic_viscosity") == pytest.approx([1e-6])


@given(
    st.lists(st.floats(1e-4, 1e7), min_size=2, max_size=8),
    st.sampled_from([".,", ",.", ", ", ".'"]),
    st.sampled_from([";", "\t"]),
    st.integers(0, 5),
)
def test_formatted_numbers_are_read_right_or_refused(exact, marks, separator, digits):
    cells = [f"{value + 1:,.{digits}f}".translate(str.maketrans(".,", marks)) for value in exact]
    try:
        assert viscosities(cells, separator) == pytest.approx([round(value + 1, digits) for value in exact])
    except InputError as refusal:
        assert "ambiguous" in str(refusal)
