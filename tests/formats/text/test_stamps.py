import numpy as np
import pandas as pd
import pytest

from jaxuc.formats.text.stamp_columns import read_stamps

TIMES = pd.date_range("2026-01-01", periods=4000, freq="5min")  # long enough to be cut in halves
SECONDS = (TIMES - pd.Timestamp(0)).total_seconds().to_numpy()


@pytest.mark.parametrize("count", [50, len(TIMES)])
@pytest.mark.parametrize(
    ("layout", "order", "offset"),
    [
        ("%Y-%m-%dT%H:%M:%S+02:00", "ymd", 7200),
        ("%d.%m.%Y %H:%M", "dmy", np.nan),
        ("%m/%d/%y %I:%M %p", "mdy", np.nan),
        ("%a, %b %d, %Y %H:%M EST", "mdy", -18000),
        ("%d.%m.%Y %H:%M (CET) - %d.%m.%Y 23:59 (CET)", "dmy", 3600),
        ("%Y%m%dT%H:%MZ", "ymd", 0),
    ],
)
def test_a_column(layout, order, offset, count):
    stamps = read_stamps(TIMES[:count].strftime(layout).tolist())
    np.testing.assert_array_equal(stamps.midnights(order) + stamps.seconds, SECONDS[:count])
    np.testing.assert_array_equal(stamps.offset, np.full(count, offset))


@pytest.mark.parametrize("stranger", ["now", "", "2026-13-01 00:00", "2026-01-02 25:00"])
def test_other_spellings_are_read_and_what_is_no_stamp_is_marked(stranger):
    cells, expected = TIMES.strftime("%Y-%m-%d %H:%M").tolist(), SECONDS.copy()
    cells[12], cells[288], cells[500], expected[500] = "2026-01-01T01:00", "2026-01-01 24:00", stranger, np.nan
    stamps = read_stamps(cells)
    np.testing.assert_array_equal(stamps.midnights("ymd") + stamps.seconds, expected)
