"""Models written in Python: what they compute, on every engine, compiled or not."""

import enum
import math
import signal
from typing import NamedTuple

import numpy as np
import pytest
import warpline
from mm1 import mm1
from phold import phold

ENGINES = [
    {"mode": "sequential"},
    {"mode": "optimistic", "threads": 2},
    {"mode": "optimistic", "threads": 3, "cancellation": "lazy", "audit": True},
    {"mode": "conservative", "threads": 2},
    {"mode": "auto"},
    {"compiled": False},
]


def outcome(model, **options):
    result = warpline.run(model, digest=True, plots=False, **options)
    return result["digest"], result.measures, result.states.tobytes()


def test_the_mm1_study_covers_the_mean_response_of_theory():
    rates = [0.3, 0.6]
    options = {"measure": "response.mean", "confidence": 0.999, "warmup": 100, "end": 5000}
    table = warpline.study(mm1, sweep={"rate": rates}, **options).table
    assert list(table["rate"]) == rates
    assert np.all(abs(table["mean"] - 1 / (1 - table["rate"])) < table["half_width"])
    assert np.all(table["half_width"] < 0.15 * table["mean"])


def test_a_study_is_the_same_uncompiled():
    options = {"sweep": {"rate": [0.3, 0.6]}, "replications": 2, "end": 50}
    assert warpline.study(mm1, compiled=False, **options) == warpline.study(mm1, **options)


@pytest.mark.parametrize("engine", ENGINES[1:], ids=str)
def test_phold_is_the_same_on_every_engine(engine):
    options = {"lps": 64, "lookahead": 0.1, "remote": 0.5, "work": 3, "end": 50}
    assert outcome(phold, **options, **engine) == outcome(phold, **options, mode="sequential")


def test_a_copy_of_the_rust_phold_commits_the_same_events():
    class State:
        generator = np.zeros(1, np.uint64)

    def word(generator):
        generator[0] += np.uint64(0x9E3779B97F4A7C15)
        x = generator[0]
        x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        return x ^ x >> np.uint64(31)

    def unit(state):
        return (word(state.generator) >> np.uint64(11)) * 2.0**-53

    model = warpline.Model("copy", state=State, lps=32)

    @model.init
    def init(state, cx):
        state.generator[0] = cx.me
        state.generator[0] = word(state.generator)
        cx.send(cx.me, -math.log(1 - unit(state)))

    @model.handle
    def handle(state, event, cx):
        to = int(unit(state) * cx.lps) if unit(state) < 0.25 else cx.me
        cx.send(to, -math.log(1 - unit(state)))

    expected = warpline.run("phold", lps=32, end=50, digest=True)["digest"]
    assert outcome(model, end=50)[0] == expected


class Kind(enum.IntEnum):
    WAKE = 0
    REQUEST = 1
    REPLY = 2
    TIMEOUT = 3


class Message(NamedTuple):
    kind: Kind
    sent: float = 0.0
    urgent: bool = False
    size: int = 1


class Client:
    timer: warpline.Timer
    waiting: bool
    credit: float = 2.5
    heard = np.zeros((2, 6), np.int32)


def ring_links(params):
    return [(lp, (lp + step) % 6, 0.1) for lp in range(6) for step in (1, -1)]


# Each LP asks its neighbour, and gives up on an answer after a while.
ring = warpline.Model("ring", state=Client, event=Message, lps=6, links=ring_links, end=60)
TIMEOUTS, WAITING, TRIP = ring.counter("timeouts"), ring.gauge("waiting"), ring.tally("trip")


@ring.init
def wake(client, cx):
    cx.send_at(cx.me, cx.uniform(0, 1), Message(Kind.WAKE))


@ring.handle
def converse(client, message, cx):
    if message.kind == Kind.WAKE:
        request = Message(Kind.REQUEST, cx.now, cx.random() < 0.5, size=cx.poisson(3))
        cx.send((cx.me + 1) % cx.lps, 0.1, request, priority=-1)
        client.timer = cx.set_timer(1, Message(Kind.TIMEOUT))
        client.waiting = True
        cx.adjust(WAITING, 1)
    elif message.kind == Kind.REQUEST:
        client.heard[int(message.urgent), cx.sender] += message.size
        cx.send(cx.sender, 0.1 + cx.gamma(2, 0.3), Message(Kind.REPLY, message.sent))
    elif client.waiting:
        if message.kind == Kind.REPLY:
            cx.cancel(client.timer)
            cx.observe(TRIP, cx.now - message.sent)
        else:
            cx.count(TIMEOUTS)
            client.credit -= 1
            client.heard *= 2
        client.waiting = False
        cx.adjust(WAITING, -1)
        cx.send(cx.me, cx.exponential(0.5), Message(Kind.WAKE))


