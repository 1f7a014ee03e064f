"""A thread-safe cachetools cache whose bound is in bytes, and follows ``limits.memory``."""

import threading
from collections.abc import Callable, Hashable
from operator import itemgetter

from cachetools import LRUCache

from .limits import in_force

_MEMORY_DIVISOR = 4  # one cache takes at most a quarter of ``limits.memory``


class Cache[Key: Hashable, Value]:
    def __init__(self, max_bytes: int = 2**27) -> None:
        self._entries: LRUCache[Key, tuple[Value, int]] = LRUCache(max_bytes, itemgetter(1))
        self._lock = threading.Lock()

    @property
    def max_bytes(self) -> float:
        return min(self._entries.maxsize, in_force().memory / _MEMORY_DIVISOR)

    def find(self, key: Key) -> Value | None:
        with self._lock:
            return self._entries.get(key, (None, 0))[0]

    def get(self, key: Key, make: Callable[[], Value], size_of: Callable[[Value], int]) -> Value:
        """Return the cached value, or make it. One larger than ``max_bytes`` is not stored."""
        with self._lock:
            if key in self._entries:
                return self._entries[key][0]
        value = make()
        self.put(key, value, size_of(value))
        return value

    def put(self, key: Key, value: Value, byte_count: int) -> None:
        with self._lock:
            if byte_count <= self.max_bytes:
                self._entries[key] = value, byte_count
            while self._entries.currsize > self.max_bytes:
                self._entries.popitem()

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
