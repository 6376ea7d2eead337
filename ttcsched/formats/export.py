"""`export`: the model, the conflict graph or a schedule, in the formats that other tools read."""

import io
import tempfile
from collections.abc import Iterable
from pathlib import Path

import networkx as nx

from ttcsched.checking.check import valid_hint
from ttcsched.encoding.graph import conflict_graph
from ttcsched.encoding.mip import Mip
from ttcsched.encoding.model import Encoding
from ttcsched.formats.instance_file import candidates_csv, instance_json, require_statable
from ttcsched.formats.output import csv_text, require_readable, write_files
from ttcsched.formats.results.excerpt import antennas_of, excerpt
from ttcsched.formats.results.labels import names_of
from ttcsched.formats.results.schedule_file import SCHEDULE_WRITERS
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.expansion import expand
from ttcsched.model.errors import InputError, unknown, warn
from ttcsched.model.history import with_bookings_of
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import iso
from ttcsched.repair.exact import encoded

FORMATS = ("mps", "lp", "cp-sat", "graphml", "dimacs", "cliques", "instance", "csv", "xlsx", "ics", "ccsds")
SCHEDULE_FORMATS = frozenset({"csv", "xlsx", "ics", "ccsds"})
_MODEL_FORMATS = frozenset({"mps", "lp", "cp-sat"})
_GRAPH_FORMATS = frozenset({"graphml", "dimacs", "cliques"})
_LARGEST_WEIGHTED = 1e9
"""Above about this, HiGHS has called an empty schedule optimal, and feasible models infeasible."""

Files = dict[str, str | bytes]


def export(
    problem: Problem,
    schedule: Schedule,
    folder: str | Path,
    formats: Iterable[str],
    requests: Iterable[str] | None = None,
    *,
    tighten: bool = False,
    level: int | None = None,
    stations: Iterable[str] = (),
    providers: Iterable[str] = (),
) -> list[Path]:
    """Write a model, a graph or a schedule in each of these ``formats``, and return the files' paths in ``folder``.

    ``schedule`` is the start solution of ``mps`` and ``lp``, the hint of ``cp-sat``, and the content of ``csv``,
    ``xlsx``, ``ics`` and ``ccsds``. ``requests`` limits the graph of ``graphml``, ``dimacs`` and ``cliques``.
    ``tighten`` and ``level`` are as in `encode`, for the three models. ``stations`` and ``providers`` limit the
    four formats of a schedule to the contacts there. ``instance`` is the problem in whole numbers, for any program.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> result = ttcsched.construct_schedule(problem, "hybrid")
    >>> [path.name for path in ttcsched.export(problem, result.schedule, "out", ["dimacs"])]
    ['conflicts.dimacs']
    """
    formats = set(formats)
    for name in formats:
        if name not in FORMATS:
            raise InputError(f"{unknown('format', name, FORMATS)} (one of {', '.join(FORMATS)})")
    problem = with_bookings_of(problem, schedule)
    valid_hint(problem, schedule)
    shown = schedule
    stations = list(stations)
    providers = list(providers)
    if stations or providers:
        shown = excerpt(problem, schedule, antennas_of(problem.scenario, stations, providers))
        if not formats <= SCHEDULE_FORMATS:
            raise InputError("only csv, xlsx, ics and ccsds can be limited to a station or a provider")
    if requests is not None and not formats & _GRAPH_FORMATS:
        warn("a choice of requests has no effect except on graphml and dimacs, and on cliques")
    if (tighten or level is not None) and not formats & _MODEL_FORMATS:
        warn("tightening or a level has no effect except on mps, lp and cp-sat")
    if formats & _MODEL_FORMATS and schedule.locked - set(problem.locked):
        warn("the schedule's locks have no effect on an exported model, for which it is only a start solution")

    files: Files = {}
    if "instance" in formats:
        require_statable(problem)
        candidates = expand(problem, thinning=Thinning())
        files |= {"instance.json": instance_json(candidates), "candidates.csv": candidates_csv(candidates)}
    files |= _graph_files(problem, formats, None if requests is None else list(requests))
    if "cp-sat" in formats:
        encoding = encoded(problem, schedule, "slots", tighten, level)
        files |= {"model.pb": _proto(encoding), "variables-cp-sat.csv": _key(problem, encoding)}
    if formats & {"mps", "lp"}:
        encoding = encoded(problem, schedule, "linear", tighten, level)
        files |= _mip_files(problem, encoding, formats, has_all_levels=level is None)
    for suffix, write in SCHEDULE_WRITERS.items():
        if ("ccsds" if suffix == ".xml" else suffix.removeprefix(".")) in formats:
            files[f"schedule{suffix}"] = write(problem, shown)
    write_files(Path(folder), files)
    return [Path(folder) / name for name in files]


