import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[3]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the `warpline` command that `cargo test` built. Returns its JSON, or else its text."""
    program = PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug" / "warpline"

    def call(line):
        done = subprocess.run([program, *line.split()], capture_output=True, text=True)
        if done.returncode != 0:
            return done.stderr.strip().removeprefix("error: ")
        return json.loads(done.stdout) if "--json" in line else done.stdout

    return call


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A shell starts a background job with SIGINT ignored, and Python then leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
