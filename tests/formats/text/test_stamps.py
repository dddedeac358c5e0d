import numpy as np
import pandas as pd
import pytest

from jaxuc.formats.text.stamps import read_stamps

TIMES = pd.date_range("2026-01-01", periods=10_050, freq="5min")  # a block for pandas, and a rest to read by hand


@pytest.mark.parametrize(
    ("layout", "order", "hours_east"),
    [("%Y-%m-%dT%H:%M:%S+02:00", "ymd", 2), ("%d.%m.%Y %H:%M", "dmy", 0), ("%m/%d/%y %H:%M", "mdy", 0)],
)
def test_a_long_column(layout, order, hours_east):
    stamps = read_stamps(TIMES.strftime(layout).tolist(), order)
    np.testing.assert_array_equal(stamps, (TIMES - pd.Timedelta(hours=hours_east)).to_numpy())


@pytest.mark.parametrize("stranger", ["now", "", "2026-13-01 00:00"])
def test_reading_passes_another_spelling_and_stops_at_what_is_no_stamp(stranger):
    cells = TIMES.strftime("%Y-%m-%d %H:%M").tolist()
    cells[288], cells[500] = "2026-01-01 24:00", stranger
    np.testing.assert_array_equal(read_stamps(cells, "ymd"), TIMES[:500].to_numpy())