def _graph_files(problem: Problem, formats: set[str], requests: list[str] | None) -> Files:
    files: Files = {}
    if "cliques" in formats:
        files["conflicts.cliques"] = _cliques(conflict_graph(problem, requests, cliques=True))
    if formats & {"graphml", "dimacs"}:
        graph = conflict_graph(problem, requests)
        if "graphml" in formats:
            files["conflicts.graphml"] = _graphml(graph)
        if "dimacs" in formats:
            files["conflicts.dimacs"] = _dimacs(graph)
    return files


def _mip_files(problem: Problem, encoding: Encoding, formats: set[str], has_all_levels: bool) -> Files:
    mip = Mip(encoding)
    if len(mip.columns) < 2:
        raise InputError("no request has a usable window, so the model would be empty")
    level_count = len(levels(problem))
    if has_all_levels and level_count > 1 and mip.magnitude > _LARGEST_WEIGHTED:
        raise InputError(
            f"one objective for all {level_count} levels reaches {mip.magnitude:.1e}, where MIP solvers "
            "give wrong answers; ask for each level in turn with --level, from 0, or for the format cp-sat"
        )
    files: Files = {}
    if "mps" in formats:
        files["model.mps"] = mip.mps()
    if "lp" in formats:
        files["model.lp"] = mip.lp()
    return {**files, **mip.starts(), "variables.csv": _key(problem, encoding)}


def _key(problem: Problem, encoding: Encoding) -> str:
    rows = (
        (name, kind, *names_of(problem, each), iso(each.start), iso(each.end)) for name, each, kind in encoding.key()
    )
    return csv_text(["variable", "kind", "request", "satellite", "station", "antenna", "start", "end"], rows)


def _proto(encoding: Encoding) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.pb"
        encoding.model.export_to_file(str(path))
        return path.read_bytes()


def _graphml(graph: nx.Graph) -> bytes:
    require_readable({text for _, node in graph.nodes(data=True) for text in map(str, node.values())}, "GraphML")
    data = io.BytesIO()
    nx.write_graphml_xml(graph, data, prettyprint=False)
    return data.getvalue()


def _dimacs(graph: nx.Graph) -> str:
    lines = [
        "c ttcsched conflict graph: a valid schedule is an independent set",
        f"p edge {len(graph)} {graph.number_of_edges()}",
        *_weight_lines(graph),
        *(f"e {one + 1} {other + 1}" for one, other in graph.edges),
    ]
    return "\n".join([*lines, ""])


def _cliques(graph: nx.Graph) -> str:
    """Return DIMACS with ``q`` lines in place of edges. The cliques that one hold is in have consecutive numbers."""
    memberships = []
    count = 0
    for each in graph.graph["cliques"].values():
        holds = zip(each.node.tolist(), (count + each.first).tolist(), (count + each.until).tolist(), strict=True)
        memberships += [f"q {node + 1} {first + 1} {last}" for node, first, last in holds]
        count += len(each.sizes)
    lines = [
        "c ttcsched conflict cliques: q NODE FIRST LAST puts a node in those cliques, "
        "of each of which one can be taken",
        f"p cliques {len(graph)} {count}",
        *_weight_lines(graph),
        *memberships,
    ]
    return "\n".join([*lines, ""])


def _weight_lines(graph: nx.Graph) -> list[str]:
    """Return an ``n`` line for each vertex. In DIMACS they count from 1."""
    return [f"n {node + 1} {weight}" for node, weight in graph.nodes(data="weight")]
