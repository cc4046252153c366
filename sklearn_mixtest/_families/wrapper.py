"""The base of options that apply to many families."""

from typing import Any

from .base import Family


class Wrapper(Family):
    """A family that leaves to ``inner`` whatever it does not define itself."""

    def __init__(self, inner: Family) -> None:
        self.inner = inner
        for trait in Family.__annotations__:
            setattr(self, trait, getattr(inner, trait))


def _forward(name: str) -> Any:
    def method(self: Wrapper, *args: Any) -> Any:
        return getattr(self.inner, name)(*args)

    return method


for _name, _member in vars(Family).items():
    if callable(_member) and not _name.startswith("_"):
        setattr(Wrapper, _name, _forward(_name))
