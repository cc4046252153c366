"""How often the 95% intervals hold the truth: python -m benchmarks.coverage"""

import warnings

import numpy as np
from joblib import Parallel, delayed

from .simulation.cells import estimator_for
from .simulation.models import Model
from .simulation.words import population

RUNS = 1000
WEIGHTS = (0.6, 0.4)
MODELS = [
    Model("normal", (0, 4), 300, WEIGHTS, (1, 1.5)),
    Model("normal", (0, 2.5), 300, WEIGHTS, (1, 1)),
    Model("poisson", (2, 9), 300, WEIGHTS),
    Model("binomial", (0.2, 0.6), 300, WEIGHTS, trials=20),
    Model("exponential", (1, 10), 300, WEIGHTS),
    Model("normal", (0, 4), 300, WEIGHTS, (1, 1.5), slopes=(-1, 1)),
    Model("logistic", (-1, 1), 300, WEIGHTS, slopes=(0, 0.5), trials=20),
    Model("normal", (0, 4), 300, WEIGHTS, (1, 1.5), limits=(-0.5, np.inf)),
    Model("normal", (0, 3), 300, WEIGHTS, (1, 1.5), width=4),
    Model("normal", (0, 3), 300, WEIGHTS, (1, 1.5), width=4, missing=0.2),
]


def coverage(model: Model) -> str:
    warnings.simplefilter("ignore")
    variances = model.sds and np.square(model.sds)
    columns = [c for c in (model.weights, model.means, model.slopes, variances) if c is not None]
    if model.width > 1:
        columns = [model.weights, *[model.means] * model.width, *[model.sds] * model.width]
    truth, covered = np.column_stack(columns).ravel(), []
    for run in range(RUNS):
        X, y, row_data = model.draw(run)
        table = (
            estimator_for(model)
            .set_params(random_state=run)
            .fit(X, y, **row_data)
            .parameter_table()
        )
        covered.append((table["lower"] < truth) & (truth < table["upper"]))
    rates = 100 * np.mean(covered, axis=0)
    return f"| {population(model)} | {rates.min():.1f} to {rates.max():.1f} |"


if __name__ == "__main__":
    print("| population, n = 300 | coverage over the parameters (%) |\n|---|---|")
    print(*Parallel(-1)(delayed(coverage)(model) for model in MODELS), sep="\n")
