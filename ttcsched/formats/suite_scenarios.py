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
    """Warns if this platform, or this copy of the data, gives another problem than the one that the records are for."""
    instance = find_instance(name)
    if instance.size == PUBLIC:
        problem, changed = _read_public(instance, data)
    else:
        problem, changed = (
            generate(instance.satellites, max_gap_s=instance.max_gap_h * 3600, family=instance.family),
            [],
        )
    windows = with_rounded_peaks(problem.scenario.windows) if instance.size != PUBLIC else problem.scenario.windows
    problem = replace(problem, scenario=replace(problem.scenario, name=name, windows=windows))
    if (best := best_named(name)) and (digest := problem_digest(problem)) != best.digest:
        cause = f"the checksum of {changed[0]} is not the suite's" if changed else "this platform builds it differently"
        warn(f"suite:{name} has the digest {digest}, not {best.digest}: {cause}, so its records do not apply")
    return problem


def _read_public(instance: Instance, data: Path | None) -> tuple[Problem, list[Path]]:
    """The problem, and those of its files whose checksum differs."""
    public = PUBLIC_SETS[instance.family]
    names, get = public.files[instance.name], f"get it from {public.source}"
    if not (folder := data or os.environ.get(DATA_VARIABLE)):
        where = f"name the folder that holds {names[0]} in {DATA_VARIABLE}, or in --data for bench"
        raise InputError(f"suite:{instance.name} is not part of the package; {get}, and {where}")
    paths = [Path(folder) / name for name in names]
    for path in (each for each in paths if not each.exists()):
        raise file_error(path, f"is missing; {get}")
    sums = {path: hashlib.sha256(read_bytes(path)).hexdigest() for path in paths}
    changed = [path for path, name in zip(paths, names, strict=True) if sums[path] != table()["sha256"][name]]
    with warnings.catch_warnings(action="default" if changed else "ignore", category=InputWarning):  # Known quirks.
        if instance.family == "satnet":
            return import_satnet(paths[0], f"{instance.name.partition('-')[2].upper()}_2018", paths[1]), changed
        return import_afit(*paths) if instance.family == "afit" else import_afscn(*paths), changed
