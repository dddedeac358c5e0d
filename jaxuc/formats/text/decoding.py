"""From a file's bytes to its text, whatever compression and encoding it was saved with."""

import codecs
import gzip
import io
import warnings
import zlib
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.limits import MAX_TEXT_BYTES, MAX_VALUES

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_BLOCK_BYTES = 2**20
_SEPARATORS = b",;|\t\r\n"


def content_suffix(path: Path) -> str:
    """The suffix in lower case, looking past `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def unreadable(error: OSError) -> InputError:
    """The error for a file that cannot be opened or read."""
    return InputError("no such file" if isinstance(error, FileNotFoundError) else f"cannot be read: {error.strerror}")


def read_text(path: Path) -> str:
    """The file's text, with `\\n` ending its lines. Errors leave it to the caller to name the file."""
    text = _decode(_read_bytes(path), path).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("not a text file")
    if not text or text.isspace():
        raise InputError("the file is empty")
    if "\r" not in text:  # much quicker than the searches below
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            source = file if path.is_file() else io.BytesIO(b"".join(_blocks(file)))  # a pipe can be read only once
            is_packed = source.read(2) == b"\x1f\x8b"
            source.seek(0)
            stream = gzip.GzipFile(fileobj=source) if is_packed else source
            deque(_blocks(stream), maxlen=0)  # measure it before keeping any
            stream.seek(0)
            return stream.read()
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("the gzip data is damaged or cut short") from None
    except OSError as error:
        raise unreadable(error) from None


def _blocks(stream: io.BufferedIOBase) -> Iterator[bytes]:
    size = values = 0
    while block := stream.read(_BLOCK_BYTES):
        size += len(block)
        values += len(block) - len(block.translate(None, _SEPARATORS))
        if size > MAX_TEXT_BYTES:
            raise InputError(f"more than {MAX_TEXT_BYTES:,} bytes of text, the most that is read")
        if values > MAX_VALUES:
            raise InputError(f"more than {MAX_VALUES:,} values and lines, the most that is read")
        yield block


def _marked_encoding(data: bytes) -> str | None:
    """The encoding given by a byte-order mark, or by the zero bytes of UTF-16."""
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None


def _decode(data: bytes, path: Path) -> str:
    """By the file's own marks, and never by a guess.

    charset-normalizer gets the accented names of a short Windows-1252 table wrong, and has no warning to give.
    """
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("a workbook or an archive, not a text file")
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or b"\0" in data:
            raise InputError(f"not a text file, or damaged at byte {error.start}") from None
        line = data.count(b"\n", 0, error.start) + 1
    message = f"{path}: line {line} is not UTF-8, so the file was read as Windows-1252"
    warnings.warn(f"{message}; save it as UTF-8 if names look wrong", InputWarning, stacklevel=2)
    return data.decode("cp1252", errors="backslashreplace")
