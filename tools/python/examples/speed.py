"""Times the package beside SimPy and the Rust PHOLD.

Rates on one thread are by CPU time. Each figure is the median of seven alternating rounds.
`--threads` measures the gain from a second thread by wall time, which needs an idle machine.
"""

import argparse
import random
import statistics
import time

import simpy
import warpline
from mm1 import mm1
from phold import phold
from warpline.queueing import Network, Source, Station, exponential

RATE = 0.9
ROUNDS = 7
COARSE_WORK = 1000


def simpy_mm1(end=1e5):
    environment = simpy.Environment()
    server = simpy.Resource(environment)
    responses = []

    def job():
        arrival = environment.now
        with server.request() as turn:
            yield turn
            yield environment.timeout(random.expovariate(1))
        responses.append(environment.now - arrival)

    def arrivals():
        while True:
            yield environment.timeout(random.expovariate(RATE))
            environment.process(job())

    environment.process(arrivals())
    environment.run(until=end)
    return len(responses)


def bundled_mm1(end=5e6):
    network = Network(
        Source("door", interarrival=exponential(rate=RATE), to="desk"),
        Station("desk", service=exponential(1), to="sink"),
    )
    return warpline.run(network, end=end, mode="sequential").measures["completed"]


def handlers_mm1(end=5e6):
    return warpline.run(mm1, rate=RATE, end=end, mode="sequential").measures["response.count"]


def phold_events(model, **options):
    options = {"end": 1000, "mode": "sequential", "plots": False} | options
    return warpline.run(model, **options).measures["events"]


def timed(function, clock=time.process_time):
    start = clock()
    return function(), clock() - start


def compare(unit, functions, clock=time.process_time):
    """Prints the rate of each function, and its ratio to that of the first."""
    rates = {name: [] for name in functions}
    for number in range(ROUNDS):
        for name in reversed(functions) if number % 2 else functions:
            count, seconds = timed(functions[name], clock)
            rates[name].append(count / seconds)
    first = next(iter(rates.values()))
    for name, own in rates.items():
        rate = statistics.median(own) / 1e6
        ratio = statistics.median(a / b for a, b in zip(own, first, strict=True))
        print(f"{name:32} {rate:7.3f} million {unit} a second  {ratio:6.2f}x")


def one_thread():
    for model in (mm1, phold):
        print(f"compiling {model.name} takes {timed(model.compile)[1]:.1f} s")
    queues = {"SimPy": simpy_mm1, "bundled M/M/1": bundled_mm1, "M/M/1 in Python": handlers_mm1}
    compare("services", queues)
    models = {"PHOLD in Rust": "phold", "PHOLD in Python": phold}
    compare("events", {name: lambda m=model: phold_events(m) for name, model in models.items()})
    for mode in ("sequential", "optimistic", "conservative", "hybrid", "auto"):
        threads = None if mode in ("sequential", "auto") else 2
        result = warpline.run(phold, lookahead=0.1, mode=mode, threads=threads, digest=True)
        print(f"digest of PHOLD in Python, {mode:13} {result['digest']}")


def two_threads():
    phold.compile()
    engines = {
        "sequential": {},
        "optimistic, 2 threads": {"mode": "optimistic", "threads": 2},
        "conservative, 2 threads": {"mode": "conservative", "threads": 2},
        "auto": {"mode": "auto"},
    }
    coarse = {"work": COARSE_WORK, "lookahead": 0.1, "end": 25}
    runs = {name: lambda e=e: phold_events(phold, **coarse, **e) for name, e in engines.items()}
    compare("events", runs, time.perf_counter)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", action="store_true", help="time coarse PHOLD on two threads")
    two_threads() if parser.parse_args().threads else one_thread()
