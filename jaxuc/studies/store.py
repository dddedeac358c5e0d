"""A study's folder: a manifest, and chunks that each appear whole or not at all."""

import base64
import json
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from jaxuc.errors import InputError, located
from jaxuc.formats.atomic import DRAFTS, replacing
from jaxuc.formats.text.documents import STUDY_VERSION, check_version, read_document
from jaxuc.studies import joining
from jaxuc.studies.chunks import Chunk
from jaxuc.studies.resuming import IDENTITY
from jaxuc.studies.schedules import OF_GRID, SCHEDULES, schedule_tables

MANIFEST, SUMMARY, ON_PROBABILITY = "manifest.json", "summary.parquet", "on_probability.parquet"
CONGESTION, RISK = "congestion.parquet", "risk.parquet"
_LOCK, _CHUNKS, _CONGESTED, _LOSSES = ".lock", "chunks", "congested", "losses"
_VERSION_KEY, _TIMES_ON_KEY = "jaxuc_format_version", b"jaxuc_times_on"
_CHUNK_NAME = re.compile(r"(\d+)-(\d+)\.parquet")

Check = Callable[[Mapping[str, Any], Mapping[str, Any]], None]
"""Given the wanted manifest and the stored one, it raises unless they are of one study."""


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of the study in this folder."""
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: not a study, since it has no {MANIFEST}")
    with located(folder / MANIFEST):
        manifest = read_document(folder / MANIFEST)
        if not isinstance(manifest, dict) or "format_version" not in manifest:
            raise InputError("not the manifest of a study")
        check_version(manifest["format_version"], STUDY_VERSION)
        if missing := [key for key in (*IDENTITY, "hours", "unit_names") if key not in manifest]:
            raise InputError(f"it lacks {', '.join(missing)}")
    return manifest


def read_table(path: Path) -> Any:
    """One of the store's Parquet files."""
    try:
        return pq.ParquetFile(path).read(use_threads=False)
    except (pa.ArrowException, OSError):
        raise InputError(f"{path}: missing or damaged; delete it, and run the study again to rebuild it") from None


def _refuse_others(folder: Path, manifest: Mapping[str, Any], check: Check) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, but a study needs a folder")
    if (folder / MANIFEST).exists():
        stored = read_manifest(folder)
        with located(folder):
            check(manifest, stored)
    elif any(path.name != _LOCK and not path.match(DRAFTS) for path in folder.glob("*")):
        raise InputError(f"{folder}: holds other files and no study; choose a new or empty folder")


