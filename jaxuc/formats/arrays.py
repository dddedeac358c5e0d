"""NumPy's .npy and .npz files. Pickled objects are never loaded."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.limits import MAX_ARRAY_BYTES
from jaxuc.formats.text.decoding import unreadable


def read_npy(path: Path) -> np.ndarray:
    """The array in a .npy file. Errors leave it to the caller to name the file."""
    with _reading(".npy"), path.open("rb") as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def read_npz(path: Path) -> dict[str, np.ndarray]:
    """The arrays in a .npz file, by name."""
    arrays = {}
    with _reading(".npz"), zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_ARRAY_BYTES + path.stat().st_size:
            raise InputError(f"grows by more than {MAX_ARRAY_BYTES:,} bytes when decompressed; save it uncompressed")
        for name in archive.namelist():
            with archive.open(name) as file:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
    return arrays


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise unreadable(error) from None
    except MemoryError:
        raise InputError("its arrays do not fit in memory") from None
    except (ValueError, EOFError, RuntimeError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error) as error:
        if "allow_pickle" in str(error):
            raise InputError("holds pickled objects, which are never loaded; save plain arrays") from None
        raise InputError(f"not a {kind} file, or damaged or cut short") from None
