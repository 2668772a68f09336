"""One decision for the whole network: each signal's plans, then what neighbours' choices do to them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annealight.control.lookahead.demand import Demand, Status
from annealight.control.lookahead.layout import Layout
from annealight.control.lookahead.learning import Learned
from annealight.control.lookahead.neighbours import (
    PLATOON,
    Moment,
    Notices,
    holder,
    load_jobs,
    tell_downstream,
    tell_upstream,
)
from annealight.control.lookahead.prediction import Junction, predict
from annealight.control.lookahead.records import JOB, PLAN, QUEUE, STAGE, STAGES, WINDOW, Records
from annealight.control.lookahead.search import age_plans, cheapest, search
from annealight.control.lookahead.vectors import CACHE_LINE, WIDTH, aligned_zeros
from annealight.solvers.compiled import kernel, subroutine

ROUNDS = 12  # of search, at most
ROUNDS_WHILE_FIXED = 3
PLATOON_TRUST = 0.3  # the neighbour would adapt its plan, so holding it fixed overstates the harm
WITHIN_REACH = 10.0  # a choice that is this many seconds worse is not won back by its platoons


class Memory(NamedTuple):
    plans: Records  # by variable: the best plan for that choice
    random: NDArray[np.uint64]
    # Room to work, for one signal at a time.
    trials: Records
    counts: NDArray[np.int64]
    clock: Records
    windows: Records
    queues: Records


def empty_memory(layout: Layout) -> Memory:
    modes, movements = (
        layout.signals["modes"],
        int(np.bincount(layout.movements["signal"], minlength=1).max()),
    )
    return Memory(
        np.zeros(modes.sum(), PLAN),
        np.ones(1, np.uint64),
        np.zeros(2 * modes.max() + WIDTH, PLAN),
        np.zeros((2, movements), np.int64),
        aligned_zeros((STAGES + 1,), STAGE),
        aligned_zeros((movements * STAGES,), WINDOW),
        aligned_zeros((movements,), QUEUE),
    )


class Room(NamedTuple):
    """Room to work whose size depends on the traffic."""

    jobs: Records
    start: NDArray[np.int64]
    numbers: NDArray[np.float32]  # a vector for the costs, and one for each job
    delays: NDArray[np.float64]


@subroutine
def _junction(
    layout: Layout, demand: Demand, status: Status, memory: Memory, room: Room, interval_s: float, index: int
) -> Junction:
    signal = layout.signals[index]
    for m in range(signal.movements_end - signal.movements):
        memory.counts[0, m] = 0
    return Junction(
        index,
        signal.modes,
        status.mode[index],
        not status.fixed[index],
        status.green_in_s[index],
        max(status.free_in_s[index], 1e-3) if status.fixed[index] else 0.0,
        status.horizon_s[index],
        interval_s,
        signal.movements,
        demand.hidden[index] * status.saturation[index],
        status.wait_s[signal.variable : signal.variable + signal.modes],
        layout.changes[signal.changes : signal.changes + signal.modes**2],
        layout.movements[signal.movements : signal.movements_end],
        layout.foes,
        layout.crossings[signal.crossings : signal.crossings_end],
        status.walkers,
        room.jobs,
        room.start,
        memory.counts[0],
        memory.counts[1],
        memory.clock,
        memory.windows,
        memory.queues,
        room.numbers[1:],
        room.numbers[0],
    )


@subroutine
def _replay(junction: Junction, plans: Records, delays: NDArray[np.float64]) -> None:
    """The delay of each open choice's plan with the jobs as they are now loaded."""
    for first in range(0, len(plans), WIDTH):
        predict(junction, plans[first : first + WIDTH])
        for n in range(first, min(first + WIDTH, len(plans))):
            delays[n] = junction.costs[n - first] if plans[n].stages else 0.0


