"""The last few answers, so that going back to a fit costs nothing."""

from collections import OrderedDict
from collections.abc import Callable
from threading import Lock
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class Memo(Generic[Value]):
    """Threads that want the same value wait for one of them to compute it. A failure is not kept."""

    def __init__(self, most: int, weight: Callable[[Value], int] = lambda _: 1) -> None:
        self._most, self._weight = most, weight
        self._values: OrderedDict[Any, Value] = OrderedDict()
        self._computing: dict[Any, Lock] = {}
        self._lock = Lock()

    def __contains__(self, key: Any) -> bool:
        return key in self._values

    def get(self, key: Any, compute: Callable[[], Value]) -> Value:
        with self._lock:
            turn = self._computing.setdefault(key, Lock())
        with turn:
            with self._lock:
                if key in self._values:
                    self._values.move_to_end(key)
                    self._computing.pop(key, None)
                    return self._values[key]
            try:
                value = compute()
                self._keep(key, value)
            finally:
                self._computing.pop(key, None)
        return value

    def _keep(self, key: Any, value: Value) -> None:
        with self._lock:
            self._values[key] = value
            # A fit with rows left out is shown with the one that has them all, so two stay whatever they weigh.
            total = sum(map(self._weight, self._values.values()))
            while len(self._values) > 2 and total > self._most:
                total -= self._weight(self._values.popitem(last=False)[1])

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
