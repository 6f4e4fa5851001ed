"""What surrounds the numerics of a run: its settings, checkpoint, progress bar, warnings and partial results."""

import sys
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

import numpy as np

from .._bounds import Limits, as_settings, outside_error
from .._curve.curve import Curve
from .._curve.sample import Sample
from .._options import Options
from .._recorder import Recorder
from .._results import Branch, Diagram, branches_of
from .._stepping.bounds import admits, exceeded
from .._storage import Checkpoint, Path
from .._types import Array, ContinuationWarning
from .deflation import find_disconnected
from .explorer import Explorer
from .families import explore
from .fingerprint import fingerprint
from .restart import place_of

TROUBLED = ("stalled", "domain", "max_steps", "unbounded", "max_intervals")


def new_recorder(task: str, curve: Curve, x: Array, options: Options, **switching: Any) -> Recorder:
    layout = curve.layout
    settings = {
        "task": task,
        "free": list(layout.free),
        "curve": curve.kind,
        "parameters": {name: float(value) for name, value in layout.fixed.items()},
        "bounds": as_settings(layout.limits),
        **asdict(options),
        **({"depth": 0, "max_branches": 1, "disconnected": 0} | switching),
    }
    return Recorder(settings, layout.work)


def require_parameters_inside(values: Mapping[str, float], free: Iterable[str], limits: Limits) -> None:
    for name in free:
        if not np.isfinite(values[name]):
            raise ValueError(f"{name} = {values[name]} cannot be continued; start it at a finite value")
    for name, (low, high) in limits.items():
        if name in values and not low <= values[name] <= high:
            raise outside_error(name, values[name], limits)


def require_inside(curve: Curve, sample: Sample) -> None:
    if passed := exceeded(curve, sample):
        raise outside_error(passed[0], curve.values(sample)[passed[0]], curve.layout.limits)
    if not admits(curve, sample.x):
        raise ValueError("the start converges to a solution that admissible() rejects; give another guess")


def execute(explorer: Explorer, checkpoint: Path | None, progress: bool) -> Any:
    """Run to the end. An exception leaves with what was traced as its ``partial`` attribute."""
    recorder, formulations = explorer.recorder, explorer.formulations
    try:
        with ExitStack() as stack:
            stack.enter_context(np.errstate(all="ignore"))
            if recorder.drafts and "problem" not in recorder.settings:
                start = recorder.drafts[0].tips[0]
                recorder.settings["problem"] = fingerprint(formulations.problem, start, formulations.limits)
                recorder.work.residuals += len(recorder.settings["problem"]["trials"])
            if checkpoint is not None:
                stack.enter_context(Checkpoint(checkpoint, recorder))
            if progress and sys.stderr is not None and sys.stderr.isatty():
                from tqdm import tqdm

                explorer.on_points = stack.enter_context(
                    tqdm(desc="Tracing", unit=" points", delay=1, leave=False)
                ).update
            if explorer.workers:
                stack.callback(explorer.workers.close)
            explore(explorer)
            if recorder.settings["disconnected"]:
                find_disconnected(explorer)
                explore(explorer)
    except BaseException as error:
        error.partial = recorder.result()  # type: ignore[attr-defined]
        error.add_note("What was traced so far is this exception's `partial` attribute.")
        raise
    result = recorder.result()
    for trouble in [*explorer.troubles.values(), *_troubled_ends(result)]:
        warnings.warn(trouble, ContinuationWarning, stacklevel=3)
    if review := formulations.problem.review:
        review(result)
    return result


def _troubled_ends(result: Branch | Diagram) -> list[str]:
    """One message for each kind of trouble."""
    ends = [end for branch in branches_of(result) for end in branch.ends]
    messages = []
    for reason in TROUBLED:
        if troubled := [end for end in ends if end.reason == reason]:
            place = place_of(troubled[0].point)
            others = f" (and {len(troubled) - 1} more)" * (len(troubled) > 1)
            messages.append(f"a branch ended at {place}{others} with reason {reason!r}: {troubled[0].message}")
    return messages
