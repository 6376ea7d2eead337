"""A study's folder: what it was started with, and each run as it ended."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import ttcsched
from ttcsched.formats.documents import FORMAT, Document, validate
from ttcsched.formats.output import write_files
from ttcsched.formats.text import file_error, read_bytes, read_json
from ttcsched.model.errors import warn
from ttcsched.study.runs import Record

_VERSION = "the version of ttcsched"
_BEFORE_0_3 = ("0.1.", "0.2.")
MODULE = "the module"


class _Inputs(Document):
    format: int
    inputs: dict[str, str]


def inputs_before_0_3(folder: Path) -> dict[str, str]:
    """Return the digests of a study that an earlier version began in this folder. For any other, there are none."""
    manifest = folder / "study.json"
    inputs = validate(read_json(manifest), _Inputs, manifest).inputs if manifest.exists() else {}
    return inputs if inputs.get(_VERSION, "").startswith(_BEFORE_0_3) else {}


def _require_same_inputs(manifest: Path, inputs: dict[str, str]) -> None:
    before = dict(validate(read_json(manifest), _Inputs, manifest).inputs)
    version = before.pop(_VERSION, ttcsched.__version__)
    if version.startswith(_BEFORE_0_3):  # It did not watch the modules that a heuristic imports.
        inputs = {key: value for key, value in inputs.items() if not key.startswith(MODULE)}
    changed = sorted(key for key in {*before, *inputs} if before.get(key) != inputs.get(key))
    if changed:
        raise file_error(
            manifest, f"cannot resume, because these inputs changed: {', '.join(changed)}; use a new folder"
        )
    if version != ttcsched.__version__:
        warn(f"{manifest}: ttcsched {version} began this study; its runs are kept, and any others may differ")


class Journal:
    """``study.json`` holds a digest of each input. ``runs.jsonl`` has one line for each finished run."""

    def __init__(self, folder: Path, inputs: dict[str, str]) -> None:
        manifest = folder / "study.json"
        self._path = folder / "runs.jsonl"
        if manifest.exists():
            _require_same_inputs(manifest, inputs)
        elif self._path.exists():
            raise file_error(manifest, "is missing, so the runs beside it cannot be trusted; use a new folder")
        else:
            stored = {"format": FORMAT, "inputs": {_VERSION: ttcsched.__version__} | inputs}
            write_files(folder, {"study.json": json.dumps(stored, indent=2)})
        self.records = {record.key: record for record in self._read()}

    def _read(self) -> Iterator[Record]:
        data = read_bytes(self._path) if self._path.exists() else b""
        *lines, torn = data.split(b"\n")
        for row, line in enumerate(lines, 1):
            try:
                yield Record(**json.loads(line))
            except (ValueError, TypeError):
                raise file_error(self._path, "is damaged; delete this line to repeat its run", row) from None
        if torn:  # The study was killed in the middle of a line.
            os.truncate(self._path, len(data) - len(torn))

    def folder_of(self, record: Record) -> Path:
        """Return where a run that beats a record of the suite keeps its result."""
        method = re.sub(r"[^\w-]+", "-", record.method)
        return self._path.parent / "records" / f"{record.scenario}_{method}_{record.instance}"

    def save(self, record: Record) -> None:
        if record.files:
            write_files(self.folder_of(record), record.files)
        record = replace(record, files={})
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(asdict(record)) + "\n")
            file.flush()
            os.fsync(file.fileno())
        self.records[record.key] = record
