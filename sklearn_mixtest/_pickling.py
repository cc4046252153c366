"""The stored format: pickles name the package alone, and older ones are brought up to date."""

import inspect
import sys
from typing import Any

from ._docs import fill_docstrings

PACKAGE = __name__.partition(".")[0]


def _blank(name: str) -> Any:
    """Return an empty instance of a public class. Pickles call this, so it must stay."""
    return object.__new__(getattr(sys.modules[PACKAGE], name))


_blank.__module__ = PACKAGE


class Stored:
    """The base of the public classes, whose pickles still open after modules have moved.

    A parameter that a pickle lacks gets its default. A fitted attribute that it lacks comes
    from `_added_attributes`. Subclasses also get their shared docstring text filled in.
    """

    def __init_subclass__(cls, **kwargs: Any) -> None:
        fill_docstrings(cls)
        super().__init_subclass__(**kwargs)

    def __reduce_ex__(self, protocol: Any) -> Any:
        name = type(self).__name__
        if getattr(sys.modules[PACKAGE], name, None) is not type(self):
            return super().__reduce_ex__(protocol)  # a user's subclass is pickled as usual
        return _blank, (name,), dict(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        parameters = inspect.signature(type(self).__init__).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        vars(self).update(defaults | state)
        if any(name.endswith("_") for name in state):
            for name, value in self._added_attributes().items():
                vars(self).setdefault(name, value)

    def _added_attributes(self) -> dict[str, Any]:
        """Return what fits of an earlier release lack, with the values that hold for them."""
        return {}
