"""Timing a call in a process of its own, and printing tables."""

import multiprocessing
import time
from typing import Any, NamedTuple

import numpy as np


class Outcome(NamedTuple):
    status: str
    """"done", "crashed" or "timed out"."""
    seconds: float
    value: Any = None
    megabytes: float = float("nan")


def isolated(call, limit, repeats=7, enough=1):
    """The best time of up to ``repeats`` runs in a forked process, or of ``enough`` seconds of runs."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_measure, args=(call, repeats, enough, sender))
    process.start()
    sender.close()
    outcome = Outcome("timed out", limit)
    try:
        # The child reports after each run, so the limit applies to one run.
        while receiver.poll(limit):
            outcome = receiver.recv()
    except EOFError:
        if outcome.status == "timed out":
            outcome = Outcome("crashed", float("nan"), "the process died")
    process.kill()
    process.join()
    return outcome


def _measure(call, repeats, enough, sender):
    before, times = _memory("VmRSS"), []
    try:
        while len(times) < repeats and sum(times) < enough:
            start = time.perf_counter()
            value = call()
            times.append(time.perf_counter() - start)
            sender.send(Outcome("done", min(times), value, _memory("VmHWM") - before))
    except Exception as error:
        sender.send(Outcome("crashed", float("nan"), repr(error)))


def _memory(field):
    """Resident megabytes, where Linux tells them."""
    try:
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith(field)) / 1024
    except OSError:
        return float("nan")


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(list(values)))))


def table(title, header, rows):
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value):
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
