"""PHOLD as Python handlers: a fixed number of events hop between LPs at random."""

import math
from typing import NamedTuple

import warpline


class Params(NamedTuple):
    lps: int = 8192
    remote: float = 0.25  # the share of events that go to a random LP
    lookahead: float = 0.0  # the least delay; the mean is always 1
    work: int = 0  # square roots for each event, each of which needs the last


class State:
    total: float


phold = warpline.Model(
    "phold",
    state=State,
    params=Params,
    lps=lambda params: params.lps,
    lookahead=lambda params: params.lookahead,
    end=100,
)


def delay(cx):
    return cx.params.lookahead + cx.exponential(1 - cx.params.lookahead)


@phold.init
def init(state, cx):
    cx.send(cx.me, delay(cx))


@phold.handle
def handle(state, event, cx):
    value = cx.now
    for _ in range(cx.params.work):
        value = math.sqrt(value + cx.now)
    state.total += value
    to = cx.integer(0, cx.params.lps) if cx.random() < cx.params.remote else cx.me
    cx.send(to, delay(cx))


if __name__ == "__main__":
    print(warpline.run(phold, digest=True))
