"""The default selection, on real tables and true mixtures: python -m benchmarks.default_counts"""

import contextlib
import io
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

import sklearn_mixtest as mt

from .command import print_tables, table
from .peers import UnavailableError, r_numbers, stepmix
from .real_tables import WITH_CLASSES, RealTable
from .repeats import repeat
from .simulation.cells import normal
from .simulation.models import Model

# Nothing was chosen on these runs.
RUNS = range(700_000, 700_100)
MOST_COMPONENTS = 10
TRUE_MIXTURES = {
    "four normal groups 4 sd apart, n = 400": (mt.NormalMixture(), normal((0, 4, 8, 12), n=400)),
    "three normal groups 3 sd apart, n = 400": (mt.NormalMixture(), normal((0, 3, 6), n=400)),
    "two groups in four columns": (mt.NormalMixture(), normal((0, 3.5), width=4, layout="axis")),
    "three Poisson groups": (mt.PoissonMixture(), Model("poisson", (1, 8, 22), 300)),
    "two lines": (mt.NormalMixtureRegression(), normal((0, 3), slopes=(0.5, 1))),
    "two Poisson regressions": (
        mt.PoissonMixtureRegression(),
        Model("poisson", (0.7, 2.2), slopes=(0.3, -0.2)),
    ),
    "two latent classes": (
        mt.LatentClassMixture(),
        Model("answers", (0.25, 0.75), 300, width=6, trials=1),
    ),
}


def _scored(labels: Any, classes: Any, count: int) -> str:
    return f"{count} ({adjusted_rand_score(classes, labels):.2f})"


def _peer(real: RealTable) -> str:
    """Return the choice by BIC of mclust, of flexmix for regressions, or of StepMix for answers."""
    X, classes = real.data["X"], np.asarray(real.classes)
    if isinstance(real.model, mt.LatentClassMixture):
        if real.model.continuous_features:
            return ""
        codes = X.apply(lambda column: column.astype("category").cat.codes).replace(-1, np.nan)
        model, codes = stepmix(codes.to_numpy(float), "categorical"), codes.to_numpy(float)
        with contextlib.redirect_stdout(io.StringIO()):
            fits = [model(order).fit(codes) for order in range(1, MOST_COMPONENTS + 1)]
        labels = min(fits, key=lambda fit: fit.bic(codes)).predict(codes)
    elif "y" in real.data:
        search = "stepFlexmix(V1 ~ V3 + V4 | V2, data = d, k = 1:5, nrep = 3, verbose = FALSE)"
        rows = np.column_stack([real.data["y"], real.data["groups"], X])
        labels = r_numbers("flexmix", rows, f'clusters(getModel({search}, "BIC"))')
    else:
        X = np.asarray(X, dtype=float)
        complete = ~np.isnan(X).any(axis=1)
        code = f"Mclust(d, 1:{MOST_COMPONENTS}, verbose = FALSE)$classification"
        labels, classes = r_numbers("mclust", X[complete], code), classes[complete]
    return _scored(labels, classes, len(set(labels)))


def known_classes() -> str:
    rows = []
    for name, load in WITH_CLASSES.items():
        real = load()
        selector = mt.OrderSelector(mt.OrderTest(real.model, random_state=0)).fit(**real.data)
        by_bic = mt.compare_models(
            **real.data, estimators=[real.model], max_components=MOST_COMPONENTS, random_state=0
        ).best_estimator_
        ours, bic = (
            _scored(fit.predict_proba(**real.data).argmax(axis=1), real.classes, count)
            for fit, count in ((selector, selector.n_components_), (by_bic, by_bic.n_components))
        )
        try:
            peer = _peer(real)
        except UnavailableError:
            peer = ""
        size = "{:,} × {}".format(*real.data["X"].shape)
        rule = selector.selected_by_.replace("icl", "ICL")
        known = str(len(set(real.classes)))
        rows.append([f"{name}, {size}", known, ours, rule, bic, peer])
    return table(("table", "classes", "default", "rule", "BIC", "peer's BIC"), rows)


def _chosen_orders(estimator: Any, model: Model, run: int) -> list[int]:
    """Return the default's count, and that of a search that ends at five components."""
    X, y, row_data = model.draw(run)
    test = mt.OrderTest(clone(estimator), check_shape=False, random_state=model.test_seed(run))
    selector = mt.OrderSelector(test).fit(X, y, **row_data)
    # Both searches run the same tests up to five components, so one run gives both counts.
    accepted = selector.results_["order"][selector.results_["pvalue"] > 0.05]
    return [selector.n_components_, min(accepted.min(initial=5), 5)]


def true_mixtures() -> str:
    rows = []
    for name, (estimator, model) in TRUE_MIXTURES.items():
        found = repeat(partial(_chosen_orders, estimator, model), RUNS, "counts", estimator, model)
        error = np.sign(found - len(model.means))
        counts = (error[:, 0] < 0).sum(), (error[:, 0] > 0).sum(), (error[:, 1] != 0).sum()
        rows.append([name, *map(str, counts)])
    return table(("population", "too few", "too many", "wrong with `max_components=5`"), rows)


if __name__ == "__main__":
    print_tables(__doc__, known_classes, true_mixtures)
