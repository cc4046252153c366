"""Finite mixtures for scikit-learn, with tests of their number of components."""

from . import exceptions as exceptions
from ._analyses.outcomes import OutcomeResult, outcome_test
from ._analyses.power import order_power
from ._analyses.predictors import CovariateResult, covariate_test
from ._estimators.binomial import BinomialMixture
from ._estimators.binomial_regression import BinomialMixtureRegression
from ._estimators.cluster_selector import ClusterSelector
from ._estimators.count_regression import (
    NegativeBinomialMixtureRegression,
    PoissonMixtureRegression,
)
from ._estimators.exponential import ExponentialMixture
from ._estimators.latent_class import LatentClassMixture
from ._estimators.negative_binomial import NegativeBinomialMixture
from ._estimators.normal import NormalMixture
from ._estimators.normal_regression import NormalMixtureRegression
from ._estimators.poisson import PoissonMixture
from ._estimators.student import StudentMixture
from ._estimators.table_fit import GoodnessOfFit
from ._order_tests.base import OrderTest
from ._order_tests.bootstrap_lrt import BootstrapLRT
from ._order_tests.c_alpha import CAlphaTest
from ._order_tests.em_test import EMTest
from ._order_tests.equal_variance import equal_variance_test
from ._order_tests.modified_em_test import ModifiedEMTest
from ._order_tests.modified_lrt import ModifiedLRT
from ._order_tests.split_test import SplitTest
from ._order_tests.weighted_homogeneity import WeightedHomogeneityTest
from ._pickling import _blank as _blank
from ._plots.effects import EffectDisplay
from ._plots.gap import GapDisplay
from ._plots.mixture import MixtureDisplay
from ._plots.selection import OrderSelectionDisplay
from ._selection.comparison import ModelComparison, compare_models
from ._selection.screening import mixture_score
from ._selection.selector import OrderSelector

__version__ = "0.3.0"

__all__ = [
    "BinomialMixture",
    "BinomialMixtureRegression",
    "BootstrapLRT",
    "CAlphaTest",
    "ClusterSelector",
    "CovariateResult",
    "EMTest",
    "EffectDisplay",
    "ExponentialMixture",
    "GapDisplay",
    "GoodnessOfFit",
    "LatentClassMixture",
    "MixtureDisplay",
    "ModelComparison",
    "ModifiedEMTest",
    "ModifiedLRT",
    "NegativeBinomialMixture",
    "NegativeBinomialMixtureRegression",
    "NormalMixture",
    "NormalMixtureRegression",
    "OrderSelectionDisplay",
    "OrderSelector",
    "OrderTest",
    "OutcomeResult",
    "PoissonMixture",
    "PoissonMixtureRegression",
    "SplitTest",
    "StudentMixture",
    "WeightedHomogeneityTest",
    "compare_models",
    "covariate_test",
    "equal_variance_test",
    "mixture_score",
    "order_power",
    "outcome_test",
]

# A pickled SelectFdr names its score function by module. inspect finds a function's source anyway.
equal_variance_test.__module__ = mixture_score.__module__ = __name__
