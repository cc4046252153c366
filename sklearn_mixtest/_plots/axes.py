"""What the displays share."""

from collections.abc import Sequence
from typing import Any

# What fits along an axis of the usual width: upright letters, slanted labels, and vertical ones.
_LETTERS_ALONG_AXIS, _MOST_SLANTED_LABELS, _MOST_LABELS = 45, 20, 100


def new_axes(**grid: Any) -> Any:
    """Return the axes of a new figure. ``grid`` goes to ``plt.subplots``."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install it: pip install matplotlib") from error
    return plt.subplots(layout="constrained", **grid)[1]


def label_places(ax: Any, places: Any, labels: Sequence[str]) -> None:
    """Label the horizontal axis, turning the labels as far as their number requires."""
    style: dict[str, Any] = {}
    if len(labels) > _MOST_SLANTED_LABELS:
        style = {"rotation": 90, "fontsize": "x-small"}
    elif len(labels) * max(map(len, labels)) > _LETTERS_ALONG_AXIS:
        style = {"rotation": 40, "ha": "right"}
    step = -(-len(labels) // _MOST_LABELS)
    ax.set_xticks(places[::step], labels[::step], **style)
