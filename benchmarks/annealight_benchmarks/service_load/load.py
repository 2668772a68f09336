"""A paced run while many clients poll: is every decision on time?"""

import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from annealight_benchmarks.service_load.process import GONE, Service, serving

POLLED = ("/v1/signals", "/v1/status", "/v1/signals", "/metrics")


def _poll(service: Service, period_s: float, delay_s: float) -> list[tuple[float, int]]:
    """Each request's seconds and status, until the service exits."""
    answers = []
    time.sleep(delay_s)
    with service.client() as client, suppress(*GONE):
        for path in cycle(POLLED):
            began = time.perf_counter()
            status, _ = client.send("GET", path)
            answers.append((time.perf_counter() - began, status))
            time.sleep(max(0.0, period_s - answers[-1][0]))
    return answers


def _count_streamed(service: Service) -> int:
    with service.client() as client:
        client.connection.request("GET", "/v1/decisions/stream", headers={"Last-Event-ID": "0"})
        return sum(line.startswith(b"id:") for line in client.connection.getresponse())


def _resume_and_watch(service: Service) -> float:
    """The processor time that the service uses from now until it exits; 0 where /metrics does not tell."""
    readings = []
    with service.client() as client, suppress(*GONE):
        client.send("POST", "/v1/resume")
        while True:
            readings.append(client.metric("process_cpu_seconds_total") or 0.0)
            time.sleep(0.5)
    return readings[-1] - readings[0] if readings else 0.0


def _stolen_s() -> float:
    """How long a virtual machine's host has kept its cores waiting since it started; 0 outside Linux."""
    try:
        return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
    except FileNotFoundError:
        return 0.0


def measure_load(
    folder: Path, arguments: list[str], speed: float, clients: int, period_s: float
) -> dict[str, Any]:
    """Besides the pollers, one client reads the stream and one asks for it and never reads."""
    with (
        ThreadPoolExecutor(clients + 1) as pool,
        serving(folder, *arguments, "--speed", speed, "--paused") as service,
        socket.create_connection(("127.0.0.1", service.port)) as stuck,
    ):
        stuck.sendall(b"GET /v1/decisions/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
        streamed = pool.submit(_count_streamed, service)
        polls = [pool.submit(_poll, service, period_s, period_s * k / clients) for k in range(clients)]
        began, stolen_before_s = time.perf_counter(), _stolen_s()
        cpu_s = _resume_and_watch(service)
        seconds, statuses = np.array([answer for poll in polls for answer in poll.result()]).reshape(-1, 2).T
        wall_s = time.perf_counter() - began
        summary = service.summary()
    return {
        "controller": summary["controller"],
        "signals": len(summary["signals"]),
        "simulated_s": summary["end_s"] - summary["begin_s"],
        "wall_s": wall_s,
        "cpu_s": cpu_s,
        "stolen_by_host_s": _stolen_s() - stolen_before_s,
        "clients": clients,
        "requests_per_s": len(seconds) / wall_s,
        "failed_requests": int((statuses != 200).sum()),
        "median_answer_ms": 1e3 * np.median(seconds),
        "p99_answer_ms": 1e3 * np.quantile(seconds, 0.99),
        "decisions": summary["metrics"]["decisions"],
        "streamed_decisions": streamed.result(),
        "missed_decisions": summary["service"]["missed_decisions"],
        "fallbacks": summary["metrics"]["fallbacks"],
        "longest_decision_lag_ms": 1e3 * summary["service"]["longest_decision_lag_s"],
    }
