"""Which maximum a mixture reports, by its ``shrinkage``."""

from typing import Any

from ..._families.interfaces.variances import Covariances, Variances
from ..._solver.problem import Problem
from ..._solver.runs import Runs, Settings
from ..._solver.spurious import Reported, with_shrinkage, without_spurious_maximum
from .covariance_types import check_shrinkage


def reported_fit(given: Any, problem: Problem, highest: Runs, settings: Settings) -> Reported:
    """Return the fit to report, from the ``given`` shrinkage and the search's highest maximum."""
    shrinkage = check_shrinkage(given)
    free = problem.family.via(Variances).variance == "free" and highest.n_components > 1
    # Starting values ask for the maximum that is nearest to them, whatever it is.
    if not free or problem.start is not None or not highest.converged[0]:
        return Reported(problem, highest)
    if shrinkage is None:
        return without_spurious_maximum(problem, highest, settings)
    # A family with covariance matrices applies its shrinkage during the search itself.
    if shrinkage and not problem.components.has(Covariances):
        return with_shrinkage(problem, highest, shrinkage, settings)
    return Reported(problem, highest)
