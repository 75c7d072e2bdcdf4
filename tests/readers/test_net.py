"""What was not understood is never passed in silence, and sound tables raise no alarm."""

import numpy as np
import pytest
from support import codes, noisy, plan, power_law_pressures, said, upload

import viscofit as vf
from viscofit.analyses.common.run import Findings, Run, complete_rows
from viscofit.analyses.rise.track import read_track
from viscofit.readers import read

RATES = np.geomspace(1, 1000, 7)


def flow(text, **options):
    return vf.fit_flow(upload(text), model="power-law", **options)


def curve(factor=1.0, label="", rates=RATES):
    return "".join(f"{rate:.6g},{factor * 50 * rate**-0.5:.6g}{label}\n" for rate in rates)


def doubts(data):
    """The net's notices alone, without the cost of a fit."""
    run = Run("any", {}, {})
    run.each(
        run.read(data, {}), lambda table, found: complete_rows(table, ["temperature", "viscosity"], found) and None
    )
    return {notice.code for notice in run.findings.notices}


def test_an_unused_column_in_a_unit_that_matters_is_named_until_it_is_ignored():
    text = "rate [1/s],eta [Pa s],Lämpö [°C]\n" + curve(label=",25")
    assert "--column temperature='Lämpö [°C]'" in said(flow(text))
    assert "unread" not in codes(flow(text, ignore="Lämpö [°C]"))
    assert flow(text, columns={"temperature": "Lämpö [°C]"}).points[0]["temperature"] == 298.15
    assert "unread" not in codes(flow(text.replace("Lämpö [°C]", "Normal stress [Pa]")))


def test_an_unused_column_that_explains_the_scatter_is_named_and_its_advice_works():
    text = "rate [1/s],eta [Pa s],Erä\n" + curve(1, ",p") + curve(1.08, ",q")
    (notice,) = (notice for notice in flow(text).warnings if notice.code == "scatter")
    assert notice.remedy.options == (("by", "'Erä'"),)
    assert [fit.parameters["K"].value for fit in flow(text, by="Erä").fits] == pytest.approx([50, 54], rel=1e-4)


def test_without_repeats_a_poor_fit_names_the_unused_column():
    text = "rate [1/s],eta [Pa s],Erä\n" + curve(1, ",p") + curve(2, ",q", RATES * 1.5)
    assert "differ in 'Erä'" in said(flow(text))


def test_repeats_that_drift_or_scatter():
    assert "drift" in codes(flow("rate [1/s],eta [Pa s]\n" + curve(1) + curve(0.95) + curve(0.9)))
    table = {name: np.tile(cells, 3) for name, cells in power_law_pressures(plan(temperatures=[500])).items()}
    result = vf.fit_capillary({**table, "pressure": noisy(table["pressure"], 0.25)}, model="power-law")
    assert "scatter" in codes(result)


def test_honest_repeats_seldom_raise_an_alarm():
    temperature = np.tile(np.arange(300.0, 360, 10), 3)
    exact = 1e-5 * np.exp(3000 / temperature)
    alarms = [doubts({"temperature": temperature, "viscosity": noisy(exact, 0.05, seed)}) for seed in range(300)]
    assert sum(map(bool, alarms)) <= 3


def test_a_chain_of_close_temperatures():
    table = {"shear_rate": RATES, "viscosity": 50 * RATES**-0.5}
    for span, is_chain in ((3.0, True), (0.6, False)):
        result = vf.fit_flow({**table, "temperature": 300 + np.linspace(0, span, 7)}, model="power-law")
        assert ("temperature-chain" in codes(result)) == is_chain


def test_a_title_that_contradicts_the_table_or_is_half_understood():
    text = "Temperature: 80 °C\nrate [1/s],eta [Pa s],T [°C]\n" + curve(label=",25")
    assert "'Temperature: 80 °C' gives a value that the analysis does not use" in said(flow(text))
    text = "Karkaistu 80 °C\nrate [1/s],eta [Pa s]\n" + curve()
    assert ("guessed" in codes(flow(text)), flow(text).points[0]["temperature"]) == (True, 353.15)
    assert "temperature" not in flow(text, ignore="Karkaistu 80 °C").points[0]


def test_a_temperature_within_a_code_is_confirmed_by_a_like_title():
    first, second = (f"Run-{code}\nrate [1/s],eta [Pa s]\n{curve()}\n" for code in ("LO80C", "75C"))
    assert "guessed" in codes(flow(first))
    both = flow(first + second)
    assert "guessed" not in codes(both) and {point["temperature"] for point in both.points} == {353.15, 348.15}


def test_prose_above_a_table_sets_nothing():
    (table,) = read(upload("# From Table 5 of the paper, 3 in all\nrate [1/s],eta [Pa s]\n" + curve())).tables
    assert (table.stated, list(table.columns)) == ((), ["shear_rate", "viscosity"])


def test_a_title_without_a_unit_is_a_guess():
    result = flow("Temperature: 190\nrate [1/s],eta [Pa s]\n" + curve())
    assert ("guessed" in codes(result), result.points[0]["temperature"]) == (True, 463.15)


def test_a_condition_is_not_carried_past_a_title_that_was_not_understood():
    header = "rate [1/s],eta [Pa s]\n"
    source = read(upload(f"Temperature: 190 °C\n{header}{curve()}\nLämmitys 210\n{header}{curve(0.5)}"))
    (notice,) = (notice for notice in source.notices if notice.code == "unread")
    assert ("'Lämmitys 210'" in notice.text, notice.series) == (True, source.tables[1].name)


def test_a_fault_in_one_table_stops_no_other_and_follows_no_other():
    header = "rate [1/s],eta [Pa s]\n"
    result = flow(f"A\n{header}{curve()}\nB\n{header}1,2\n3,oops\n10,1\n\nC\n{header}1,2,5\n3,1,5\n")
    assert [fit.series for fit in result.fits] == ["A"]
    assert all(cause in said(result) for cause in ("'oops' is not a number", "3 cells stand under 2 headers"))
    assert "passed-over" not in codes(result.predict(shear_rate=10))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "t [s],rate [1/s],eta [Pa s]\n" + "".join(f"{t},{100 - 100 * 0.7**t},3\n" for t in range(1, 21)),
            "one shear rate",
        ),
        ("t [s],rate [1/s],tau [Pa]\n" + "".join(f"{t},{5 / t},30\n" for t in range(1, 11)), "creep test"),
        ("f [Hz],Phase angle [°],rate [1/s],tau [Pa]\n1,12,1,5\n1,12,2,9\n1,14,4,15", "no shear rate column"),
    ],
    ids=["start-up", "creep", "amplitudes"],
)
def test_steps_that_are_no_flow_curves(text, cause):
    with pytest.raises(vf.ViscofitError, match=cause):
        flow(text)


def test_decimal_minutes_that_look_like_seconds_are_questioned():
    text = "t (min),h (mm)\n" + "".join(f"{s // 60}.{s % 60:02},{s}\n" for s in (15, 45, 70, 150, 200, 330, 500, 610))
    read_track(read(upload(text)).tables[0], 0, None, findings := Findings())
    units = dict([findings.notices[0].remedy.options[0][1].split("=")])
    assert read(upload(text), {"units": units}).tables[0].get("time")[2] == 70
