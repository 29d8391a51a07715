#!/usr/bin/env python3
"""Checks that a `warpline` binary still does what the released one did.

behaviour.py BINARY [CASE...]   compare with released/
behaviour.py --record BINARY    rewrite released/; BINARY must be the released one
"""

import argparse
import csv
import json
import math
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
RELEASED = HERE / "released"
CASES: dict[str, dict[str, Any]] = tomllib.loads((HERE / "cases.toml").read_text())

# These keys must stay, with the same type, but their values depend on the engine's timing or
# are prose for people.
FREE_KEYS = frozenset(
    """version wall_seconds mode threads executed_events rolled_back_events coasted_events
    discarded_events rollbacks checkpoints steals null_messages anti_messages anti_messages_saved
    gvt_rounds gvt_reports gvt_reports_skipped claim""".split()
)
# The queueing model may use fewer events for a service than the released one did.
FREE_QUEUEING_KEYS = FREE_KEYS | {"committed_events", "events", "digest"}
# The released queueing model delays some jobs by a millionth of a service time.
QUEUEING_TOLERANCE = 1e-5


def execute(binary: Path, arguments: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
    """Runs the binary in `folder`, and captures what it prints."""
    return subprocess.run(
        [binary, *arguments], cwd=folder, capture_output=True, text=True, timeout=300, check=False
    )


def observe(binary: Path, case: dict[str, Any]) -> dict[str, Any]:
    """Runs one case, and returns everything about it that is promised."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for source in (HERE / "inputs", RELEASED / "files"):
            shutil.copytree(source, folder, dirs_exist_ok=True)
        arguments = shlex.split(case["run"])
        done = execute(binary, arguments, folder)
        if done.returncode != case.get("status", 0):
            raise RuntimeError(f"exit status {done.returncode}: {done.stderr.strip()}")
        seen: dict[str, Any] = {}
        if "--json" in arguments:
            seen["json"] = json.loads(done.stdout)
        if case.get("text"):
            seen["text"] = done.stdout
        for file in case.get("files", []):
            seen[file] = (folder / file).read_text()
        for file in case.get("tables", []):
            with (folder / file).open(encoding="utf-8-sig", newline="") as table:
                seen[file] = list(csv.DictReader(table))
        return seen


def json_type(value: Any) -> type:
    """The type that a script sees, for which 7 and 7.0 are both numbers."""
    return float if type(value) is int else type(value)


def differences(old: Any, new: Any, path: str, queueing: bool) -> Iterator[str]:
    """Names each place where `new` lacks or contradicts `old`. Added keys are no difference."""
    if json_type(old) is not json_type(new):
        yield f"{path} was {old!r}, and is now {new!r}"
    elif path.endswith(".choices"):
        # What `auto` picks depends on timing, so only the keys of its entries are compared.
        missing = {key for was in old for now in new for key in was if key not in now}
        yield from (f"{path}[].{key} is missing" for key in sorted(missing))
    elif path.rpartition(".")[2] in (FREE_QUEUEING_KEYS if queueing else FREE_KEYS):
        return
    elif isinstance(old, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], f"{path}.{key}", queueing)
            else:
                yield f"{path}.{key} is missing"
    elif isinstance(old, list):
        if len(old) != len(new):
            yield f"{path} had {len(old)} entries, and now has {len(new)}"
        for index, (was, now) in enumerate(zip(old, new, strict=False)):
            yield from differences(was, now, f"{path}[{index}]", queueing)
    elif old != new:
        rounded = queueing and isinstance(old, float)
        if not (rounded and math.isclose(old, new, rel_tol=QUEUEING_TOLERANCE)):
            yield f"{path} was {old!r}, and is now {new!r}"


def check_case(binary: Path, name: str) -> list[str]:
    """Compares one case with its record."""
    case = CASES[name]
    old = json.loads((RELEASED / f"{name}.json").read_text())
    version = execute(binary, ["--version"], HERE).stdout.split()[-1]
    if case.get("version") and version != old["json"]["version"]:
        return []
    try:
        new = observe(binary, case)
    except (RuntimeError, OSError, json.JSONDecodeError) as error:
        return [f"{name}: {error}"]
    return list(differences(old, new, name, queueing="queueing" in case["run"].split()))[:8]


def check_flags(binary: Path) -> Iterator[str]:
    """Checks that each command still parses each flag. The final `--help` keeps it from running."""
    for command, flags in json.loads((RELEASED / "flags.json").read_text()).items():
        for flag in flags:
            done = execute(binary, [*shlex.split(f"{command} {flag}"), "--help"], HERE)
            if done.returncode != 0:
                yield f"`warpline {command} {flag}` is refused: {done.stderr.splitlines()[0]}"


def check_examples(binary: Path) -> Iterator[str]:
    """Checks that each starter file can still be printed."""
    for name in json.loads((RELEASED / "examples.json").read_text()):
        if execute(binary, ["example", name], HERE).returncode != 0:
            yield f"`warpline example {name}` fails"


def value_in_cases(command: list[str], flag: str) -> str:
    """The word after `flag` in a case, from a case of the same model if there is one."""
    lines = [
        shlex.split(case[key])
        for case in CASES.values()
        for key in ("run", "stored")
        if key in case
    ]
    lines.sort(key=lambda words: command[-1] not in words)
    for words in lines:
        if flag in words:
            return [*words, ""][words.index(flag) + 1]
    raise RuntimeError(f"no case uses {flag} of `warpline {shlex.join(command)}`")


def flags_in_help(binary: Path, command: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Lists `command` and those below it, each with every flag and every named value."""
    text = execute(binary, [*command, "-h"], HERE).stdout
    flags = []
    for entry in re.split(r"\n {6}(?=--)", text)[1:]:
        flag, placeholder = entry.split()[:2]
        example = value_in_cases(command, flag)
        named = re.search(r"\[possible\s+values:([^]]*)]", entry)
        if not placeholder.startswith("<"):
            flags.append(flag)
        else:
            values = named[1].replace(",", " ").split() if named else [example]
            flags += [shlex.join([flag, value]) for value in values]
    yield shlex.join(command), flags
    below = re.search(r"^(?:Commands|Models):\n(.*?)\n\n", text, re.MULTILINE | re.DOTALL)
    for name in re.findall(r"^  (\w+)", below[1] if below else "", re.MULTILINE):
        if name != "help":
            yield from flags_in_help(binary, [*command, name])


def record(binary: Path) -> None:
    """Rewrites released/ from what `binary` does."""
    shutil.rmtree(RELEASED, ignore_errors=True)
    files = RELEASED / "files"
    shutil.copytree(HERE / "inputs", files)
    for case in CASES.values():
        if "stored" in case:
            execute(binary, shlex.split(case["stored"]), files).check_returncode()
    for path in (HERE / "inputs").iterdir():
        (files / path.name).unlink()
    for name, case in CASES.items():
        (RELEASED / f"{name}.json").write_text(json.dumps(observe(binary, case)) + "\n")
    flags = dict(flags_in_help(binary, []))
    (RELEASED / "flags.json").write_text(json.dumps(flags, indent=1) + "\n")
    names = re.findall(r"warpline example (\S+)", execute(binary, ["models"], HERE).stdout)
    (RELEASED / "examples.json").write_text(json.dumps(names) + "\n")


def main() -> int:
    """Returns the exit status."""
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--record", action="store_true")
    parser.add_argument("binary", type=lambda text: Path(text).resolve())
    parser.add_argument("cases", nargs="*", help="only the cases whose names start like these")
    options = parser.parse_args()
    if options.record:
        record(options.binary)
        return 0
    names = [name for name in CASES if name.startswith(tuple(options.cases or [""]))]
    if not names:
        parser.error("no case has such a name")
    broken = [line for name in names for line in check_case(options.binary, name)]
    if not options.cases:
        broken += [*check_flags(options.binary), *check_examples(options.binary)]
    print("\n".join(broken) or f"{len(names)} cases give the released results")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
