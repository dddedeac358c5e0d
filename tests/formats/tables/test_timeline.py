"""Time in the spellings that operators publish gives the right hours, or a refusal with the cause."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from jaxuc import InputError, InputWarning, read_load
from jaxuc.formats.account import taking_account

NEW_YORK = "America/New_York"
CHANGES = {
    NEW_YORK: ("2023-03-12", "2023-11-05"),
    "Europe/London": ("2024-03-31", "2024-10-27"),
    "Europe/Berlin": ("2024-03-31", "2024-10-27"),
    "Australia/Adelaide": ("2024-10-06", "2024-04-07"),
    "Asia/Kolkata": ("2024-02-29", "2024-12-31"),
}
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def days_around(day, zone=None, minutes=60):
    first, end = (pd.Timestamp(pd.Timestamp(day) + shift * DAY, tz=zone) for shift in (-1, 2))
    return pd.date_range(first, end, freq=f"{minutes}min", inclusive="left")


def megawatts(count):
    return 500.0 + np.arange(count) * 37 % 1009


def wall(time):
    return time.tz_localize(None)


def utc(time):
    return wall(time.tz_convert("UTC"))


def period(time, step):
    return (time - time.normalize()) // step + 1


def ending_label(time, step):
    """As 01:00 to 24:00, by the clock at the step's beginning."""
    minutes = (wall(time) - wall(time).normalize() + step) // pd.Timedelta(minutes=1)
    return pd.Index([f"{minute // 60:02}:{minute % 60:02}" for minute in minutes])


def marked(labels, time, mark):
    return labels + np.where(wall(time).duplicated(), mark, "")


def intervals(time, step, layout):
    return wall(time).strftime(layout) + " - " + (wall(time) + step).strftime(layout)


def unix(time):
    return (utc(time) - pd.Timestamp(0)) // pd.Timedelta(seconds=1)


LOCAL = {
    "iso": lambda t, step: {"time": wall(t)},
    "american": lambda t, step: {"Time Stamp": t.strftime("%m/%d/%Y %I:%M:%S %p")},
    "start and end": lambda t, step: {"Interval End": wall(t + step), "Interval Start": wall(t)},
    "ends": lambda t, step: {"Interval Ending": wall(t + step)},
    "24:00": lambda t, step: {"HourEnding": marked(t.strftime("%m/%d/%Y ") + ending_label(t, step), t, " DST")},
    "flag": lambda t, step: {
        "OperDay": t.strftime("%m/%d/%Y"),
        "HourEnding": ending_label(t, step),
        "DSTFlag": np.where(wall(t).duplicated(), "Y", "N"),
    },
    "mtu": lambda t, step: {"MTU (CET/CEST)": intervals(t, step, "%d.%m.%Y %H:%M")},
    "date and interval": lambda t, step: {"Date": t.date, "Time": intervals(t, step, "%H:%M")},
    "periods": lambda t, step: {"Year": t.year, "Month": t.month, "Day": t.day, "Period": period(t, step)},
    "hour and minute": lambda t, step: {"date": t.date, "hour": t.hour, "minute": t.minute},
    "hour and interval": lambda t, step: {
        "DeliveryDate": t.date,
        "DeliveryHour": t.hour + 1,
        "DeliveryInterval": t.minute * 60 // step.seconds + 1,
    },
}
ABSOLUTE = {
    "offsets": lambda t, step: {"when": t},
    "both": lambda t, step: {"datetime_beginning_ept": wall(t), "datetime_beginning_utc": utc(t)},
    "both with offsets": lambda t, step: {
        "utc_timestamp": utc(t).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "cet_cest_timestamp": t.strftime("%Y-%m-%dT%H:%M:%S%z"),
    },
    "unix": lambda t, step: {"x": unix(t), "local": wall(t)},
    "unix ms": lambda t, step: {"x": unix(t) * 1000, "local": wall(t)},
}
HOURLY = {
    "02X": lambda t, step: {"Date": t.date, "Hr_End": marked(pd.Index(t.hour + 1).map("{:02}".format), t, "X")},
    "HE01": lambda t, step: {"Date": t.date, "x": [f"HE{hour + 1:02}" for hour in t.hour]},
    "counted": lambda t, step: {"Date": t.date, "Hour": period(t, step)},
    "00-01": lambda t, step: {"Date": t.date, "Hours": [f"{hour:02} - {(hour + 1) % 24:02}" for hour in t.hour]},
}
SPELLINGS = LOCAL | ABSOLUTE | HOURLY


