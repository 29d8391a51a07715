"""A mistake in a model is an exception that names it, and never a crash.

A handler here has an `assert`, and Numba cannot compile what pytest makes of one:
PYTEST_DONT_REWRITE
"""

import ctypes
import random
import sys
import time
import types
from typing import NamedTuple

import numba
import numpy as np
import pytest
import warpline
from mm1 import mm1


class State:
    zero: int
    cells = np.zeros(4)


class Choice(NamedTuple):
    mistake: int


def write(cells, index):
    cells[index] = 1


# Compiled by the user without bounds checks, and reached through a module.
helpers = types.ModuleType("helpers")
helpers.write = numba.njit(write, boundscheck=False)
TABLE = np.arange(4.0)

faulty = warpline.Model("faulty", state=State, params=Choice, lps=2, lookahead=1)
COUNTER = faulty.counter("counter")
faulty.init(lambda state, cx: cx.send(1, 2.5))


@faulty.handle
def make_mistake(state, event, cx):
    mistake, far = cx.params.mistake, 10**12 + state.zero
    if mistake == 0:
        raise ValueError("no such job")
    elif mistake == 1:
        state.cells[far] = 1
    elif mistake == 2:
        helpers.write(state.cells, -far)
    elif mistake == 3:
        state.cells[0] = TABLE[4 + state.zero]
    elif mistake == 4:
        state.cells[0] = 1 / state.zero
    elif mistake == 5:
        assert state.zero > 0, "nobody is here"
    elif mistake == 6:
        cx.send(-1, 1)
    elif mistake == 7:
        cx.send(0, 0.5)
    elif mistake == 8:
        cx.gamma(-1, 2)
    elif mistake == 9:
        cx.integer(3, 3)
    elif mistake == 10:
        cx.observe(COUNTER, 1)
    elif mistake == 11:
        cx.count(COUNTER, -1)
    elif mistake == 12:
        cx.cancel(cx.set_timer(1) + 1)
    elif mistake == 13:
        cx.send(0, 1, None, 40_000)
    elif mistake == 14:
        raise KeyError(far)
    elif mistake == 15:
        state.cells[:] = np.zeros(1000)


MESSAGES = [
    "ValueError: no such job",
    "IndexError",
    "IndexError",
    "IndexError",
    "ZeroDivisionError",
    "AssertionError: nobody is here",
    "LP -1, which does not exist",
    "lookahead",
    r"gamma\(-1, 2\)",
    r"integer\(3, 3\)",
    "`observe` takes a tally",
    "a counter only rises",
    "a timer that belongs to LP 0",
    "priority 40000",
    "KeyError",
    "ValueError",
]


@pytest.mark.parametrize("engine", [{"mode": "optimistic", "threads": 2}, {"compiled": False}])
@pytest.mark.parametrize(("mistake", "message"), list(enumerate(MESSAGES)))
def test_a_mistake_that_commits_is_an_error_with_its_lp_and_time(
    mistake, message, engine, monkeypatch
):
    if "compiled" in engine:
        # Ordinary Python would call the user's unchecked machine code.
        monkeypatch.setattr(helpers, "write", write)
    with pytest.raises(warpline.SimulationError, match=rf"^LP 1 at time 2\.5: .*{message}"):
        warpline.run(faulty, mistake=mistake, **engine)


def test_a_compiled_raise_names_its_line_and_an_uncompiled_one_keeps_its_traceback():
    with pytest.raises(warpline.SimulationError) as uncompiled:
        warpline.run(faulty, mistake=0, compiled=False)
    handler = uncompiled.value.__cause__.__traceback__
    while handler.tb_next:
        handler = handler.tb_next
    with pytest.raises(warpline.SimulationError, match=rf"test_mistakes\.py:{handler.tb_lineno}\)"):
        warpline.study(faulty, mistake=0)
    variables = handler.tb_frame.f_locals
    assert variables["state"].zero == 0
    with pytest.raises(RuntimeError, match="after its handler has returned"):
        variables["cx"].random()


