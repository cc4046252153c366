"""How often Wald and profile 95% intervals hold the truth: python -m benchmarks.coverage"""

import time
import warnings
from functools import cache, partial
from typing import Any

import numpy as np

import sklearn_mixtest as mt

from .command import print_tables, table
from .repeats import repeat
from .simulation.batches import FIRST_RUN
from .simulation.cells import estimator_for
from .simulation.models import Model

RUNS = range(FIRST_RUN, FIRST_RUN + 250)
TIMED_RUNS = RUNS[:9]
WEIGHTS = (0.6, 0.4)
SEPARATIONS = {
    **{
        f"normal, {apart:g} sd apart": Model("normal", (0, apart), n, WEIGHTS, (1, 1))
        for apart, n in ((3, 200), (2.5, 300), (2, 500))
    },
    **{
        f"Poisson, rates 2 and {rate}": Model("poisson", (2, rate), 300, WEIGHTS)
        for rate in (9, 6, 4)
    },
    **{
        f"latent classes, {low:g} and {high:g} on five items": Model(
            "answers", (low, high), 300, WEIGHTS, width=5, trials=1
        )
        for low, high in ((0.1, 0.9), (0.2, 0.8), (0.3, 0.7))
    },
    **{
        f"parallel lines, {apart:g} sd apart": Model(
            "normal", (0, apart), 300, WEIGHTS, (1, 1), slopes=(1, 1)
        )
        for apart in (4, 3, 2)
    },
}
OTHERS = {
    "normal, 5 sd apart": Model("normal", (0, 5), 300, WEIGHTS, (1, 1)),
    "normal, means 0 and 4, sds 1 and 1.5, censored below -0.5": Model(
        "normal", (0, 4), 300, WEIGHTS, (1, 1.5), limits=(-0.5, np.inf)
    ),
    "binomial, 0.2 and 0.6 of 20 trials": Model("binomial", (0.2, 0.6), 300, WEIGHTS, trials=20),
    "exponential, means 1 and 10": Model("exponential", (1, 10), 300, WEIGHTS),
    "latent classes, 0.02 and 0.7 on five items": Model(
        "answers", (0.02, 0.7), 300, WEIGHTS, width=5, trials=1
    ),
}


def truth_of(model: Model) -> Any:
    """Return the true value of each row of the parameter table."""
    if model.family == "answers":
        columns = [model.weights, *[np.subtract(1, model.means), model.means] * model.width]
    else:
        columns = [model.weights, model.means, model.slopes, model.sds and np.square(model.sds)]
    return np.column_stack([column for column in columns if column is not None]).ravel()


def unfitted(model: Model, run: int) -> tuple[Any, dict[str, Any]]:
    X, y, row_data = model.draw(run)
    mixture = mt.LatentClassMixture(2) if model.family == "answers" else estimator_for(model)
    return mixture.set_params(random_state=run), {"X": X, "y": y, **row_data}


def one_sample(model: Model, run: int) -> list[float]:
    """Return whether the summary has its note and the profile warns, and what each kind covers."""
    mixture, data = unfitted(model, run)
    wald, truth = mixture.fit(**data).parameter_table(), truth_of(model)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        profile = mixture.profile_intervals(**data)
    # An estimate on a boundary has no Wald interval, which counts as a miss.
    covered = [(each["lower"] <= truth) & (truth <= each["upper"]) for each in (wald, profile)]
    return 1.0 * np.r_["too short" in mixture.summary(), bool(caught), *covered]


@cache
def samples(model: Model) -> tuple[Any, ...]:
    found = repeat(partial(one_sample, model), RUNS, "intervals", model)
    return found[:, 0] > 0, found[:, 1] > 0, *np.split(found[:, 2:], 2, axis=1)


def time_in_fits(model: Model) -> float:
    """Return the median time of all the profile intervals, over that of the fit."""
    ratios = []
    for run in TIMED_RUNS:
        mixture, data = unfitted(model, run)
        start = time.process_time()
        mixture.fit(**data)
        fitted = time.process_time()
        mixture.profile_intervals(**data)
        ratios.append((time.process_time() - fitted) / (fitted - start))
    return float(np.median(ratios))


def span(covered: Any) -> str:
    rates = 100 * covered.mean(axis=0)
    return f"{rates.mean():.0f} ({rates.min():.0f} to {rates.max():.0f})"


def percent(values: Any) -> str:
    return f"{100 * values.mean():.0f}" if values.size else "-"


def coverage() -> str:
    rows = []
    for name, model in (SEPARATIONS | OTHERS).items():
        noted, warned, wald, profile = samples(model)
        shares = span(wald), span(profile), percent(noted), percent(warned)
        rows.append([name, str(model.n), *shares, f"{time_in_fits(model):.1f}"])
    header = "Wald (%)", "profile (%)", "note (%)", "unconverged (%)", "time, in fits"
    return table(["population", "n", *header], rows)


def note() -> str:
    """Pool all the samples, by how many of their Wald intervals miss."""
    found = [samples(model) for model in (SEPARATIONS | OTHERS).values()]
    noted = np.concatenate([each[0] for each in found])
    missed = np.concatenate([1 - each[2].mean(axis=1) for each in found])
    kinds = {
        "every Wald interval holds the truth": missed == 0,
        "fewer than half miss": (missed > 0) & (missed < 0.5),
        "half or more miss": missed >= 0.5,
        "the summary has the note": noted,
        "the summary has no note": ~noted,
    }
    rows = [
        [name, str(own.sum()), percent(noted[own]), percent(1 - missed[own])]
        for name, own in kinds.items()
    ]
    return table(["fits in which", "fits", "note (%)", "Wald coverage (%)"], rows)


if __name__ == "__main__":
    print_tables(__doc__, coverage, note)
