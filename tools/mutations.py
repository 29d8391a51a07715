#!/usr/bin/env python3
"""Shows that the kernel's tests can fail.

Applies the faults of mutations.toml, one at a time, to a scratch copy of the repository, and names
the first test that catches each. Exits with 1 if a fault survives or no longer fits the source.
Needs Python 3.11.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# The cargo command that builds each suite's test binary.
SUITES: dict[str, list[str]] = {
    "loom": ["loom"],
    "unit": ["test", "--package=warpline", "--lib"],
    "kernel": ["test", "--package=warpline", "--test=kernel"],
}

# A test hangs if it takes this many times as long as without the fault, and at least this long.
HANG_FACTOR = 20
HANG_SECONDS = 120


class Broken(Exception):
    """Something that keeps a fault from being judged."""


@dataclass(frozen=True)
class Fault:
    name: str
    file: str
    find: str
    replace: str
    suite: str
    tests: str

    def apply(self, source: str) -> str:
        """Any white space in the pattern matches any other, so that it outlives reformatting."""
        pattern = r"\s*".join(map(re.escape, self.find.split()))
        faulty, matches = re.subn(pattern, lambda _: self.replace, source)
        if matches != 1:
            raise Broken(f"`{self.find}` matches {matches} places in {self.file}, not one")
        return faulty

    def check(self) -> None:
        if self.suite not in SUITES:
            raise Broken(f"the suite `{self.suite}` is not one of {', '.join(SUITES)}")
        if not (ROOT / self.file).is_file():
            raise Broken(f"{self.file} does not exist")
        self.apply((ROOT / self.file).read_text())


class Scratch:
    """A copy of the working tree. Its builds are kept in target/mutations for the next run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sound_binaries: dict[str, Path] = {}
        self.sound_seconds: dict[tuple[str, str], float] = {}
        listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
            if (ROOT / name).is_file():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, folder / name)

    def catch(self, fault: Fault) -> str | None:
        """The first test that passes without the fault and fails with it, and how it fails."""
        sound = self.sound_binary(fault.suite)
        listing = subprocess.check_output([sound, "--list", fault.tests], text=True)
        tests = re.findall(r"^(\S+): test$", listing, re.MULTILINE)
        if not tests:
            raise Broken(f"no test of the {fault.suite} suite matches `{fault.tests}`")
        faulty = self.faulty_binary(fault)
        for test in tests:
            patience = max(HANG_SECONDS, HANG_FACTOR * self.time_sound(fault.suite, test))
            if failure := self.run(faulty, test, patience):
                return f"{fault.suite} {test}\n    {failure}"
        return None

    def sound_binary(self, suite: str) -> Path:
        if suite not in self.sound_binaries:
            kept = self.folder / f"sound-{suite}"
            shutil.copy(self.build(suite), kept)
            self.sound_binaries[suite] = kept
        return self.sound_binaries[suite]

    def faulty_binary(self, fault: Fault) -> Path:
        path = self.folder / fault.file
        source = path.read_text()
        path.write_text(fault.apply(source))
        try:
            return self.build(fault.suite)
        finally:
            path.write_text(source)

    def time_sound(self, suite: str, test: str) -> float:
        if (suite, test) not in self.sound_seconds:
            start = time.monotonic()
            if failure := self.run(self.sound_binary(suite), test, None):
                raise Broken(f"{test} fails with no fault applied: {failure}")
            self.sound_seconds[suite, test] = time.monotonic() - start
        return self.sound_seconds[suite, test]

    def build(self, suite: str) -> Path:
        command = ["cargo", *SUITES[suite], "--no-run", "--message-format=json-render-diagnostics"]
        env = os.environ | {"CARGO_TARGET_DIR": str(ROOT / "target" / "mutations")}
        cargo = subprocess.run(command, cwd=self.folder, env=env, capture_output=True, text=True)
        if cargo.returncode != 0:
            raise Broken(f"the {suite} suite does not compile:\n{cargo.stderr}")
        messages = map(json.loads, cargo.stdout.splitlines())
        return next(Path(built["executable"]) for built in messages if built.get("executable"))

    def run(self, binary: Path, test: str, patience: float | None) -> str | None:
        """How a test fails, if it does. Each has a process of its own, since it may abort."""
        command = [str(binary), "--exact", test, "--nocapture"]
        try:
            done = subprocess.run(
                command, cwd=self.folder, capture_output=True, errors="replace", timeout=patience
            )
        except subprocess.TimeoutExpired:
            return "it hangs"
        if done.returncode == 0:
            return None
        panic = re.search(r"panicked at .*\n(.{1,120})", done.stderr)
        return panic[1] if panic else f"it exits with status {done.returncode}"


def judge(fault: Fault, scratch: Scratch | None) -> bool:
    """Prints the fault's row, and says whether all is well. With no scratch copy it only checks."""
    try:
        fault.check()
        if scratch is None:
            return True
        catcher = scratch.catch(fault)
    except Broken as why:
        print(f"BROKEN    {fault.name}\n    {why}", flush=True)
        return False
    if catcher is None:
        print(f"SURVIVED  {fault.name}\n    every test matching `{fault.tests}` passes", flush=True)
    else:
        print(f"caught    {fault.name}\n    {catcher}", flush=True)
    return catcher is not None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only faults with one of these in name or file")
    parser.add_argument("--check", action="store_true", help="only check that each pattern matches")
    options = parser.parse_args()

    listed = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())["fault"]
    faults = [Fault(**fields) for fields in listed]
    if options.words:
        faults = [f for f in faults if any(w in f.name or w in f.file for w in options.words)]
    if not faults:
        parser.error(f"no fault's name or file contains any of {options.words}")

    with tempfile.TemporaryDirectory(prefix="warpline-mutations-") as folder:
        scratch = None if options.check else Scratch(Path(folder))
        good = sum(judge(fault, scratch) for fault in faults)
    print(f"{good} of {len(faults)} faults {'fit the source' if options.check else 'were caught'}")
    return 0 if good == len(faults) else 1


if __name__ == "__main__":
    sys.exit(main())
