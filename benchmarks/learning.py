"""The time to build each instance's conflict graph, and the environment's steps a second beside CartPole's."""

import sys
import time
import warnings

import gymnasium

import ttcsched
from ttcsched.suite.instances import select


def steps_per_second(environment, choose) -> float:
    _, info = environment.reset(seed=0)
    steps = 0
    begun = time.perf_counter()
    while time.perf_counter() - begun < 1:
        *_, ended, cut, info = environment.step(choose(info))
        info = environment.reset()[1] if ended or cut else info
        steps = steps + 1
    return steps / (time.perf_counter() - begun)


def main() -> None:
    warnings.simplefilter("ignore", ttcsched.InputWarning)
    print(f"CartPole: {steps_per_second(gymnasium.make('CartPole-v1'), lambda _: 0):,.0f} steps a second")
    for name in ("paper-75-8h", "crowded-300"):
        environment = ttcsched.make_environment(ttcsched.read_problem(f"suite:{name}"))
        print(f"{name}: {steps_per_second(environment, lambda _: 0):,.0f} steps a second")
    for instance in select(sys.argv[1:] or ["small", "medium"]):
        problem = ttcsched.read_problem(f"suite:{instance.name}")
        begun = time.perf_counter()
        try:
            graph = ttcsched.conflict_graph(problem)
            size = f"{len(graph):,} nodes, {graph.number_of_edges():,} edges"
        except ttcsched.InputError:
            graph = ttcsched.conflict_graph(problem, cliques=True)
            size = f"too many edges; {len(graph):,} nodes with cliques"
        print(f"{instance.name}: {size}, {time.perf_counter() - begun:.1f} s", flush=True)
        del graph


if __name__ == "__main__":
    main()
