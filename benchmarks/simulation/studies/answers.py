"""Latent classes: binary and five-level items, sparse tables, missing values and mixed columns."""

from sklearn_mixtest import LatentClassMixture, OrderTest

from ..cells import Cell, first
from ..models import Model

FOUR = 0.25, 0.75, 0.75, 0.25
TABLES = [
    Model("answers", FOUR, 500, width=7, trials=1),
    Model("answers", (0.35, 0.65, 0.65, 0.35), 200, width=6, trials=4),  # 15,625 cells
    Model("answers", FOUR, 300, width=8, trials=1, missing=0.2),
    Model("answers", FOUR, 300, width=7, trials=1, measured=2),
]
CELLS = [
    Cell(
        "Latent classes",
        OrderTest(LatentClassMixture(order, continuous_features=list(range(model.measured)))),
        first(model, order + more),
        runs=runs,
    )
    for more, runs in ((0, 400), (1, 50))
    for model in TABLES
    for order in (1, 2, 3)
]
SELECTIONS: list = []