@pytest.fixture
def read(tmp_path):
    def saved_and_read(columns, rows=slice(None), **options):
        frame = pd.DataFrame(columns)
        frame.assign(load=megawatts(len(frame))).iloc[rows].to_csv(tmp_path / "load.csv", index=False)
        return read_load(tmp_path / "load.csv", **options)

    return saved_and_read


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_zone_step_order_and_span(read, spelling):
    random = np.random.default_rng(list(spelling.encode()))
    for _ in range(12):
        zone = str(random.choice(list(CHANGES)))
        day = str(random.choice(CHANGES[zone]))
        minutes = 60 if spelling in HOURLY else int(random.choice([60, 30, 15, 5]))
        time = days_around(day, zone, minutes)
        hours, expected = wall(time[:: 60 // minutes]), megawatts(len(time)).reshape(-1, 60 // minutes).mean(axis=1)
        options = {"resample": minutes < 60, "timezone": None if spelling in ABSOLUTE and random.integers(2) else zone}
        if (kind := random.integers(3)) == 1:
            options |= {"start": day, "end": day}
            expected = expected[hours.normalize() == day]
        elif kind == 2:
            first, last = hours[random.integers(24)], hours[-random.integers(1, 40)]
            options |= {"start": str(first), "end": str(last)}
            expected = expected[(hours >= first) & (hours <= last)]
        rows = slice(None, None, random.choice([1, -1]))
        found = read(SPELLINGS[spelling](time, pd.Timedelta(minutes=minutes)), rows, **options)
        np.testing.assert_allclose(found, expected, err_msg=f"{day}, {minutes} min, {rows}, {options}")


@pytest.mark.parametrize("spelling", LOCAL | HOURLY)
@pytest.mark.parametrize("day", CHANGES[NEW_YORK])
def test_a_clock_change_asks_for_the_zone(read, spelling, day):
    with pytest.raises(InputError, match=r"--timezone.*timezone="):
        read(SPELLINGS[spelling](days_around(day, NEW_YORK), HOUR))


@pytest.mark.parametrize("spelling", LOCAL | ABSOLUTE)
def test_finer_steps_ask_and_a_missing_row_is_refused(read, spelling):
    time = days_around("2024-06-20", NEW_YORK, 30)
    columns = SPELLINGS[spelling](time, HOUR / 2)
    with pytest.raises(InputError, match=r"30 minutes.*--resample.*resample=True"):
        read(columns)
    with pytest.raises(InputError, match="is 1 h after"):
        read(columns, np.delete(np.arange(len(time)), 70), resample=True)
    with pytest.raises(InputError, match="last hour is incomplete, with 1 of its 2"):
        read(columns, slice(-1), resample=True)


@pytest.mark.parametrize("day", CHANGES[NEW_YORK])
@pytest.mark.parametrize("header", ["Time Zone", "Zone"])
def test_a_column_of_zones_settles_a_clock_change(read, day, header):
    time = days_around(day, NEW_YORK)
    found = read({"Time Stamp": wall(time), header: time.strftime("%Z")})
    np.testing.assert_array_equal(found, megawatts(len(time)))


@pytest.mark.parametrize(
    ("columns", "size"),
    [
        ({"SETTLEMENT_PERIOD": np.arange(48) + 1}, 2),
        ({"SP": np.arange(96) + 1}, 4),
        ({"interval": np.arange(96) % 48 + 1}, 2),
        ({"SETTLEMENT_DATE": "01-JAN-2024", "SETTLEMENT_PERIOD": np.arange(48) + 1}, 2),
        ({"SETTLEMENTDATE": pd.date_range("2024-01-01 00:05", periods=288, freq="5min")}, 12),
        ({"minute": np.arange(96) * 15}, 4),
        ({"hour": np.arange(48) / 2}, 2),
    ],
)
def test_periods_are_not_hours(read, columns, size):
    with pytest.raises(InputError, match="--resample"):
        read(columns)
    found = read(columns, resample=True)
    np.testing.assert_allclose(found, megawatts(len(pd.DataFrame(columns))).reshape(-1, size).mean(axis=1))


@pytest.mark.parametrize("header", ["hour", "period", "t"])
def test_a_plain_counter_is_hours(read, header):
    np.testing.assert_array_equal(read({header: np.arange(48) + 1}), megawatts(48))


def test_a_year_without_its_leap_day(read):
    time = days_around("2024-02-29")
    with pytest.warns(InputWarning, match="no 29 February"):
        np.testing.assert_array_equal(read({"time": time[time.day != 29]}), megawatts(48))
    with pytest.raises(InputError, match="is 25 h after"):
        read({"time": time[time.day != 29] + 5 * DAY})


def test_newest_day_first_with_its_hours_forwards(read):
    found = read({"time": days_around("2024-06-20")}, np.arange(72).reshape(3, 24)[::-1].ravel())
    np.testing.assert_array_equal(found, megawatts(72))


def test_faults_and_other_steps_outside_the_span_do_no_harm(read):
    cells = [*days_around("2024-06-20").astype(str), *days_around("2024-06-23", minutes=15).astype(str)]
    cells[3], cells[60] = "n/a", cells[59]
    found = read({"time": cells}, start=date(2024, 6, 20), end=datetime(2024, 6, 20, 23))
    np.testing.assert_array_equal(found, megawatts(48)[24:])
    with pytest.raises(InputError, match=r"line 5.*'n/a' is not"):
        read({"time": cells}, end="2024-06-20")


def test_a_span_of_utc_is_in_the_zone_that_is_given(read):
    columns = {"utc": days_around("2024-06-20")}
    found = read(columns, start="2024-06-20", end="2024-06-20", timezone="america/new_york")
    np.testing.assert_array_equal(found, megawatts(72)[28:52])
    np.testing.assert_array_equal(read(columns, start="2024-06-21T00:00-04:00"), megawatts(72)[52:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2025-01-01"}, "runs from 2024-06-19 00:00 to 2024-06-22 00:00"),
        ({"start": "2024-06-18"}, "--from.*runs from"),
        ({"end": "2024-06-22 00:00"}, "--to.*runs from"),
        ({"start": "2024-06-21", "end": "2024-06-20"}, "is after"),
        ({"start": "2024-06-20 10:30"}, "not the beginning"),
        ({"start": "06/07/2024"}, "could be several dates"),
        ({"start": "June"}, "is not a date"),
        ({"timezone": "Europe/Berln"}, "did you mean 'Europe/Berlin'"),
        ({"timezone": "PST"}, "did you mean 'America/Los_Angeles'"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read({"time": days_around("2024-06-20")}, **options)


def test_a_span_needs_dates(read):
    with pytest.raises(InputError, match=r"needs dates.*24 rows"):
        read({"hour": np.arange(24)}, start="2024-06-20")


def test_the_account(read):
    with taking_account() as lines:
        read({"Interval End": days_around("2024-06-20", minutes=30) + HOUR / 2}, start="2024-06-21", resample=True)
    assert {topic: fact for topic, fact in lines if topic in ("Time", "Span", "Step")} == {
        "Time": "'Interval End', the end of each step",
        "Span": "24 hours, from 2024-06-21 00:00 to 2024-06-22 00:00",
        "Step": "30 minutes, averaged to hours",
    }


def test_a_day_may_close_with_hour_zero(read):
    time = days_around("2024-06-20")
    found = read({"date": time.date, "hour": (time.hour + 1) % 24}, start="2024-06-20", end="2024-06-20")
    np.testing.assert_array_equal(found, megawatts(48)[24:])
