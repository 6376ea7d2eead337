"""The problem that suite:NAME stands for: generated, or read from the user's copy of a public set."""

import hashlib
import os
import warnings
from dataclasses import replace
from pathlib import Path

from ttcsched.formats.afit import import_afit
from ttcsched.formats.benchmarks import import_afscn, import_satnet
from ttcsched.formats.text import file_error, read_bytes
from ttcsched.model.errors import InputError, InputWarning, warn
from ttcsched.model.problem import Problem
from ttcsched.suite.digest import problem_digest
from ttcsched.suite.generator import generate, with_rounded_peaks
from ttcsched.suite.instances import PUBLIC, PUBLIC_SETS, Instance, find_instance
from ttcsched.suite.records import best_named, table

DATA_VARIABLE = "TTCSCHED_DATA"


def read_instance(name: str, data: Path | None = None) -> Problem:
    """Return an instance, with a warning if it is not quite the problem that the records are for."""
    instance = find_instance(name)
    cause = "this platform builds it differently"
    if instance.size == PUBLIC:
        paths = _paths_of(instance, data)
        changed = [path for file, path in paths.items() if _checksum(path) != table()["sha256"][file]]
        # The public sets have known quirks, which are worth no warning.
        with warnings.catch_warnings(action="default" if changed else "ignore", category=InputWarning):
            problem = _imported(instance, list(paths.values()))
        windows = problem.scenario.windows
        if changed:
            cause = f"the checksum of {changed[0]} is not the suite's"
    else:
        problem = generate(instance.satellites, max_gap_s=instance.max_gap_h * 3600, family=instance.family)
        windows = with_rounded_peaks(problem.scenario.windows)
    problem = replace(problem, scenario=replace(problem.scenario, name=name, windows=windows))
    best = best_named(name)
    digest = problem_digest(problem)
    if best and digest != best.digest:
        warn(f"suite:{name} has the digest {digest}, not {best.digest}: {cause}, so its records do not apply")
    return problem


def _paths_of(instance: Instance, data: Path | None) -> dict[str, Path]:
    """Return the path of each of a public instance's files."""
    public = PUBLIC_SETS[instance.family]
    files = public.files[instance.name]
    advice = f"get it from {public.source}"
    folder = data or os.environ.get(DATA_VARIABLE)
    if not folder:
        where = f"name the folder that holds {files[0]} in {DATA_VARIABLE}, or in --data for bench"
        raise InputError(f"suite:{instance.name} is not part of the package; {advice}, and {where}")
    paths = {file: Path(folder) / file for file in files}
    for path in paths.values():
        if not path.exists():
            raise file_error(path, f"is missing; {advice}")
    return paths


def _checksum(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def _imported(instance: Instance, paths: list[Path]) -> Problem:
    if instance.family == "satnet":
        _, _, week = instance.name.partition("-")
        return import_satnet(paths[0], f"{week.upper()}_2018", maintenance=paths[1])
    if instance.family == "afit":
        return import_afit(*paths)
    return import_afscn(*paths)
