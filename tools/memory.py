#!/usr/bin/env python3
"""Measures the command's peak resident memory against --memory-limit, on Linux.

Runs every bundled model in every mode, on workloads that fit the limit and on ones that do not, and
prints a Markdown table. Exits with 1 if a peak is above 1.25 times the limit plus 32 MB, or if a
run fails without naming the limit.

Each cell is a peak in MB. After it, "stops" means that the kernel refused to go on, "ended" that
the command's own watch on the process did, and "cut short" that the wall limit came first.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

MODES = ["sequential", "optimistic", "conservative", "hybrid", "auto"]

# Jobs arrive twice as fast as they are served, so the queue grows until the run ends.
OVERLOADED = """
[[source]]
name = "door"
interarrival = { dist = "exponential", mean = 0.5 }
to = "desk"

[[station]]
name = "desk"
service = { dist = "uniform", min = 0.5, max = 1.5 }
to = "sink"
"""

# Each workload has its limit in MiB, and the arguments of `warpline run`.
WORKLOADS = [
    (128, "phold --lps 4096 --state-bytes 16384 --lookahead 0.1 --end 100"),
    (128, "phold --lps 262144 --lookahead 0.1 --end 5"),
    (64, "phold --lps 4 --lookahead 0.1 --end 1000 --sample-every 0.001 --json"),
    (64, "queueing overloaded.toml --end 1e6 --save run.snapshot"),
    (64, "queueing overloaded.toml --end 1e8"),
    (64, "queueing grid.toml --end 50 --json --report run.html"),
    (128, "pcs --cells 1048576 --end 1"),
    (128, "pcs --cells 65536 --end 100 --save run.snapshot"),
    (64, "network --load 3 --queue 1000000000 --end 100"),
    (64, "logic --bits 128 --random-vectors 2 --vcd /dev/null"),
    (64, "logic --bits 512 --random-vectors 1"),
    (64, "csts --set N=2000 --end 100 --variables --json"),
    (64, "repairman --machines 2000 --end 1000"),
    (16, "repairman --machines 20000 --end 1000"),
]


def measure(command: list[str], folder: str) -> tuple[int, int, str]:
    """Returns one run's peak resident bytes, its exit status, and the start of what it printed."""
    with tempfile.TemporaryFile("w+") as output:
        child = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        return usage.ru_maxrss * 1024, child.returncode, output.read(4000)


def cell(peak: int, status: int, output: str, allowed: float) -> tuple[str, bool]:
    """Returns the table's text for one run, and whether the run kept the promise."""
    if status == 2 and "lookahead" in output:
        return "no lookahead", True
    text = f"{peak / 1e6:.0f}"
    if status == 1 and "--memory-limit" in output:
        text += ", ended" if "the process has taken" in output else ", stops"
    elif status != 0:
        print(output, file=sys.stderr)
        return f"**status {status}**", False
    elif "wall limit" in output or "wall_limit" in output:
        text += ", cut short"
    return (text, True) if peak <= allowed else (f"**{text}**", False)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warpline", type=Path, help="the binary, such as target/release/warpline")
    parser.add_argument("--only", default="", help="run the workloads that contain this text")
    parser.add_argument("--modes", nargs="+", default=MODES, choices=MODES)
    parser.add_argument("--wall-limit", default="20s", help="for each run")
    options = parser.parse_args()
    warpline = str(options.warpline.resolve())

    print("| `warpline run` | limit | allowed, MB |", " | ".join(options.modes), "|")
    print("| --- " * (3 + len(options.modes)) + "|")
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "overloaded.toml").write_text(OVERLOADED)
        grid = subprocess.check_output([warpline, "example", "queueing-grid"])
        Path(folder, "grid.toml").write_bytes(grid)
        for mebibytes, workload in WORKLOADS:
            if options.only not in workload:
                continue
            allowed = 1.25 * mebibytes * 2**20 + 32e6
            row = [f"`{workload}`", f"{mebibytes} MiB", f"{allowed / 1e6:.0f}"]
            for mode in options.modes:
                command = [warpline, "run", *workload.split(), f"--mode={mode}"]
                command += [f"--memory-limit={mebibytes}MiB", f"--wall-limit={options.wall_limit}"]
                command += [] if mode in ("sequential", "auto") else ["--threads=2"]
                text, kept = cell(*measure(command, folder), allowed)
                row.append(text)
                passed &= kept
            print("|", " | ".join(row), "|", flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
