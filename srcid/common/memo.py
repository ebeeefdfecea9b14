"""Caches of large things, which can all be emptied once a step of the work is over."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
_caches: list[Any] = []


def remembered(most: int) -> Callable[[Function], Function]:
    """Keep the results of the last `most` calls. The arguments must tell a changed file apart."""

    def decorate(function: Function) -> Function:
        @lru_cache(most)
        def cached(*arguments: Any) -> Any:
            if most == 1:  # free the old result before the new one takes its own memory
                cached.cache_clear()
            return function(*arguments)

        _caches.append(cached)
        return cast(Function, cached)

    return decorate


def forget() -> None:
    for each in _caches:
        each.cache_clear()