@subroutine
def _couple(
    junction: Junction,
    layout: Layout,
    flows: Records,
    demand: Demand,
    status: Status,
    notices: Notices,
    moment: Moment,
    all_plans: Records,
    delays: NDArray[np.float64],
    couplings: NDArray[np.float64],
) -> None:
    """Add how this signal's delays change when a neighbour makes another choice than the expected one."""
    signal, knows_expected = layout.signals[junction.signal], False
    plans, incoming = (
        all_plans[signal.variable : signal.variable + signal.modes],
        signal.feeds_end - signal.feeds,
    )
    for k in range(incoming + signal.sends_end - signal.sends):
        upstream = k < incoming
        f = signal.feeds + k if upstream else layout.sends[signal.sends + k - incoming]
        feed = layout.feeds[f]
        other = feed.source if upstream else feed.target
        matters = upstream
        for m in range(signal.movements, signal.movements_end):
            matters = matters or holder(flows, notices, m, moment) == other
        if other == junction.signal or status.fixed[other] or not matters:
            continue
        theirs, expected = all_plans[layout.signals[other].variable :], notices.chosen[other]
        their_step, own_step = (
            (feed.source_step, feed.target_step) if upstream else (feed.target_step, feed.source_step)
        )
        for m in range(layout.signals[other].modes):
            if m == expected or (upstream and theirs[m].cost > theirs[expected].cost + WITHIN_REACH):
                continue
            if not knows_expected:
                load_jobs(junction, layout, flows, demand, status, notices, moment, -1, 0)
                _replay(junction, plans, delays[0])
                knows_expected = True
            load_jobs(junction, layout, flows, demand, status, notices, moment, f, m)
            _replay(junction, plans, delays[1])
            for n in range(signal.modes):
                change = (delays[1, n] - delays[0, n]) * (PLATOON_TRUST if upstream else 1.0)
                couplings[feed.pair + m * their_step + n * own_step] += change


@subroutine
def _plan(
    junction: Junction,
    layout: Layout,
    learned: Learned,
    memory: Memory,
    notices: Notices,
    moment: Moment,
    linear: NDArray[np.float64],
) -> None:
    signal = layout.signals[junction.signal]
    plans = memory.plans[signal.variable : signal.variable + signal.modes]
    age_plans(plans, junction.mode, moment.since_s)
    rounds = int(ROUNDS * min(max(moment.interval_s, 1.0), 3.0)) if junction.is_free else ROUNDS_WHILE_FIXED
    search(junction, plans, memory.trials, rounds, memory.random)
    notices.chosen[junction.signal] = cheapest(plans)
    tells = moment.coupled and (signal.feeds < signal.feeds_end or signal.sends < signal.sends_end)
    for choice in range(signal.modes):
        if tells and choice % WIDTH == 0:
            predict(junction, plans[choice : choice + WIDTH])
        if plans[choice].stages:
            linear[signal.variable + choice] = plans[choice].cost
            if tells:
                tell_upstream(junction, layout, learned.flows, notices, choice % WIDTH, choice, moment.now)
                tell_downstream(junction, layout, learned, notices, choice % WIDTH, choice, moment.now)


@subroutine
def _plan_all(
    layout: Layout,
    learned: Learned,
    demand: Demand,
    status: Status,
    memory: Memory,
    notices: Notices,
    moment: Moment,
    room: Room,
    linear: NDArray[np.float64],
    couplings: NDArray[np.float64],
) -> None:
    flows = learned.flows
    for index in range(len(layout.signals)):
        junction = _junction(layout, demand, status, memory, room, moment.interval_s, index)
        load_jobs(junction, layout, flows, demand, status, notices, moment, -1, 0)
        _plan(junction, layout, learned, memory, notices, moment, linear)
    for index in range(len(layout.signals) if moment.coupled else 0):
        junction = _junction(layout, demand, status, memory, room, moment.interval_s, index)
        _couple(
            junction, layout, flows, demand, status, notices, moment, memory.plans, room.delays, couplings
        )


@kernel
def plan_network(
    layout: Layout,
    learned: Learned,
    demand: Demand,
    status: Status,
    memory: Memory,
    notices: Notices,
    moment: Moment,
    pairs: int,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The linear terms, and the couplings before beta. A choice that is not open has the term 0."""
    signals = len(layout.signals)
    samples, most = (len(demand.start) - 1) // signals, 1
    for index in range(signals):
        own = demand.start[(index + 1) * samples] - demand.start[index * samples]
        feeds = layout.signals[index].feeds_end - layout.signals[index].feeds
        most = max(most, own + feeds * samples * PLATOON + 1)
    numbers = np.empty((most + 2) * WIDTH, np.float32)
    skipped = -np.int64(numbers.ctypes.data) % CACHE_LINE // numbers.itemsize
    room = Room(
        np.empty(most, JOB),
        np.zeros(samples + 1, np.int64),
        numbers[skipped : skipped + (most + 1) * WIDTH].reshape(most + 1, WIDTH),
        np.empty((2, len(memory.trials))),
    )
    linear, couplings = np.zeros(len(memory.plans)), np.zeros(pairs)
    _plan_all(layout, learned, demand, status, memory, notices, moment, room, linear, couplings)
    return linear, couplings
