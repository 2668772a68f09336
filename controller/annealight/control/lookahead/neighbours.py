"""What signals tell each other: when platoons will arrive, and when a queue that backs up will move."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annealight.control.lookahead.demand import EXPECTED_SHARE, Demand, Status, draw, fill_job, insert_job
from annealight.control.lookahead.layout import Layout
from annealight.control.lookahead.learning import Learned, cell_of, turn_share
from annealight.control.lookahead.prediction import STARTUP_S, Junction
from annealight.control.lookahead.records import ARRIVAL, INSIDE, RELEASE, Records
from annealight.solvers.compiled import subroutine

PLATOON = 32  # vehicles announced along one feed in one sample
PLATOON_M_S = 11.0
SLOW_START_S = 2.0  # on the way to the next signal, after a stop or a turn
SPREAD = 0.3  # a passage planned t seconds ahead may come this part of t sooner or later
UNTOLD_RELEASE_S = 5.0  # when a queue behind the junction will move, if no neighbour says


class Notices(NamedTuple):
    chosen: NDArray[np.int64]  # by signal: the choice that its neighbours expect of it
    platoons: Records  # [feed, choice of its source, sample, vehicle]
    sizes: NDArray[np.int64]
    releases: (
        Records  # [movement, choice of the next signal]; the first also says who told, and of which tail
    )


class Moment(NamedTuple):
    now: float
    since_s: float  # the last decision
    interval_s: float
    coupled: bool


def no_notices(layout: Layout, samples: int) -> Notices:
    modes = layout.signals["modes"]
    shape = len(layout.feeds), int(modes.max()), samples
    releases = np.zeros((len(layout.movements), shape[1]), RELEASE)
    releases["signal"] = -1
    return Notices(
        np.zeros(len(modes), np.int64),
        np.zeros((*shape, PLATOON), ARRIVAL),
        np.zeros(shape, np.int64),
        releases,
    )


@subroutine
def holder(flows: Records, notices: Notices, movement: int, moment: Moment) -> int:
    """The signal whose queue stands behind this movement and that has said when it will move, or -1."""
    told = notices.releases[movement, 0]
    fresh = moment.now - told.told_s < moment.interval_s + 1.5
    return told.signal if moment.coupled and fresh and told.tail == flows[movement].tail else -1


@subroutine
def _line_up(jobs: Records, first: int, end: int, horizon_s: float) -> None:
    """A standing vehicle holds up the one behind it, whatever their movements. Later arrivals count less."""
    for k in range(first, end):
        jobs[k].weight /= 1 + max(jobs[k].free_s, 0.0) / horizon_s
        for ahead in range(k - 1, first - 1 if jobs[k].lane >= 0 else k, -1):
            if jobs[ahead].lane == jobs[k].lane:
                jobs[k].ahead = ahead if jobs[ahead].queue != jobs[k].queue else -1
                break


@subroutine
def _note_conflicts(junction: Junction, first: int, end: int) -> None:
    """Only a vehicle with a foe in its sample must look for a gap, and only those behind it feel that."""
    jobs, present, foes, held = junction.jobs, 0, 0, 0
    for k in range(first, end):
        present |= 1 << (jobs[k].movement & 63)
    for k in range(first, end):
        job, movement = jobs[k], junction.movements[jobs[k].movement]
        own_foes = movement.foe_bits & present if movement.yields else 0
        behind = (held >> (job.queue & 63)) & 1 or (job.ahead >= 0 and jobs[job.ahead].gives_way)
        job.gives_way = own_foes != 0 or behind
        foes, held = foes | own_foes, held | (int(job.gives_way) << (job.queue & 63))
    for k in range(first, end):
        jobs[k].is_foe = (foes >> (jobs[k].movement & 63)) & 1
        junction.needed[jobs[k].alike] = 1


@subroutine
def load_jobs(
    junction: Junction,
    layout: Layout,
    flows: Records,
    demand: Demand,
    status: Status,
    notices: Notices,
    moment: Moment,
    feed: int,
    choice: int,
) -> None:
    """The signal's own jobs, with its neighbours' notices. Along `feed`, the neighbour makes `choice`."""
    signal, jobs, samples = layout.signals[junction.signal], junction.jobs, len(junction.start) - 1
    downstream = (
        layout.feeds[feed].target if feed >= 0 and layout.feeds[feed].source == junction.signal else -1
    )
    count, spare, sent = 0, jobs[len(jobs) - 1], junction.sent
    for sample in range(samples):
        first, own = count, junction.signal * samples + sample
        for k in range(demand.start[own], demand.start[own + 1]):
            jobs[count] = demand.jobs[k]
            count += 1
        for f in range(signal.feeds, signal.feeds_end if moment.coupled else 0):
            made = choice if f == feed else notices.chosen[layout.feeds[f].source]
            for k in range(notices.sizes[f, made, sample]):
                arrival = notices.platoons[f, made, sample, k]
                fill_job(spare, layout, flows, arrival.movement, arrival.at_s - moment.now, PLATOON_M_S)
                spare.weight, spare.persons, spare.key = arrival.persons, arrival.persons, arrival.key
                insert_job(jobs, first, count, spare)
                count += 1
        junction.start[sample + 1] = count
        _line_up(jobs, first, count, junction.horizon_s)
        _note_conflicts(junction, first, count)
        for k in range(first, count):
            sent[junction.movements[jobs[k].movement].exit - signal.movements] = 0
        for k in range(first, count):  # those that do not fit behind the junction wait for the queue there
            job = jobs[k]
            movement, lane = (
                signal.movements + job.movement,
                junction.movements[job.movement].exit - signal.movements,
            )
            if not status.link_rank[junction.movements[job.movement].link]:
                job.earliest_s = max(job.earliest_s, junction.green_in_s + STARTUP_S)
            sent[lane] += job.storage != INSIDE
            if job.storage != INSIDE and sent[lane] > flows[movement].room:
                other, release_s = holder(flows, notices, movement, moment), UNTOLD_RELEASE_S
                if other >= 0:
                    made = choice if other == downstream else notices.chosen[other]
                    release_s = notices.releases[movement, made].at_s - moment.now
                job.earliest_s = max(job.earliest_s, release_s)


@subroutine
def tell_upstream(
    junction: Junction, layout: Layout, flows: Records, notices: Notices, place: int, choice: int, now: float
) -> None:
    """When, by the last prediction, each vehicle that stands behind a neighbour's junction will start."""
    signal, jobs = layout.signals[junction.signal], junction.jobs
    for f in range(signal.feeds, signal.feeds_end):
        source = layout.signals[layout.feeds[f].source]
        for m in range(source.movements, source.movements_end):
            tail, total_s, found = flows[m].tail, 0.0, 0
            for k in range(junction.start[-1] if tail >= 0 else 0):
                if jobs[k].key == tail:
                    total_s, found = total_s + junction.passes_s[k, place] - jobs[k].free_s, found + 1
            if found:
                notices.releases[m, choice].at_s = now + min(total_s / found, junction.horizon_s)
                told = notices.releases[m, 0]
                told.told_s, told.tail, told.signal = now, tail, junction.signal


