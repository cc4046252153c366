"""Finite mixtures for scikit-learn, with tests of their number of components."""

from . import exceptions as exceptions
from ._analyses.outcomes import OutcomeResult, outcome_test
from ._analyses.power import order_power
from ._analyses.predictors import CovariateResult, covariate_test
from ._clusters.selector import ClusterSelector
from ._mixtures.beta_binomial import BetaBinomialMixture
from ._mixtures.binomial import BinomialMixture
from ._mixtures.binomial_regression import BinomialMixtureRegression
from ._mixtures.count_regression import (
    NegativeBinomialMixtureRegression,
    PoissonMixtureRegression,
)
from ._mixtures.exponential import ExponentialMixture
from ._mixtures.latent_class.estimator import LatentClassMixture
from ._mixtures.latent_class.goodness_of_fit import GoodnessOfFit
from ._mixtures.negative_binomial import NegativeBinomialMixture
from ._mixtures.normal import NormalMixture
from ._mixtures.normal_regression import NormalMixtureRegression
from ._mixtures.poisson import PoissonMixture
from ._mixtures.student import StudentMixture
from ._mixtures.weibull import WeibullMixture
from ._order_tests.bootstrap_lrt.estimator import BootstrapLRT
from ._order_tests.c_alpha_test import CAlphaTest
from ._order_tests.em_test.estimator import EMTest
from ._order_tests.equal_variance_test import equal_variance_test
from ._order_tests.modified_em_test.estimator import ModifiedEMTest
from ._order_tests.modified_lrt.estimator import ModifiedLRT
from ._order_tests.order_test import OrderTest
from ._order_tests.selector import OrderSelector
from ._order_tests.split_test.estimator import SplitTest
from ._order_tests.weighted_homogeneity_test import WeightedHomogeneityTest
from ._pickling import _blank as _blank
from ._plots.effects import EffectDisplay
from ._plots.gap import GapDisplay
from ._plots.mixture import MixtureDisplay
from ._plots.selection import OrderSelectionDisplay
from ._screening.mixture_score import mixture_score
from ._selection.comparison import ModelComparison, compare_models

__version__ = "0.5.0"

__all__ = [
    "BetaBinomialMixture",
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
    "WeibullMixture",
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
