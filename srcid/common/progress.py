"""Progress of long work: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
_LINE_EVERY = 15  # seconds


def track(items: Sequence[Item], description: str) -> Iterator[Item]:
    if len(items) < 2:
        yield from items
    elif sys.stderr.isatty():
        yield from _with_bar(items, description)
    else:
        last = time.monotonic()
        for done, item in enumerate(items):
            if time.monotonic() - last > _LINE_EVERY:
                print(f"{description}: {done / len(items):.0%}", file=sys.stderr, flush=True)
                last = time.monotonic()
            yield item


def _with_bar(items: Sequence[Item], description: str) -> Iterator[Item]:
    bars = _bars()
    task = bars.add_task(description, total=len(items))
    bars.start()
    try:
        for item in items:
            yield item
            bars.advance(task)
    finally:
        bars.remove_task(task)
        if not bars.tasks:
            bars.stop()


@cache
def _bars() -> Any:
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
