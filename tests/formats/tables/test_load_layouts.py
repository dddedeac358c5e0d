"""A load table gives the same scenarios, or the same refusal, as a frame, CSV, Excel and Parquet."""

import numpy as np
import pandas as pd
import pytest

import jaxuc
from jaxuc.formats.tables.loads import as_load

TIME = pd.date_range("2024-02-28", periods=72, freq="h")
QUARTERS, DAYS = (pd.date_range("2024-02-28", periods=72, freq=step) for step in ("15min", "D"))
MW = 700.5 + np.arange(72) * 3
TWO = np.array([MW, 2 * MW])


def table(**columns):
    return pd.DataFrame({**columns, "load": MW})


def calendar(time):
    return {"Year": time.year, "Month": time.month, "Day": time.day}


def long(time):
    return pd.DataFrame({"scenario": np.repeat(["b", "a"], 72), "load": TWO.ravel()}, time.append(time))


def wide(headers):
    return pd.DataFrame(TWO, pd.Index(["b", "a"], name="scenario"), headers)


@pytest.fixture(params=["frame", "csv", "xlsx", "parquet"])
def read(request, tmp_path):
    def saved_and_read(frame):
        if request.param == "frame":
            return as_load(frame)
        path, index = tmp_path / f"load.{request.param}", not isinstance(frame.index, pd.RangeIndex)
        getattr(frame, f"to_{request.param}".replace("xlsx", "excel"))(path, index=index)
        return jaxuc.read_load(path)

    return saved_and_read


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (table(Date=TIME.normalize(), Hour=TIME.hour + 1), MW),
        (table(Date=TIME.date, Time=TIME.time), MW),
        (table(**calendar(TIME), Period=TIME.hour + 1), MW),
        (table(**calendar(TIME), Hour=TIME.hour, Minute=30), MW),
        (table(Day=TIME), MW),
        (table(time_s=3600 * np.arange(72)), MW),
        (table(time=TIME.strftime("%d.%m.%Y %H.%M")), MW),
        (table(time=TIME.strftime("%Hh%M")), MW),
        (table(**{"Hour Ending": [f"{hour + 1:02}00" for hour in TIME.hour]}), MW),
        (long(TIME), TWO),
        (wide([f"h{hour}" for hour in range(72)]), TWO),
    ],
)
def test_accepted(read, frame, expected):
    np.testing.assert_array_equal(read(frame), expected)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (table(minute=15 * np.arange(72)), "0.25 h after"),
        (table(**{"time (min)": 15 * np.arange(72)}), "0.25 h after"),
        (table(Day=QUARTERS), "0.25 h after"),
        (table(day=DAYS), "24 h after"),
        (table(**calendar(DAYS)), "rows must be hourly"),
        (table(**calendar(TIME + pd.to_timedelta(np.arange(72) // 48 * 40, "D")), Hour=TIME.hour), "no gaps"),
        (table(date=DAYS, hour=np.arange(72)), "has 1 row, but rows must be hourly"),
        (long(QUARTERS), "0.25 h after"),
        (long(TIME).replace("a", None), "scenario is missing"),
        (wide(list(QUARTERS.astype(str))), "0.25 h after"),
        (wide(["odds", *(f"h{hour}" for hour in range(71))]), "headers must be its hours"),
        (pd.DataFrame(TWO, columns=[f"hour {hour}" for hour in range(72)]), "transpose it"),
    ],
)
def test_refused(read, frame, message):
    with pytest.raises(jaxuc.InputError, match=message):
        read(frame)


def test_indexes_of_frames():
    frame = table(**calendar(TIME), Hour=TIME.hour)
    for indexed in (frame.set_index(["Year", "Month", "Day", "Hour"]), frame.set_axis(np.arange(72) % 5)):
        np.testing.assert_array_equal(as_load(indexed), MW)
    with pytest.raises(jaxuc.InputError, match="has no load values"):
        as_load(pd.Series([], dtype=float))
    with pytest.raises(jaxuc.InputError, match="transpose it"):
        as_load(pd.DataFrame(TWO, columns=TIME))
