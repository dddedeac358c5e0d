"""A private folder of byte strings by key. It gives back only what this user stored, whole and under that key."""

import hashlib
import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

_HEADER = b"jaxuc kernel, format 1\n"


class Shelf:
    """Nothing here raises for a fault of the disk: what cannot be read is absent, and the next `put` replaces it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> bytes | None:
        """What was stored under the key, or None."""
        with suppress(OSError):
            if _is_private(self.folder.stat()):
                with self._path(key).open("rb") as file:
                    if _is_private(os.fstat(file.fileno())):  # of the open file, so that it cannot be swapped meanwhile
                        seal, content = file.read(len(_seal(key, b""))), file.read()
                        return content if seal == _seal(key, content) else None
        return None

    def put(self, key: str, content: bytes) -> None:
        """Store the content whole or not at all, and only in a folder that no one else can write."""
        with suppress(OSError):
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            if not _is_private(self.folder.stat()):
                return
            descriptor, draft = tempfile.mkstemp(".part", dir=self.folder)
            try:
                with open(descriptor, "wb") as file:
                    file.write(_seal(key, content) + content)
                os.replace(draft, self._path(key))
            finally:
                Path(draft).unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()}.kernel"


def _seal(key: str, content: bytes) -> bytes:
    return _HEADER + hashlib.sha256(key.encode() + content).digest()


def _is_private(status: os.stat_result) -> bool:
    """Whether this user alone can write it. Windows has no such modes to ask, so nothing is private there."""
    return hasattr(os, "getuid") and status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