def test_a_mistake_that_is_rolled_back_is_invisible():
    """In each round an LP reads out of range, unless a message from another LP has come first."""
    # The handler tells the test of an early read through a C function, which no rollback undoes.
    # Until there has been one, LP 0 is slow, so that the other worker gets ahead of it.
    early_reads = []
    note_early_read = ctypes.CFUNCTYPE(None)(lambda: early_reads.append(1))
    wait = ctypes.CFUNCTYPE(None)(lambda: early_reads or time.sleep(0.01))

    class Step(NamedTuple):
        number: int

    class Reader:
        messages: int
        cells = np.zeros(1)

    start, receive, read = range(3)
    model = warpline.Model("race", state=Reader, event=Step, lps=64, end=100.5)
    model.init(lambda state, cx: cx.send(cx.me, 1, Step(start)))

    @model.handle
    def handle(state, step, cx):
        if step.number == start:
            if cx.me == 0:
                wait()
            cx.send((cx.me + int(cx.now)) % cx.lps, 1e-6, Step(receive))
            cx.send(cx.me, 2e-6, Step(read))
            cx.send(cx.me, 1, Step(start))
        elif step.number == receive:
            state.messages += 1
        else:
            missing = int(cx.now) - state.messages
            if missing:
                note_early_read()
            state.cells[missing * 10**9] += 1

    result = warpline.run(model, mode="optimistic", threads=2, plots=False)
    assert early_reads
    assert np.all(result.states["cells"] == 100)


def countdown(n):
    return 0 if n == 0 else countdown(n - 1)


def replace_array(state, cx):
    state.cells = np.zeros(1000)


def write_table(state, cx):
    TABLE[0] = 1


@pytest.mark.parametrize(
    ("init", "message"),
    [
        (lambda state, cx: cx.send(0, countdown(3)), "`countdown` is recursive"),
        (lambda state, cx: cx.send(0, random.random()), "draw from the context"),
        (lambda state, cx: cx.send(0, np.random.rand()), "draw from the context"),
        (lambda state, cx: cx.send(0, 1, Choice(1)), "must be None"),
        (lambda state, cx: cx.send(0, state.missing), "missing"),
        (lambda state, cx: state.zero, "must return nothing"),
        (lambda cx: None, r"must take \(state, cx\)"),
        (replace_array, "cannot be replaced"),
        (write_table, "readonly"),
    ],
)
def test_what_a_compiled_handler_cannot_do_is_refused(init, message):
    model = warpline.Model("refused", state=State)
    model.init(init)
    model.handle(lambda state, event, cx: None)
    with pytest.raises(warpline.CompileError, match=message):
        model.compile()


class Listed:
    jobs: list


class Seeded(NamedTuple):
    seed: int


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ({"state": Listed}, "`Listed.jobs` must be an int"),
        ({"state": type("S", (), {"x": 1})}, "`S.x` must be a NumPy array, or a field"),
        ({"state": type("S", (), {"x": np.array([None])})}, "plain numbers"),
        ({"event": State}, "NamedTuple"),
        ({"params": Seeded}, "`seed` has the name of an option"),
        ({"lookahead": 1, "links": []}, "not both"),
        ({}, "has no `init`"),
    ],
)
def test_a_wrong_declaration_is_refused(declaration, message):
    with pytest.raises(warpline.UsageError, match=message):
        warpline.run(warpline.Model("wrong", **declaration))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (mm1, {"rate": "fast"}, "`rate` takes float, not `fast`"),
        (mm1, {"sweep": {"rates": [1, 2]}}, "no parameter `rates`; the model has rate"),
        (mm1, {"mode": "optimistic"}, "sequential mode only"),
        (faulty, {}, "`mistake` has no default"),
    ],
)
def test_wrong_parameters_are_refused(model, options, message):
    with pytest.raises(warpline.UsageError, match=message):
        warpline.study(model, compiled=False, **options)


def test_without_numba_the_error_says_what_to_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.delitem(sys.modules, "warpline._compiler", raising=False)
    model = warpline.Model("plain")
    model.init(lambda state, cx: None)
    model.handle(lambda state, event, cx: None)
    with pytest.raises(warpline.CompileError, match="pip install numba, or pass compiled=False"):
        warpline.run(model)
