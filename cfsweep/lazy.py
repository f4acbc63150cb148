"""An attribute that is computed when it is first read."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

__all__ = ["lazy"]


class _Lazy:
    """Python 3.11's `cached_property` has one lock for all instances, so threads would solve in turn."""

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        value = instance.__dict__[self._name] = self._compute(instance)
        return value


if TYPE_CHECKING:  # Type checkers know that this one acts as an attribute.
    from functools import cached_property as lazy
else:
    lazy = _Lazy
