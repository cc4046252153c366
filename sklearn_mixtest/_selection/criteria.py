"""The columns of information criteria in a summary."""

import numpy as np

from .._typing import Array

CRITERIA = {
    "order": ("order", "d"),
    "log_likelihood": ("log-likelihood", ".2f"),
    "aic": ("AIC", ".2f"),
    "bic": ("BIC", ".2f"),
    "sabic": ("SABIC", ".2f"),
    "icl": ("ICL", ".2f"),
    "entropy": ("entropy", ".3f"),
    "smallest_weight": ("smallest weight", ".3f"),
    "shrinkage": ("shrinkage", "g"),
}
UNLIKE_SHRINKAGE = "Criteria are not comparable between rows whose shrinkage differs."


def criteria_columns(results: dict[str, Array]) -> dict[str, list[str]]:
    return {
        title: ["-" if np.isnan(value) else f"{value:{form}}" for value in results[name]]
        for name, (title, form) in CRITERIA.items()
        if name in results and (name != "shrinkage" or (results[name] > 0).any())
    }
