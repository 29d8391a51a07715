#!/usr/bin/env python3
"""Runs five queueing networks in Warpline and in Ciw, and compares their answers and CPU time.

    pip install ciw
    cargo build --release
    models/tests/against_ciw.py target/release/warpline

It exits with status 1 if the two 99% confidence intervals of any figure do not overlap.
"""

import importlib
import json
import math
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ciw: Any = importlib.import_module("ciw")

REPLICATIONS = 10
STUDENT_T = 3.250  # 9 degrees of freedom, 99%
WARMUP = 500
CIW_END = 20_000
WARPLINE_END = 400_000  # longer, so that starting the process is a small part of its time


@dataclass
class Figure:
    """A result of one station: our key, and the records of Ciw that it is the mean or rate of."""

    station: int
    key: str
    job_class: str | None = None

    def in_warpline(self, run: Any) -> float:
        figures = run["results"]["stations"][f"s{self.station}"]
        return float((figures["classes"][self.job_class] if self.job_class else figures)[self.key])

    def in_ciw(self, records: list[Any]) -> float:
        here = [
            record
            for record in records
            if record.node == self.station and self.job_class in (None, record.customer_class)
        ]
        # A pre-empted job has several records for one visit, and all share its arrival date.
        served = [record for record in here if record.record_type == "service"]
        if self.key == "throughput":
            return len(served) / (CIW_END - WARMUP)
        if self.key == "mean_response":
            return statistics.fmean(record.exit_date - record.arrival_date for record in served)
        kind = {"drop": "rejection", "abandon": "renege", "baulk": "baulk"}[self.key.split("_")[0]]
        return sum(record.record_type == kind for record in here) / len(here)


@dataclass
class Model:
    name: str
    toml: str
    network: Callable[[], Any]
    figures: list[Figure]


def exponential(rate: float) -> Any:
    return ciw.dists.Exponential(rate)


MODELS = [
    Model(
        "Feedback with lognormal, gamma and Weibull times",
        """
        source = [{ name = "in", interarrival = { dist = "exponential", rate = 1 }, to = "s1" }]
        [[station]]
        name = "s1"
        servers = 2
        service = { dist = "lognormal", mean = 1.1331484530668263, cv = 0.5329403500277882 }
        to = { s2 = 0.6, s3 = 0.4 }
        [[station]]
        name = "s2"
        service = { dist = "gamma", shape = 2, scale = 0.4 }
        to = { s1 = 0.25, sink = 0.75 }
        [[station]]
        name = "s3"
        service = { dist = "weibull", shape = 1.5, scale = 1.2 }
        to = "sink"
        """,
        lambda: ciw.create_network(
            arrival_distributions=[exponential(1), None, None],
            service_distributions=[
                ciw.dists.Lognormal(0, 0.5),
                ciw.dists.Gamma(2, 0.4),
                ciw.dists.Weibull(1.2, 1.5),
            ],
            number_of_servers=[2, 1, 1],
            routing=[[0.0, 0.6, 0.4], [0.25, 0.0, 0.0], [0.0, 0.0, 0.0]],
        ),
        [Figure(station, "mean_response") for station in (1, 2, 3)],
    ),
    Model(
        "A line with blocking after service",
        """
        source = [{ name = "in", interarrival = { dist = "exponential", rate = 1 }, to = "s1" }]
        [[station]]
        name = "s1"
        capacity = 4
        service = { dist = "exponential", rate = 1.5 }
        to = "s2"
        [[station]]
        name = "s2"
        capacity = 2
        when_full = "block"
        service = { dist = "uniform", min = 0.2, max = 1.4 }
        to = "s3"
        [[station]]
        name = "s3"
        capacity = 1
        when_full = "block"
        service = { dist = "exponential", rate = 1.5 }
        to = "sink"
        """,
        lambda: ciw.create_network(
            arrival_distributions=[exponential(1), None, None],
            service_distributions=[exponential(1.5), ciw.dists.Uniform(0.2, 1.4), exponential(1.5)],
            number_of_servers=[1, 1, 1],
            queue_capacities=[3, 1, 0],
            routing=[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]],
        ),
        [
            Figure(1, "drop_probability"),
            Figure(1, "mean_response"),
            Figure(2, "mean_response"),
            Figure(3, "throughput"),
        ],
    ),
    Model(
        "Three servers with baulking and impatience",
        """
        source = [{ name = "in", interarrival = { dist = "exponential", rate = 1.5 }, to = "s1" }]
        [[station]]
        name = "s1"
        servers = 3
        service = { dist = "erlang", phases = 2, mean = 2 }
        patience = { dist = "uniform", min = 0.5, max = 3 }
        baulk = [{ jobs = 5, probability = 0.5 }]
        to = "sink"
        """,
        lambda: ciw.create_network(
            arrival_distributions=[exponential(1.5)],
            service_distributions=[ciw.dists.Gamma(2, 1)],
            number_of_servers=[3],
            reneging_time_distributions=[ciw.dists.Uniform(0.5, 3)],
            baulking_functions=[lambda jobs, **_: 0.5 if jobs >= 5 else 0.0],
        ),
        [Figure(1, key) for key in ("throughput", "mean_response", "baulk_probability")],
    ),
    Model(
        "Pre-emptive priority that restarts",
        """
        class = [{ name = "high", priority = 0 }, { name = "low", priority = 1 }]
        [[source]]
        name = "urgent"
        class = "high"
        interarrival = { dist = "exponential", rate = 0.4 }
        to = "s1"
        [[source]]
        name = "routine"
        class = "low"
        interarrival = { dist = "exponential", rate = 0.4 }
        to = "s1"
        [[station]]
        name = "s1"
        discipline = "priority"
        preemption = "restart"
        service.high = { dist = "exponential", rate = 2 }
        service.low = { dist = "uniform", min = 0.2, max = 1.4 }
        to = "sink"
        """,
        lambda: ciw.create_network(
            arrival_distributions={"high": [exponential(0.4)], "low": [exponential(0.4)]},
            service_distributions={"high": [exponential(2)], "low": [ciw.dists.Uniform(0.2, 1.4)]},
            number_of_servers=[1],
            priority_classes=({"high": 0, "low": 1}, ["restart"]),
        ),
        [Figure(1, "mean_response", "high"), Figure(1, "mean_response", "low")],
    ),
    Model(
        "Batches that join the shorter of two queues",
        """
        [[source]]
        name = "in"
        interarrival = { dist = "exponential", rate = 0.5 }
        batch = { 1 = 0.5, 3 = 0.5 }
        to = "s1"
        [[station]]
        name = "s1"
        service = { dist = "exponential", rate = 3 }
        to = ["s2", "s3"]
        routing = "shortest-queue"
        [[station]]
        name = "s2"
        service = { dist = "exponential", rate = 1 }
        to = "sink"
        [[station]]
        name = "s3"
        service = { dist = "exponential", rate = 0.6 }
        to = "sink"
        """,
        lambda: ciw.create_network(
            arrival_distributions=[exponential(0.5), None, None],
            batching_distributions=[ciw.dists.Pmf([1, 3], [0.5, 0.5])]
            + [ciw.dists.Deterministic(1)] * 2,
            service_distributions=[exponential(3), exponential(1), exponential(0.6)],
            number_of_servers=[1, 1, 1],
            # Ciw's JoinShortestQueue leaves out the jobs in service, and this rule counts them.
            routing=ciw.routing.NetworkRouting(
                routers=[
                    ciw.routing.LoadBalancing(destinations=[2, 3], tie_break="random"),
                    ciw.routing.Leave(),
                    ciw.routing.Leave(),
                ]
            ),
        ),
        [Figure(station, "mean_response") for station in (1, 2, 3)] + [Figure(2, "throughput")],
    ),
]


