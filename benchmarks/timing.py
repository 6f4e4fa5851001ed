"""Time each contender in a process of its own, which can be stopped at a limit."""

import contextlib
import multiprocessing
import os
import resource
import signal
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any

from .answers import TOLERANCE, Answer

REPEAT_SECONDS = 8.0  # a run is repeated until this much time is spent
MOST_REPEATS = 50
OWN_LIMIT = 1800.0
PEER_MEMORY = 8 * 10**9  # a sparse LU that fills in must not take the machine down


@dataclass(frozen=True)
class Contender:
    """`run` is timed. `read` turns what it returns into an `Answer`, off the clock."""

    run: Callable[[], Any]
    read: Callable[[Any], Answer] | None = None


@dataclass(frozen=True)
class Result:
    """A contender's best time and its answer. With no answer, `seconds` is None or the limit that it ran into."""

    seconds: float | None = None
    answer: Answer | None = None
    error: float | None = None
    note: str = ""
    first_seconds: float | None = None
    wrong: bool = False


@dataclass(frozen=True)
class Bench:
    """The settings of one command, and the ways to time a contender under them."""

    quick: bool
    peers: bool
    limit: float

    def ours(self, contender: Contender, exact: Sequence[float], *, fresh: bool = False) -> Result:
        """Time the toolkit, which must find the `exact` values. With `fresh`, run once in a new interpreter."""
        once = self.quick or fresh
        result = _measure(contender, exact, OWN_LIMIT, once=once, start="spawn" if fresh else "fork")
        if result.error is None or not result.error <= TOLERANCE:
            return replace(result, wrong=True, note=f"**wrong**: {result.note or f'error over {TOLERANCE:g}'}")
        return result

    def other(self, contender: Contender, exact: Sequence[float]) -> Result:
        """Time a contender whose accuracy is reported but not judged."""
        result = _measure(contender, exact, self.limit, once=self.quick, memory=PEER_MEMORY)
        if result.answer and len(result.answer.special) != len(exact):
            return replace(result, note=f"reports {len(result.answer.special)} special points of {len(exact)}")
        return result

    def peer(self, missing: str | None, prepare: Callable[[], Contender], exact: Sequence[float]) -> Result:
        """Prepare a peer off the clock and time it, unless `missing` says why it cannot run."""
        if reason := missing if self.peers else "--no-peers":
            return Result(note=f"skipped: {reason}")
        try:
            contender = prepare()
        except Exception as error:
            return Result(note=_failure(error))
        return self.other(contender, exact)


def _measure(
    contender: Contender,
    exact: Sequence[float],
    limit: float,
    *,
    once: bool,
    start: str = "fork",
    memory: int | None = None,
) -> Result:
    context: Any = multiprocessing.get_context(start)
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_repeat, args=(contender, sender, once, memory))
    process.start()
    sender.close()
    times: list[float] = []
    try:
        while receiver.poll(limit):
            message = receiver.recv()
            if isinstance(message, str):
                return Result(note=message)
            if isinstance(message, Answer):
                return Result(min(times), message, message.error(exact), message.note, times[0])
            times.append(message)
        return Result(limit, note="stopped at the time limit")
    except EOFError:
        process.join()
        return Result(note=f"failed: its process died with status {process.exitcode}")
    finally:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()
        receiver.close()


def _repeat(contender: Contender, sender: Connection, once: bool, memory: int | None) -> None:
    """Send the time of each run, then the answer; or a string that says what went wrong."""
    os.setpgid(0, 0)  # so that the programs it starts are stopped with it
    if memory:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    try:
        with open(os.devnull, "w") as sink, contextlib.redirect_stdout(sink):
            spent = 0.0
            for _ in range(1 if once else MOST_REPEATS):
                outcome = None  # frees the last one
                began = time.perf_counter()
                outcome = contender.run()
                seconds = time.perf_counter() - began
                sender.send(seconds)
                if (spent := spent + seconds) > REPEAT_SECONDS:
                    break
            sender.send(contender.read(outcome) if contender.read else outcome)
    except Exception as error:
        sender.send(_failure(error))


def _failure(error: Exception) -> str:
    return f"failed: {type(error).__name__}: {error}"
