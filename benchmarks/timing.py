"""Timing two programs in one run."""

import time
from collections.abc import Callable


def best_times_s(*programs: Callable[[], object], rounds: int = 7) -> list[float]:
    """The programs take turns, so that a busy spell of the machine hits all alike."""
    times_s: list[list[float]] = [[] for _ in programs]
    for _ in range(rounds):
        for program, own_s in zip(programs, times_s, strict=True):
            start_s = time.perf_counter()
            program()
            own_s.append(time.perf_counter() - start_s)
    return [min(own_s) for own_s in times_s]