def run_ciw(model: Model, seed: int) -> tuple[list[float], float]:
    """The figures, and the CPU seconds for each unit of simulated time."""
    ciw.seed(seed)
    simulation = ciw.Simulation(model.network())
    start = time.process_time()
    simulation.simulate_until_max_time(CIW_END)
    seconds = time.process_time() - start
    records = [record for record in simulation.get_all_records() if record.exit_date > WARMUP]
    return [figure.in_ciw(records) for figure in model.figures], seconds / CIW_END


def run_warpline(binary: str, model: Model, seed: int) -> tuple[list[float], float]:
    """The figures, and the whole process's CPU seconds for each unit of simulated time."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.toml")
        path.write_text(model.toml)
        flags = f"--mode sequential --seed {seed} --warmup {WARMUP} --end {WARPLINE_END} --json"
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        output = subprocess.check_output([binary, "run", "queueing", str(path), *flags.split()])
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    run = json.loads(output)
    return [figure.in_warpline(run) for figure in model.figures], seconds / WARPLINE_END


def interval(samples: list[float]) -> tuple[float, float]:
    half_width = STUDENT_T * statistics.stdev(samples) / math.sqrt(len(samples))
    return statistics.fmean(samples), half_width


def compare(binary: str, model: Model) -> bool:
    ours = [run_warpline(binary, model, seed) for seed in range(REPLICATIONS)]
    theirs = [run_ciw(model, seed) for seed in range(REPLICATIONS)]
    ratio = sum(cost for _, cost in theirs) / sum(cost for _, cost in ours)
    print(f"{model.name}: Ciw takes {ratio:.0f} times the CPU")
    agrees = True
    for index, figure in enumerate(model.figures):
        our, our_error = interval([figures[index] for figures, _ in ours])
        their, their_error = interval([figures[index] for figures, _ in theirs])
        overlaps = abs(our - their) <= our_error + their_error
        agrees &= overlaps
        print(
            f"  s{figure.station} {figure.job_class or '':4} {figure.key:17}"
            f" Warpline {our:.4f} ± {our_error:.4f}   Ciw {their:.4f} ± {their_error:.4f}"
            f"{'' if overlaps else '   DIFFERENT'}",
            flush=True,
        )
    return agrees


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    agreements = [compare(sys.argv[1], model) for model in MODELS]
    sys.exit(0 if all(agreements) else 1)
