"""The suite's records: verify them all, or add a result that beats one.

records/NAME holds the best known schedule and the certificate of its bound. The package has only their table.
"""

import argparse
import json
import lzma
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import ttcsched
from ttcsched import Problem, Schedule
from ttcsched.checking.certificate import Certificate
from ttcsched.formats.results.certificate_file import certificate_json
from ttcsched.formats.results.schedule_file import schedule_csv
from ttcsched.formats.suite_scenarios import DATA_VARIABLE, read_instance
from ttcsched.model.objective import level_values, levels
from ttcsched.suite.digest import problem_digest
from ttcsched.suite.instances import PUBLIC, Instance, select
from ttcsched.suite.records import Best, best_named, priced_bounds, table

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "records"
TABLE = ROOT / "ttcsched/suite/records.json"
PROCESSES = 2


def stored(problem: Problem) -> tuple[Schedule, Certificate]:
    with tempfile.TemporaryDirectory() as name:
        for packed in (FOLDER / problem.scenario.name).glob("*.xz"):
            (Path(name) / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
        return ttcsched.read_schedule(problem, name), ttcsched.read_certificate(Path(name) / "certificate.json")


def proved(problem: Problem, schedule: Schedule, certificate: Certificate) -> Best:
    """Return the record that these give, by the checker and the verifier alone. Exit if either objects."""
    values = level_values(problem, schedule)
    verdict = ttcsched.verify(problem, replace(certificate, floors=values[:-1]))
    faults = [*map(str, ttcsched.check(problem, schedule)), *verdict.faults]
    if faults or any(bound < value for bound, value in zip(verdict.levels, values, strict=True)):
        sys.exit(f"{problem.scenario.name}: {'; '.join(faults[:5]) or 'a bound is below its value'}")
    names = tuple(level.name for level in levels(problem))
    return Best(problem_digest(problem), len(problem.requests), names, values, verdict.levels)


def verify(patterns: list[str]) -> None:
    instances = select(patterns or ["*"])
    with ProcessPoolExecutor(PROCESSES) as pool:
        for instance, outcome in zip(instances, pool.map(verify_one, instances), strict=True):
            print(f"{instance.name}: {outcome}", flush=True)


def verify_one(instance: Instance) -> str:
    if instance.size == PUBLIC and not os.environ.get(DATA_VARIABLE):
        return f"skipped, since {DATA_VARIABLE} is not set"
    problem = read_instance(instance.name)
    listed = best_named(instance.name)
    if listed is None or proved(problem, *stored(problem)) != listed._replace(cp_sat_optimal=False, found_by=""):
        sys.exit(f"{instance.name}: the table is not what the instance, its schedule and its certificate give")
    return "verified, optimal" if listed.optimal else "verified"


def add(name: str, results: list[Path], by: str) -> None:
    """Keep the best schedule and each level's tightest prices. A new instance needs no result to begin with."""
    problem = read_instance(name)
    old = best_named(name)
    if old and old.digest != problem_digest(problem):
        sys.exit(f"{name}: an instance never changes")
    if old:
        schedule, certificate = stored(problem)
    else:
        first = ttcsched.solve(problem, work_limit=0)
        schedule = first.schedule
        certificate = first.certificate
    schedules = [schedule]
    certificates = [certificate]
    for path in results:
        schedules.append(ttcsched.read_schedule(problem, path))
        violations = ttcsched.check(problem, schedules[-1])
        if violations:
            sys.exit(f"{path}: {violations[0]}")
        if (path / "certificate.json").exists():
            certificates.append(ttcsched.read_certificate(path / "certificate.json"))
    schedule = max(schedules, key=lambda each: level_values(problem, each))
    values = level_values(problem, schedule)
    certificate = tightest(problem, certificates, values)
    best = proved(problem, schedule, certificate)
    kept = old is not None and old.values == values
    closed = any(each.with_floors(values[:-1]).claims(problem) == values for each in certificates)
    by_cp_sat = not best.optimal and (closed or (kept and old.cp_sat_optimal))
    best = best._replace(cp_sat_optimal=by_cp_sat, found_by=old.found_by if kept else by)
    save(
        name, best, {"schedule.csv": schedule_csv(problem, schedule), "certificate.json": certificate_json(certificate)}
    )
    outcome = "no change" if best == old else "new record"
    print(f"{name}: {outcome}: {best.as_read(values)}, bound {best.as_read(best.bounds)}")


def tightest(problem: Problem, certificates: list[Certificate], values: tuple) -> Certificate:
    """Any run's prices bound a level for any earlier values, so each takes the best. CP-SAT's steps are left out."""
    own = []
    for nth in range(len(values)):
        winner = min(certificates, key=lambda each: priced_bounds(problem, each, values)[nth])
        level = (winner.levels or (winner,))[nth]
        own.append(replace(level, cp_sat_bound=None, proofs=tuple(replace(each, worth=()) for each in level.proofs)))
    return own[0] if len(own) == 1 else Certificate(1, (), levels=tuple(own), floors=values[:-1])


def save(name: str, best: Best, files: dict[str, str]) -> None:
    (FOLDER / name).mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        (FOLDER / name / f"{file}.xz").write_bytes(lzma.compress(text.encode()))
    records = table()["records"]
    records[name] = best._asdict() | {key: [*map(str, getattr(best, key))] for key in ("values", "bounds")}
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(records[key])}" for key in sorted(records))
    TABLE.write_text(f'{{\n"records": {{\n{lines}\n}},\n"sha256": {json.dumps(table()["sha256"], indent=2)}\n}}\n')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("verify").add_argument("patterns", nargs="*", metavar="PATTERN")
    adding = commands.add_parser("add")
    adding.add_argument("name")
    adding.add_argument("results", nargs="*", type=Path, metavar="RESULT", help="a result's folder, or a schedule")
    adding.add_argument("--by", default=f"ttcsched {ttcsched.__version__}", help="who or what found it")
    options = parser.parse_args()
    if options.command == "verify":
        verify(options.patterns)
    else:
        add(options.name.removeprefix("suite:"), options.results, options.by)


if __name__ == "__main__":
    main()
