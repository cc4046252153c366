"""Data as they were recorded: censored, heaped, or rounded down."""

from dataclasses import replace
from math import inf

from sklearn_mixtest import OrderTest

from ..cells import Cell, estimator_for, levels, normal
from ..models import Model

ONE, TWO, LINE = normal((0,)), normal((0, 3.5)), normal((0,), slopes=(1,))
# 5% and then 30% are censored.
CENSORED = [
    *(replace(ONE, limits=(limit, inf)) for limit in (-1.645, -0.524)),
    *(replace(TWO, limits=(limit, inf)) for limit in (-1.282, 0.253)),
    *(replace(LINE, limits=(-inf, limit)) for limit in (2.326, 0.742)),
    *(normal((0, 3.5), slopes=(1, 1), limits=(-inf, limit)) for limit in (5.31, 3.16)),
    normal((82,), (12,), n=400, step=1, limits=(-inf, 100)),
]
HEAPED = [
    replace(ONE, n=400, step=0.1, heaps=(1, 0.25)),
    normal((50,), (10,), n=400, step=1, heaps=(5, 0.4)),
    normal((30, 65), (10, 10), n=400, step=1, heaps=(5, 0.4)),
    replace(ONE, n=400, heaps=(1, 0.97)),
]
DAYS = [
    Model("exponential", means, 500, step=1, down=True) for means in ((8,), (2,), (40,), (4, 30))
]
GROUPS = [
    *(normal((0, 2.5), limits=(limit, inf)) for limit in (-1.28, 0.23)),
    normal((40, 65), (10, 10), n=200, step=1, heaps=(5, 0.4)),
    *(Model("exponential", (5, 12), 500, step=1, down=down) for down in (True, False)),
]

CELLS = [
    *levels("Censored data", OrderTest, CENSORED),
    *levels("Heaped data", OrderTest, HEAPED),
    *levels("Waiting times rounded down", OrderTest, DAYS),
    *(Cell("Recorded data", OrderTest(estimator_for(m, 1)), m, runs=400) for m in GROUPS),
]
SELECTIONS: list = []
