"""An M/M/1 queue as Python handlers."""

from typing import NamedTuple

import numpy as np
import warpline

ARRIVAL, DEPARTURE = 0, 1


class Params(NamedTuple):
    rate: float = 0.9


class Event(NamedTuple):
    kind: int


class Queue:
    arrived: int
    served: int
    arrival_times = np.zeros(1000)  # a ring, with the oldest job at served % 1000


mm1 = warpline.Model("mm1", state=Queue, event=Event, params=Params, end=10_000)
RESPONSE = mm1.tally("response")


@mm1.init
def init(queue, cx):
    cx.send(cx.me, cx.exponential(1 / cx.params.rate), Event(ARRIVAL))


@mm1.handle
def handle(queue, event, cx):
    if event.kind == ARRIVAL:
        if queue.arrived - queue.served == 1000:
            raise OverflowError("the queue is full")
        queue.arrival_times[queue.arrived % 1000] = cx.now
        queue.arrived += 1
        cx.send(cx.me, cx.exponential(1 / cx.params.rate), Event(ARRIVAL))
        starts_service = queue.arrived - queue.served == 1
    else:
        cx.observe(RESPONSE, cx.now - queue.arrival_times[queue.served % 1000])
        queue.served += 1
        starts_service = queue.arrived > queue.served
    if starts_service:
        cx.send(cx.me, cx.exponential(1.0), Event(DEPARTURE))


if __name__ == "__main__":
    print(warpline.run(mm1, rate=0.5, end=1e6))
