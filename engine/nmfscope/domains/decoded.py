"""`result.parts`: the factors under their labels, and what the kind of data makes of them."""

from typing import Any

from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import kind_of
from nmfscope.domains.tabulating import by_feature, by_sample


class Decoded:
    """Each attribute is worked out when it is asked for, and is the caller's to change. Calling gives the Parts."""

    def __init__(self, parts: Parts[Any]) -> None:
        self._parts = parts

    def __call__(self) -> Parts[Any]:
        return self._parts

    @property
    def names(self) -> list[str]:
        return kind_of(self._parts.data).names(self._parts)

    @property
    def W(self) -> Any:
        """A DataFrame of features x components."""
        return by_feature(self._parts.data, self._parts.W, self.names)

    @property
    def H(self) -> Any:
        """A DataFrame of components x samples."""
        return by_sample(self._parts.data, self._parts.H, self.names)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        kind = kind_of(self._parts.data)
        if name not in kind.decoded:
            raise AttributeError(
                f"The parts of {kind.noun} have no {name!r}. They have: {', '.join(dir(self))}."
            )
        return kind.decoded[name](self._parts)

    def __dir__(self) -> list[str]:
        return ["names", "W", "H", *kind_of(self._parts.data).decoded]

    def __repr__(self) -> str:
        return f"<{self._parts.rank} parts of {self._parts.data.name!r}, with {', '.join(dir(self))}>"
