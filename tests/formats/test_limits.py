"""Input past a stated limit is refused before its memory is taken."""

import gzip
import tracemalloc
import zipfile

import numpy as np
import pytest

import jaxuc

UNIT = {"name": "A", "p_min": 0, "p_max": 1, "b": 1, "initial_status": 1}


def refused_in_little_memory(read, message):
    tracemalloc.start()
    try:
        with pytest.raises(jaxuc.InputError, match=message):
            read()
        return tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda: jaxuc.kazarlis(units=10**9), "1,000,000,000 units, but the limit is 100,000"),
        (lambda: jaxuc.kazarlis(hours=10**9), "hours, but the limit"),
        (lambda: jaxuc.kazarlis(50_000, 50_000), "unit-hours"),
        (lambda: jaxuc.read_case({"demand": [1], "units": [UNIT] * 100_001}), "100,001 units"),
        (lambda: jaxuc.read_case({"demand": [1] * 9000, "units": [UNIT], "renewables": [{}] * 20_000}), "unit-hours"),
        (lambda: jaxuc.read_case("kazarlis10", demand=np.ones(200_001)), "200,001 hours"),
        (lambda: jaxuc.read_case({"demand": [1], "units": [UNIT | {"start_costs": [[1, 1]] * 2001}]}), "2,001 entries"),
    ],
)
def test_sizes(read, message):
    assert refused_in_little_memory(read, message)


@pytest.mark.parametrize(("block", "message"), [(b" ", "bytes of text"), (b"0,", "values and lines")])
def test_text_that_decompresses_too_far(tmp_path, block, message):
    (tmp_path / "case.json.gz").write_bytes(gzip.compress(block * 2**22) * 200)
    assert refused_in_little_memory(lambda: jaxuc.read_case(tmp_path / "case.json.gz"), message)


@pytest.mark.parametrize(("name", "read"), [("units.xlsx", jaxuc.read_case), ("s.npz", jaxuc.read_solution)])
def test_archives_that_decompress_too_far(tmp_path, name, read):
    pytest.importorskip("openpyxl")
    with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("power.npy", b"0")
        archive.infolist()[0].file_size = 2**33
    assert refused_in_little_memory(lambda: read(tmp_path / name), "decompress")
