"""What the displays share."""

from typing import Any

from sklearn.pipeline import Pipeline


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install it: pip install matplotlib") from error
    return plt


def last_step(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Return a pipeline's last step, and X as that step sees it."""
    if not isinstance(estimator, Pipeline):
        return estimator, X
    return estimator[-1], estimator[:-1].transform(X) if len(estimator) > 1 and X is not None else X