@subroutine
def _next_row(layout: Layout, learned: Learned, lane: int, chance: float) -> int:
    cell = cell_of(layout.lanes, lane, 0.0)
    for row in range(layout.lanes[lane].rows, layout.lanes[lane].rows_end):
        chance -= turn_share(layout.rows, learned, row, cell)
        if chance < 0:
            return row
    return -1


@subroutine
def _travel_s(job: Any, passes_s: float, lane: Any, row: Any) -> float:
    slow = passes_s > job.free_s + 1 or job.lane >= 0 or lane.speed_m_s < 10
    travel_s: float = 1.05 * (row.travel_s + lane.length_m / lane.speed_m_s)
    return travel_s + SLOW_START_S * (1.0 if slow else 0.2)


@subroutine
def tell_downstream(
    junction: Junction,
    layout: Layout,
    learned: Learned,
    notices: Notices,
    place: int,
    choice: int,
    now: float,
) -> None:
    """Send the vehicles that the last prediction let pass on to the next stop line."""
    signal, samples = layout.signals[junction.signal], len(junction.start) - 1
    sends = layout.sends[signal.sends : signal.sends_end]
    for sample in range(samples if len(sends) else 0):
        for feed in sends:
            notices.sizes[feed, choice, sample] = 0
        pace = 1 + SPREAD * (2 * draw(junction.signal, sample, samples) - 1)
        for k in range(junction.start[sample], junction.start[sample + 1]):
            job, passes_s = junction.jobs[k], junction.passes_s[k, place]
            # One that is about to pass will be in the neighbour's own sight in a second.
            if not 1 < passes_s < EXPECTED_SHARE * junction.horizon_s:
                continue
            lane = junction.movements[job.movement].next_lane
            r = _next_row(layout, learned, lane, draw(64 * job.key + junction.signal, sample, samples))
            for feed in sends[: len(sends) if r >= 0 else 0]:
                row, size = layout.rows[r], notices.sizes[feed, choice, sample]
                if layout.feeds[feed].target == layout.movements[row.movement].signal and size < PLATOON:
                    arrival = notices.platoons[feed, choice, sample, size]
                    arrival.at_s = now + pace * passes_s + _travel_s(job, passes_s, layout.lanes[lane], row)
                    arrival.persons, arrival.movement, arrival.key = job.persons, row.movement, job.key
                    notices.sizes[feed, choice, sample] += 1
