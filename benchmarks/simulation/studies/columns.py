"""Several normal columns."""

from dataclasses import replace
from itertools import product

from sklearn_mixtest import BootstrapLRT, NormalMixture, SplitTest

from ..cells import Cell, SelectionCell, levels, normal

ALTERNATIVES = [
    replace(model, n=n, width=width)
    for model in [
        normal((0, 3), layout="axis"),
        normal((0, 2.6), weights=(0.8, 0.2), layout="axis"),
        normal((0, 3.3), weights=(0.95, 0.05), layout="axis"),
        normal((0, 1.2), (1, 1.5), (0.7, 0.3), layout="axis"),
        normal((0, 0), (1.9, 1.9), layout="crossed"),
    ]
    for n, width in ((200, 4), (300, 8))
]
OVERLAPPING = [
    normal((0, 3, 6), n=300, width=4, layout="axis"),
    normal((0, 3, 3), n=300, width=4, layout="corners"),
]
NULLS = [
    normal((0, 6, 6)[:order], n=n, width=width, layout="corners")
    for order, width in product((1, 2, 3), (2, 5, 10, 20))
    for n in (5 * width, 200)
]
UNEVEN = [
    normal(
        (0, 4, 5)[:order],
        (1, 0.6, 1.4)[:order],
        weights,
        width=width,
        layout="corners",
        correlated=True,
        step=step,
    )
    for order, weights in ((1, None), (2, (0.75, 0.25)), (3, (0.5, 0.3, 0.2)))
    for width, step in ((2, 0.5), (5, None), (5, 0.5), (10, 0.1))
]
CLOSE = [normal((0, 3), width=width, layout="axis") for width in (2, 5)] + ALTERNATIVES[1:4:2]
EACH_TYPE = [normal((0, 4)[:order], n=150, width=5, layout="axis") for order in (1, 2)]

CELLS = [
    *(
        Cell("Several columns", test(NormalMixture(len(model.means) - 1)), model, runs=400)
        for model in [replace(m, correlated=True) for m in ALTERNATIVES[:2]] + OVERLAPPING
        for test in (SplitTest, BootstrapLRT)
    ),
    *levels("Several columns", SplitTest, NULLS + CLOSE),
    *levels("Correlated, unequal and rounded columns", SplitTest, UNEVEN),
    *(
        cell
        for kind in ("tied", "diag", "spherical")
        for cell in levels("Covariance types", SplitTest, EACH_TYPE, covariance_type=kind)
    ),
    *levels("Several columns", BootstrapLRT, [NULLS[i] for i in (1, 3, 4, 9, 11, 13, 19)]),
]

SELECTIONS = [
    SelectionCell(SplitTest, model, runs=300)
    for model in [NULLS[3], *ALTERNATIVES[:3], NULLS[13], OVERLAPPING[1]]
]