@pytest.mark.parametrize("engine", ENGINES[1:], ids=str)
def test_timers_links_and_measures_are_the_same_on_every_engine(engine):
    expected = outcome(ring, mode="sequential")
    assert expected[1]["timeouts"] > 10 and expected[1]["trip.count"] > 10
    assert outcome(ring, **engine) == expected


def test_final_states_are_a_structured_array():
    result = warpline.run(ring)
    assert result.states["credit"].sum() == 6 * 2.5 - result.measures["timeouts"]
    senders = result.states["heard"].sum(axis=1).argmax(axis=1)
    assert list(senders) == [5, 0, 1, 2, 3, 4]


@pytest.mark.parametrize("engine", [ENGINES[1], ENGINES[-1]], ids=str)
def test_a_snapshot_with_timers_resumes_on_another_engine(engine):
    outcome(ring, end=20.5, save="ring.snapshot")
    assert outcome(ring, resume="ring.snapshot", **engine) == outcome(ring)


def test_a_snapshot_of_other_parameters_is_refused():
    outcome(mm1, end=10, save="mm1.snapshot")
    with pytest.raises(warpline.UsageError, match=r"`rate` was 0\.9, and is now 0\.5"):
        outcome(mm1, rate=0.5, resume="mm1.snapshot")


def test_a_stop_condition_reads_the_models_measures():
    assert warpline.run(mm1, until="response.count >= 100").states["served"] == [100]


def test_only_the_timers_that_were_not_cancelled_run():
    class Alarm(NamedTuple):
        number: int

    class State:
        timers = np.zeros(40, np.int64)
        rang = np.zeros(40, np.bool_)

    model = warpline.Model("alarms", state=State, event=Alarm, lps=2)

    @model.init
    def init(state, cx):
        cx.cancel(0)
        for number in range(20):
            state.timers[number] = cx.set_timer(number, Alarm(number))

    @model.handle
    def handle(state, alarm, cx):
        state.rang[alarm.number] = True
        cx.cancel(state.timers[alarm.number])
        if alarm.number < 20:
            cx.cancel(state.timers[alarm.number + 1])
            state.timers[alarm.number + 20] = cx.set_timer(20, Alarm(alarm.number + 20))

    rang = warpline.run(model, compiled=False).states["rang"]
    assert rang.tolist() == [[True, False] * 20] * 2


def test_variates_have_the_means_and_variances_of_theory():
    class State:
        draws = np.zeros((20_000, 12))

    model = warpline.Model("variates", state=State)
    model.handle(lambda state, event, cx: None)

    @model.init
    def init(state, cx):
        for row in state.draws:
            row[0], row[1], row[2] = cx.random(), cx.uniform(2, 8), cx.integer(-1, 5)
            row[3], row[4], row[5] = cx.exponential(2), cx.normal(1, 2), cx.lognormal(0.1, 0.3)
            row[6], row[7], row[8] = cx.gamma(3, 2), cx.weibull(2, 3), cx.pareto(20, 2)
            row[9], row[10], row[11] = cx.beta(2, 3), cx.triangular(0, 1, 5), cx.poisson(4)

    means, variances = np.transpose(
        [
            (1 / 2, 1 / 12),
            (5, 3),
            (1.5, 35 / 12),
            (2, 4),
            (1, 4),
            (math.exp(0.145), math.expm1(0.09) * math.exp(0.29)),
            (6, 12),
            (1.5 * math.sqrt(math.pi), 9 * (1 - math.pi / 4)),
            (40 / 19, 80 / (19**2 * 18)),
            (2 / 5, 1 / 25),
            (2, 21 / 18),
            (4, 4),
        ]
    )
    draws = warpline.run(model).states["draws"][0]
    assert np.all(abs(draws.mean(axis=0) - means) < 4 * np.sqrt(variances / len(draws)))
    np.testing.assert_allclose(draws.var(axis=0), variances, rtol=0.1)


def test_a_changed_constant_is_compiled_again_and_stored_runs_are_not_reused():
    model = warpline.Model("constant")
    total, amounts = model.counter("total"), np.array([1])

    def amount():
        return amounts[0]

    model.init(lambda state, cx: cx.count(total, amount()))
    model.handle(lambda state, event, cx: None)
    with pytest.warns(warpline.ModelWarning, match="seed"):
        warpline.study(model, store="runs")
    amounts[0] = 2
    assert warpline.run(model).measures["total"] == 2
    with pytest.raises(warpline.UsageError, match="revision"):
        warpline.study(model, store="runs")


def test_ctrl_c_in_an_uncompiled_handler_stops_the_run_with_its_result():
    model = warpline.Model("endless")
    model.init(lambda state, cx: cx.send(0, 1))

    @model.handle
    def handle(state, event, cx):
        if cx.now == 5:
            signal.raise_signal(signal.SIGINT)
        cx.send(0, 1)

    with pytest.raises(warpline.Interrupted) as raised:
        warpline.run(model, compiled=False, plots=False)
    assert raised.value.result["end_time"] >= 5