class Store:
    """A study's folder, open for writing. Get one from `writing`."""

    def __init__(self, folder: Path, manifest: Mapping[str, Any]) -> None:
        self.folder, self.manifest, self._has_grid = folder, manifest, "branch_names" in manifest
        self._has_losses = manifest.get("losses", False)

    def _write(self, path: Path, table: Any, metadata: Mapping[Any, Any] | None = None) -> None:
        version = {_VERSION_KEY: str(self.manifest["format_version"])}
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as file:
            pq.write_table(table.replace_schema_metadata({**version, **(metadata or {})}), file)

    def _done(self) -> list[tuple[int, int, Path]]:
        """A chunk whose losses or congested lines have been deleted is not done."""
        paths, parts = (self.folder / _CHUNKS).iterdir(), [_LOSSES] * self._has_losses + [_CONGESTED] * self._has_grid
        whole = (path for path in paths if all((self.folder / part / path.name).exists() for part in parts))
        names = ((_CHUNK_NAME.fullmatch(path.name), path) for path in whole)
        return sorted((int(name[1]), int(name[2]), path) for name, path in names if name)

    def missing(self) -> list[range]:
        """The scenarios still to solve. Chunks are named by their range, so their size may change between runs."""
        done = self._done()
        gaps = zip([0, *(stop for _, stop, _ in done)], [*(start for start, _, _ in done), self.manifest["scenarios"]])
        return [range(start, stop) for start, stop in gaps if start < stop]

    def extent(self) -> int:
        """The number of scenarios up to the last that is solved."""
        return max((stop for _, stop, _ in self._done()), default=0)

    def resize(self, count: int, inputs_sha256: str) -> None:
        """Make it a study of so many scenarios, no fewer than its `extent`. It is then unfinished."""
        if count != self.manifest["scenarios"]:
            (self.folder / SUMMARY).unlink(missing_ok=True)
            self.manifest = {**self.manifest, "scenarios": count, "inputs_sha256": inputs_sha256}
            _write_manifest(self.folder, self.manifest)

    def tidy(self) -> None:
        """Remove what a killed run left half done: drafts, and tables whose chunk never followed."""
        finished = {path.name for _, _, path in self._done()}
        parts = _CHUNKS, SCHEDULES, *OF_GRID, _CONGESTED, _LOSSES
        tables = (path for part in parts for path in self.folder.glob(f"{part}/*"))
        orphans = [path for path in tables if _CHUNK_NAME.fullmatch(path.name) and path.name not in finished]
        for path in [*self.folder.rglob(DRAFTS), *orphans]:
            path.unlink()

    def abandon(self) -> None:
        """Empty the folder of a study that has solved nothing."""
        self.tidy()
        with suppress(OSError):
            for part in filter(Path.is_dir, list(self.folder.iterdir())):
                part.rmdir()
            (self.folder / MANIFEST).unlink()

    def add(self, chunk: Chunk) -> None:
        """Store a chunk. Its summary goes last, and marks it as done."""
        name = f"{chunk.scenarios.start:010}-{chunk.scenarios.stop:010}.parquet"
        if chunk.solution is not None:
            version = self.manifest["format_version"]
            for part, table in schedule_tables(chunk.solution, chunk.scenarios, version, chunk.failed):
                self._write(self.folder / part / name, table)
        if chunk.congested is not None:
            branch = pa.array(self.manifest["branch_names"], pa.string()).take(chunk.congested["branch"])
            self._write(self.folder / _CONGESTED / name, pa.table(chunk.congested | {"branch": branch}))
        if self._has_losses:
            rows = pa.table(chunk.losses).rename_columns(["scenario", joining.step_word(self.manifest), "unserved"])
            self._write(self.folder / _LOSSES / name, rows)
        table = pa.table({key: pa.array(values, from_pandas=True) for key, values in chunk.summary.items()})
        times_on = base64.b64encode(zlib.compress(chunk.times_on.astype("<i4").tobytes()))
        self._write(self.folder / _CHUNKS / name, table, {_TIMES_ON_KEY: times_on})

    def is_finished(self) -> bool:
        """Whether all that `finish` writes is there."""
        names = SUMMARY, ON_PROBABILITY, *[RISK] * self._has_losses, *[CONGESTION] * self._has_grid
        return all((self.folder / name).exists() for name in names)

    def finish(self) -> None:
        """Join the chunks. The summary goes last, and marks the study as done."""
        manifest, done = self.manifest, self._done()
        times_on, tables = np.zeros(manifest["hours"] * len(manifest["unit_names"]), np.int64), []
        for _, _, path in done:
            table = read_table(path)
            times_on += np.frombuffer(zlib.decompress(base64.b64decode(table.schema.metadata[_TIMES_ON_KEY])), "<i4")
            tables.append(table.replace_schema_metadata())
        self._write(self.folder / ON_PROBABILITY, joining.on_probability(manifest, times_on))
        if self._has_grid:
            congested = (read_table(self.folder / _CONGESTED / path.name) for _, _, path in done)
            self._write(self.folder / CONGESTION, joining.congestion(manifest, congested))
        summary = pa.concat_tables(tables)
        if self._has_losses:
            losses = ((range(start, stop), read_table(self.folder / _LOSSES / path.name)) for start, stop, path in done)
            summary, risk = joining.with_losses(manifest, summary, losses)
            self._write(self.folder / RISK, risk)
        self._write(self.folder / SUMMARY, summary)


def _write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    with replacing(folder / MANIFEST) as file:
        file.write(json.dumps(manifest, indent=1).encode())


@contextmanager
def writing(folder: Path, manifest: Mapping[str, Any], check: Check) -> Iterator[Store]:
    """Start this study in the folder, or resume it, as its only writer. The lock ends with the process."""
    manifest = json.loads(json.dumps(manifest))
    _refuse_others(folder, manifest, check)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / _LOCK).acquire(blocking=False)
    except Timeout:
        raise InputError(f"{folder}: another process is writing this study; wait for it to end") from None
    with lock:
        _refuse_others(folder, manifest, check)
        if is_new := not (folder / MANIFEST).exists():
            _write_manifest(folder, manifest)
        (folder / _CHUNKS).mkdir(exist_ok=True)
        store = Store(folder, read_manifest(folder))
        store.tidy()
        try:
            yield store
        except InputError:
            if is_new and not store.extent():  # such as a preset that refuses the case: leave room for another
                store.abandon()
            raise
