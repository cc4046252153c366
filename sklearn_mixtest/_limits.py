"""Limits on the work, and requests that the data or the machine cannot meet."""

# Larger requests are refused at once, as an error is better than exhausting a laptop's memory.
MOST_BYTES = 4 * 2**30
# The time of a fit grows with the square of its order or faster, and a test makes many fits.
MOST_COMPONENTS, MOST_NULL_COMPONENTS = 1000, 200
# The work on a full covariance matrix grows with the cube of the columns, so more are refused.
MOST_CORRELATED_COLUMNS = 200
# Past these sizes, a factor model's fit would take many minutes.
MOST_FACTOR_COLUMNS, MOST_FACTORS = 10_000, 50
# Starts are ranked, and rough choices made, on about so many rows. More would seldom change them.
SUBSAMPLE_ROWS = 2000
# Work that would need many copies of the data is done in blocks of about so many numbers.
_BLOCK_VALUES = 1_000_000


class OrderLimitError(ValueError):
    """The data cannot support so many components."""


class TooFewValuesError(OrderLimitError):
    """The observed values set the limit on the order, and not the model or the design."""


class PointMassError(OrderLimitError):
    """A component of the fit is a point mass, so more components would not be groups."""


class NotConvergedError(ValueError):
    """A fit that a test needs did not converge, so there is no p-value."""


def check_memory(n_bytes: float, remedy: str) -> None:
    """Refuse work that needs too much memory. ``remedy`` tells the user what to do instead."""
    if n_bytes > MOST_BYTES:
        raise ValueError(
            f"This would need about {n_bytes / 2**30:,.0f} GiB of working memory, past the limit "
            f"of {MOST_BYTES // 2**30} GiB. {remedy}"
        )


def blocks(count: int, n_values: float) -> list[slice]:
    """Divide so many items, of ``n_values`` numbers each, into blocks that bound the memory."""
    size = max(int(_BLOCK_VALUES / n_values), 1)
    return [slice(start, start + size) for start in range(0, count, size)]
