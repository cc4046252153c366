"""Take a batch of runs to their maxima, and drop those that cannot win."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .._families.interfaces.derivatives import Curvature
from .._parallel import run_tasks
from .._progress import show
from .em import em_step
from .forms import fastest_form
from .momentum import Momentum
from .newton import Newton
from .runs import Objective, Runs, Settings

# A Newton step costs the square of the number of parameters for each row. With more parameters than
# this, EM with momentum is used, whose steps are more numerous but cheaper.
_MOST_NEWTON_PARAMETERS = 64
# A run's remaining gain is only an estimate. So a run is dropped only once this multiple of it,
# plus a margin in log-likelihood, cannot bring it level with the best run of its search.
_REMAINING_GAIN_FACTOR = 4.0
_DROP_MARGIN = 0.5
# No run is dropped before it has taken this many steps, as its start says little about its end.
_GRACE_STEPS = 1
# Where momentum replaces Newton steps, runs advance more slowly and so get longer.
_MOMENTUM_GRACE_STEPS = 3
# Screening ranks a run where it stands after this many steps, so that slow runs cannot hold it up.
_MOST_ROUGH_STEPS = 40
# A search is continued while it can reach this share of the best search's gain over the null fit.
# The share is below 1 because the EM-test's later iterations can change their order.
CONTENDER = 0.75
# Poor runs are dropped only by comparison within a parallel task. So tasks are few, each holds
# several runs, and each has enough work (parameters times rows) to repay its dispatch.
_TASK_ELEMENTS = 1_000_000
_LEAST_RUNS_PER_TASK = 5
_MOST_TASKS = 8
# The size of NumPy's ufunc buffer during a climb: see `_short_buffers`.
_BUFFER_ELEMENTS = 256


def climb(
    objective: Objective, runs: Runs, settings: Settings, warm_up: int = 1, slack: float = 0.0
) -> Runs:
    """Return the runs at their maxima, in the same order.

    ``warm_up`` plain EM steps come first; at least one is needed to meet the constraints. A run
    may stop when it has less than ``slack`` log-likelihood left to gain, which makes a rough climb.
    """
    tol = max(settings.tol, slack / objective.batch.size.max())
    objective = fastest_form(objective, runs.theta, tol)
    work = runs.theta.size * objective.batch.columns.shape[2]
    n_tasks = max(min(work // _TASK_ELEMENTS, len(runs) // _LEAST_RUNS_PER_TASK, _MOST_TASKS), 1)
    if len(objective.batch) > 1 or n_tasks == 1:
        return _climb(objective, runs, settings, warm_up, slack)
    shares = [np.arange(i, len(runs), n_tasks) for i in range(n_tasks)]
    tasks = [(objective, runs.take(share), settings, warm_up, slack) for share in shares]
    parts = list(run_tasks(_climb, tasks, settings.n_jobs, "starts", settings.verbose))
    return Runs.join(parts).take(np.argsort(np.concatenate(shares)))


def climb_to_the_end(objective: Objective, runs: Runs, settings: Settings) -> Runs:
    """Climb, and resume any dropped run that turns out to be the best of its search."""
    runs = climb(objective, runs, settings)
    n_untried = len(runs)
    while True:
        leaders = runs.ranking()[0]
        unfinished = ~runs.converged[leaders] & (runs.n_iter[leaders] < settings.max_iter)
        # Resumed runs go to the end, and are not resumed again.
        if not len(dropped := leaders[unfinished & (leaders < n_untried)]):
            return runs
        resumed = climb(objective, runs.take(dropped), settings)
        runs = Runs.join([runs.take(np.delete(np.arange(len(runs)), dropped)), resumed])
        n_untried -= len(dropped)


@contextmanager
def _short_buffers() -> Iterator[None]:
    """Stop NumPy from copying strided rows that are shorter than its buffer.

    The copies gain nothing here, and cost up to a tenth of a bootstrap's time.
    """
    before = np.setbufsize(_BUFFER_ELEMENTS)
    try:
        yield
    finally:
        np.setbufsize(before)


@_short_buffers()
@np.errstate(all="ignore")  # a wild trial step gives NaN, and is then refused
def _climb(
    objective: Objective, runs: Runs, settings: Settings, warm_up: int, slack: float
) -> Runs:
    """Iterate all runs together, and retire each one when it converges or cannot win."""
    theta, dataset, constraints = runs.theta.copy(), runs.dataset, runs.constraints
    theta[..., 1:] = constraints.clip(runs.params)
    family, rough, grace = objective.family, slack > 0, _GRACE_STEPS
    state: Newton | Momentum
    if family.has(Curvature) and theta[0].size <= _MOST_NEWTON_PARAMETERS:
        for _ in range(warm_up):
            theta = em_step(objective, theta, dataset, constraints)
        state = Newton(objective, theta, dataset, constraints, rough)
    else:
        state = Momentum(objective, theta, dataset, constraints, warm_up)
        slack = max(slack, settings.slack)
        grace = warm_up + (_MOMENTUM_GRACE_STEPS if family.has(Curvature) else grace)
    tolerance = np.maximum(settings.tol * objective.batch.size, slack)

    theta, value = theta.copy(), state.value.copy()
    converged, n_iter = np.zeros(len(runs), dtype=bool), np.zeros(len(runs), dtype=int)
    active, search = np.arange(len(runs)), runs.search - runs.search.min()
    record = np.full(search.max() + 1, -np.inf)
    overall = np.full(len(objective.batch), -np.inf)
    rounding = 8 * np.finfo(float).eps
    most_steps = min(settings.max_iter, _MOST_ROUGH_STEPS) if rough else settings.max_iter
    for step in range(most_steps + 1):
        remaining_gain = state.plan()
        if settings.report_every and step % settings.report_every == settings.report_every - 1:
            show(f"step {step + 1}", settings.verbose)
        # A moving run's value may overshoot, so only runs that have ended set a lasting record.
        leader = record.copy()
        np.fmax.at(leader, search, state.value)
        done = remaining_gain < tolerance[dataset] + rounding * np.abs(state.value)
        stop = done | ~np.isfinite(state.value) | np.isnan(remaining_gain) | (step == most_steps)
        if step >= grace:
            reach = state.value + _REMAINING_GAIN_FACTOR * remaining_gain + _DROP_MARGIN
            baseline = runs.baseline[active]
            np.fmax.at(overall, dataset, state.value - baseline)
            stop |= (reach < leader[search]) | (reach - baseline < CONTENDER * overall[dataset])
        if not stop.any():
            state.advance(slice(None), dataset, constraints)
            continue
        ended = active[stop]
        np.fmax.at(record, search[stop], state.value[stop])
        theta[ended], value[ended] = state.theta[stop], state.value[stop]
        converged[ended], n_iter[ended] = done[stop], max(step, 1)
        going = np.flatnonzero(~stop)
        if not len(going):
            break
        active, search, dataset = active[going], search[going], dataset[going]
        constraints = constraints.take(going)
        state.keep(going)
        state.advance(going, dataset, constraints)
    return replace(runs, theta=theta, value=value, converged=converged, n_iter=n_iter)
