"""Which columns are load, in which layout and in what measure: read rightly, or asked about."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jaxuc import InputError, InputWarning, read_load
from jaxuc.formats.account import taking_account

FAULTS = Path(__file__).parents[2] / "faults" / "tables"
DAY = [688, 640, 610, 600, 610, 640, 688, 750, 822, 900, 978, 1050, 1112, 1160, 1190, 1200, 1190, 1160, 1112, 1050]
DAY += [978, 900, 822, 750]
TIME = pd.date_range("2026-01-05", periods=72, freq="h")
NORTH, SOUTH, WEST = np.random.default_rng(0).integers(800, 1600, (3, 72)) / 4
MW = NORTH + SOUTH + WEST
ZONES = {"north": NORTH, "south": SOUTH, "west": WEST}
WEATHER = np.linspace(-5, 5, 72)
ASKS = "--load-column.*--sum-columns"


def table(columns):
    return pd.DataFrame({"time": TIME, **columns})


def stacked(zones, key="zone", by_time=True):
    frame = table(zones).melt("time", var_name=key, value_name="mw")
    return frame.sort_values("time", kind="stable", ignore_index=True) if by_time else frame


def across(headers, values=MW, **front):
    days = pd.DataFrame(np.reshape(values, (-1, len(headers))), columns=list(map(str, headers)))
    return pd.concat([pd.DataFrame(front), days], axis=1)


@pytest.fixture(params=["frame", "csv", "xlsx", "parquet"])
def read(request, tmp_path):
    def saved_and_read(frame, **options):
        if request.param == "frame":
            return read_load(frame, **options)
        path = tmp_path / f"load.{request.param}"
        getattr(frame, f"to_{request.param}".replace("xlsx", "excel"))(path, index=False)
        return read_load(path, **options)

    return saved_and_read


@pytest.fixture
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("zones_and_total", "took 'TOTAL'"),
        ("wind_solar", "left out 'wind', 'solar'"),
        ("price_eur_mwh", "took 'load'"),
        ("text_first_column", "'REGION' holds no numbers"),
    ],
)
def test_faults_with_one_plain_load(name, said):
    with pytest.warns(InputWarning, match=said):
        assert read_load(FAULTS / f"{name}.csv").tolist() == DAY


def test_faults_with_days_across():
    assert read_load(FAULTS / "one_day_across.csv").tolist() == DAY
    assert read_load(FAULTS / "day_per_row.csv").tolist() == 3 * DAY
    assert read_load(FAULTS / "day_per_row.csv", days_as_scenarios=True).tolist() == 3 * [DAY]


@pytest.mark.parametrize(
    ("name", "question", "answer", "start"),
    [
        ("percent_of_peak", "--peak", {"peak": 1200}, [684, 636]),
        (
            "unused_column_gap",
            r"'Forecast \[MW\]', 'Actual \[MW\]'.*--load-column",
            {"column": "forecast*"},
            [700, 750],
        ),
    ],
)
def test_faults_that_ask(name, question, answer, start):
    with pytest.raises(InputError, match=question):
        read_load(FAULTS / f"{name}.csv")
    assert read_load(FAULTS / f"{name}.csv", **answer)[:2].tolist() == start


@pytest.mark.parametrize(
    "columns",
    [
        {"COAST": NORTH, "FWEST": SOUTH, "SCENT": WEST, "ERCOT": MW},
        {"a": NORTH, "b": MW, "c": SOUTH, "d": WEST},
        {"north": NORTH, "south": SOUTH, "Total": MW},
        {"REGION": "NSW1", "TOTALDEMAND": MW, "RRP": WEATHER, "PERIODTYPE": "TRADE"},
        {"Consommation": MW, "Prévision J-1": MW + 8, "Fioul": WEST / 8, "Eolien": WEST, "Ech. physiques": WEATHER},
        {"Demand Forecast (MW)": MW + 8, "Demand (MW)": MW, "Net Generation (MW)": MW, "Total Interchange": WEATHER},
        {"DE_load_actual": MW, "DE_solar_generation_actual": WEST, "DE_price_day_ahead": WEATHER},
        {"load": MW, "reserve": MW / 8, "is_holiday": 0, "Dry_Bulb": WEATHER, "station_id": 4001},
    ],
)
def test_one_column_is_plainly_the_load(read, columns):
    with pytest.warns(InputWarning, match="left out"):
        np.testing.assert_array_equal(read(table(columns)), MW)


@pytest.mark.parametrize(
    "headers",
    [
        "s1 s2 s3",
        "low mid high",
        "0 1 2",
        "p10 p50 p90",
        "2019 2021 2024",
        "a b c",
        "load_1 load_2 load_3",
        "north_low north_base north_high",
        "-5% base +5%",
        "Mon Tue Wed",
        "weekday weekend holiday",
    ],
)
def test_scenarios_stay_scenarios_even_if_they_add_up(headers):
    scenarios = [MW, 1.5 * MW, 2.5 * MW] if "2019" not in headers else [MW, MW + 8, MW + 16]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        np.testing.assert_array_equal(read_load(table(dict(zip(headers.split(), scenarios)))), scenarios)


@pytest.mark.parametrize(
    "headers",
    [
        "north south",
        "zone_1 zone_2",
        "DK1 DK2",
        "Houston Dallas",
        "DA_Demand RT_Demand",
        "ND TSD",
        "forecast actual",
        "load_north load_south",
        "DE_load_actual FR_load_actual",
        "demand strike",
    ],
)
def test_doubt_is_a_question_that_the_flags_answer(headers):
    first, second = headers.split()
    frame = table({first: NORTH, second: SOUTH})
    with pytest.raises(InputError, match=f"'{first}', '{second}'.*{ASKS}"):
        read_load(frame)
    np.testing.assert_array_equal(read_load(frame, column=second.upper()), SOUTH)
    np.testing.assert_array_equal(read_load(frame, column="*"), [NORTH, SOUTH])
    np.testing.assert_array_equal(read_load(frame, sum_columns=True), NORTH + SOUTH)


def test_a_zone_as_large_as_the_others_together_is_no_total():
    frame = table({"north": 0.2 * MW, "south": 0.3 * MW, "west": 0.5 * MW})
    with pytest.raises(InputError, match=ASKS):
        read_load(frame)
    np.testing.assert_allclose(read_load(frame, sum_columns=True), MW)


def test_picking_columns(read):
    frame = table({"z [MW]": NORTH, "z2 [MW]": SOUTH, "wind": WEST, "junk": ["?", "-1", ""] * 24, "Total": MW})
    np.testing.assert_array_equal(read(frame, column="wind"), WEST)
    np.testing.assert_array_equal(read(frame, column="z [mw]"), NORTH)
    np.testing.assert_array_equal(read(frame, column=["* [MW]", "wind"], sum_columns=True), MW)
    with pytest.raises(InputError, match="did you mean 'Total'"):
        read(frame, column="totl")
    with pytest.raises(InputError, match="count load twice"):
        read(frame, column=["z*", "total"], sum_columns=True)
    with pytest.raises(InputError, match="no column of load, only 'wind'"):
        read(frame[["time", "wind"]])


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("by_time", [True, False])
def test_a_row_per_zone_and_hour(read, by_time):
    frame = stacked(ZONES, "Name", by_time)
    frame.insert(1, "market", np.where(frame["Name"] == "west", "W", "E"))
    frame.insert(3, "PTID", frame["Name"].map({"north": 61757, "south": 61754, "west": 61760}))
    with pytest.raises(InputError, match=f"'north', 'south', 'west'.*{ASKS}"):
        read(frame)
    np.testing.assert_array_equal(read(frame, sum_columns=True), MW)
    np.testing.assert_array_equal(read(frame.assign(other=frame["mw"] + 1), column=["south", "other"]), SOUTH + 1)
    np.testing.assert_array_equal(read(stacked({**ZONES, "RTO": MW}, by_time=by_time)), MW)


def test_a_zone_with_an_hour_missing_harms_only_those_who_use_it():
    frame = stacked(ZONES).drop(index=30).reset_index(drop=True)
    np.testing.assert_array_equal(read_load(frame, column="west"), WEST)
    with pytest.raises(InputError, match="'north' has 71 rows"):
        read_load(frame, sum_columns=True)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize(
    "headers",
    [range(1, 25), range(24), [f"HE{hour:02}" for hour in range(1, 25)], [f"{hour}:00" for hour in range(24)]],
)
def test_a_day_to_a_row(read, headers):
    frame = across(headers, area="R1", date=TIME[::24]).assign(Total=1e5)
    np.testing.assert_array_equal(read(frame), MW)
    np.testing.assert_array_equal(read(frame.iloc[[0, 2]], days_as_scenarios=True), MW.reshape(3, 24)[[0, 2]])
    with pytest.raises(InputError):
        read(frame.iloc[[0, 2]].reset_index(drop=True))


def test_24_numbered_scenarios_are_not_hours():
    scenarios = MW + np.arange(24)[:, None]
    for front in ({}, {"time": TIME}, {"hour": range(72)}, {"date": TIME.date, "hour": TIME.hour}):
        np.testing.assert_array_equal(read_load(across(range(1, 25), scenarios.T, **front)), scenarios)


def test_days_across_for_each_zone():
    days = np.stack([NORTH.reshape(3, 24), SOUTH.reshape(3, 24)], axis=1)
    frame = across(range(1, 25), days, date=TIME[::24].repeat(2), zone=["north", "south"] * 3)
    np.testing.assert_array_equal(read_load(frame.assign(zone=[1, 2] * 3), column="1"), NORTH)
    np.testing.assert_array_equal(read_load(frame, sum_columns=True), NORTH + SOUTH)
    np.testing.assert_array_equal(read_load(frame, column="south", days_as_scenarios=True), days[:, 1])


def test_a_long_column_by_day():
    np.testing.assert_array_equal(read_load(table({"load": MW}), days_as_scenarios=True), MW.reshape(3, 24))
    with pytest.raises(InputError, match="whole days"):
        read_load(pd.Series(MW[:30]), days_as_scenarios=True)


@pytest.mark.parametrize(
    ("header", "scale", "peak"),
    [
        ("Load (kW)", 1000, None),
        ("load_gw", 1e-3, None),
        ("Demand [MWh]", 1, None),
        ("LoadKWh", 1000, None),
        ("load (10 MW)", 0.1, None),
        ("Load (% of peak)", 100 / 1200, 1200),
        ("load_pu", 1 / 1200, 1200),
        ("load", 1 / 1200, 1200),
    ],
)
def test_measures(read, header, scale, peak):
    np.testing.assert_allclose(read(table({header: MW * scale}), peak=peak), MW)


def test_a_peak_is_needed_or_refused(read):
    percents = table({"load": [f"{value}%" for value in range(20, 92)]})
    np.testing.assert_array_equal(read(percents, peak=200), range(40, 184, 2))
    for frame, options in ((percents, {}), (table({"load": MW}), {"peak": 1200})):
        with pytest.raises(InputError, match="--peak"):
            read(frame, **options)


@pytest.mark.usefixtures("quiet")
def test_the_account():
    with taking_account() as lines:
        read_load(table({"load (kW)": MW, "wind": WEST}))
    told = {("Used", "'load (kW)' as the load"), ("Left out", "'wind'"), ("Measure", "kW, converted to MW")}
    assert told <= set(lines)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("seed", range(40))
def test_a_load_among_other_columns_is_read_exactly_or_asked_about(seed):
    rng = np.random.default_rng(seed)
    name, scale = [("load", 1), ("Demand (kW)", 1000), ("TOTAL", 1), ("Grid", 1)][rng.integers(4)]
    beside = {**ZONES, "wind": WEST, "Price": WEATHER, "note": "ok", "temp": WEATHER, "odd": SOUTH / 8, "flag": 1}
    columns = {**{key: values for key, values in beside.items() if rng.random() < 0.5}, name: MW * scale}
    frame = table({key: columns[key] for key in rng.permutation(list(columns)).tolist()})
    try:
        load = read_load(frame)
    except InputError as error:
        assert "--load-column" in str(error)
        load = read_load(frame, column=name)
    np.testing.assert_array_equal(load, MW)


def test_hours_across_in_any_order_and_measure():
    frame = across([f"HE{hour} (kW)" for hour in range(1, 25)], 1000 * MW, date=TIME[::24])
    np.testing.assert_array_equal(read_load(frame[sorted(frame)]), MW)


@pytest.mark.parametrize("headers", [range(1, 49), [f"{step // 2:02}:{step % 2 * 30:02}" for step in range(48)]])
def test_half_hours_across(headers):
    frame = across(headers, np.stack([MW - 4, MW + 4], axis=1), date=TIME[::24])
    with pytest.raises(InputError, match="--resample"):
        read_load(frame)
    np.testing.assert_array_equal(read_load(frame, resample=True, start="2026-01-06"), MW[24:])


@pytest.mark.parametrize(("first", "blank"), [("2026-10-31", []), ("2026-03-07", [2, 24]), ("2026-03-07", [23, 24])])
def test_a_clock_change_across(read, first, blank):
    days = 700.0 + np.arange(75).reshape(3, 25)
    days[[0, 2], 24] = days[1, blank] = np.nan
    frame = across([f"HE{hour}" for hour in range(1, 26)], days, date=pd.date_range(first, periods=3))
    np.testing.assert_array_equal(read(frame, timezone="America/New_York"), days[~np.isnan(days)])


def test_energy_in_finer_steps_becomes_power(read):
    frame = pd.DataFrame({"time": pd.date_range("2026-01-05", periods=4, freq="30min"), "MWh": [300, 310, 320, 330]})
    assert read(frame, resample=True).tolist() == [610, 650]


def test_a_running_number_is_no_obstacle_once_the_load_is_named():
    frame = pd.DataFrame({"n": range(501, 573), "time": TIME, "load": MW})
    np.testing.assert_array_equal(read_load(frame, column="load"), MW)


def test_days_are_cut_at_local_midnight():
    year = pd.date_range("2026-01-01 06:00", "2026-12-31 23:00", freq="h", tz="Europe/Berlin").tz_localize(None)
    with pytest.warns(InputWarning, match="not 24 hours long .'2026-01-01', '2026-03-29', '2026-10-25'"):
        days = read_load(pd.Series(700.0 + year.hour, year), timezone="Europe/Berlin", days_as_scenarios=True)
    np.testing.assert_array_equal(days, np.tile(700 + np.arange(24), (362, 1)))
    ends = pd.Series(MW, pd.date_range("2026-01-05 01:00", periods=72, freq="h"))
    np.testing.assert_array_equal(read_load(ends, days_as_scenarios=True), MW.reshape(3, 24))


def test_unfamiliar_names_are_scenarios_only_if_the_sizes_show_it():
    with pytest.warns(InputWarning, match="took 'alice', 'bob' as scenarios"):
        np.testing.assert_array_equal(read_load(table({"alice": MW, "bob": MW + 50})), [MW, MW + 50])
    with pytest.raises(InputError, match="cannot tell"):
        read_load(table({"alice": MW, "bob": MW / 2}))


@pytest.mark.parametrize("ticks", [1, 1e3, 1e9])
def test_float_unix_times_under_any_header(ticks):
    frame = pd.DataFrame({"when": (1767571200.0 + 3600 * np.arange(72)) * ticks, "x": MW})
    np.testing.assert_array_equal(read_load(frame, start="2026-01-06"), MW[24:])


@pytest.mark.parametrize("text", ["hour,load\n----,----\n1,700\n2,750", "load\n====\n700\n750"])
def test_a_line_under_the_header(text, tmp_path):
    (tmp_path / "load.csv").write_text(text)
    assert read_load(tmp_path / "load.csv").tolist() == [700, 750]
