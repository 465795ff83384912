"""A store for results that are too large to keep them all."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """The few values that were used last. Unlike `lru_cache`, it is freed with its owner."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.kept: dict[Hashable, Value] = {}

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """The value of a key. Room for a new one is made first, to keep the peak of memory low."""
        if key not in self.kept:
            while len(self.kept) >= self._most:
                del self.kept[next(iter(self.kept))]
        self.kept[key] = value = self.kept.pop(key) if key in self.kept else make()
        return value
