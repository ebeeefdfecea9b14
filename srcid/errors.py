"""The errors that users are meant to see, and help with wording them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class RunError(RuntimeError):
    """The input is sound, but the work cannot be done here and now. The message says why."""


def cause_of(error: BaseException) -> str:
    """In one line. A full disk may show itself only behind an error in closing the file."""
    link: BaseException | None = error
    while link is not None:
        if "No space left on device" in str(link) or "Disk quota exceeded" in str(link):
            return (
                "the disk is full (No space left on device). Free some, and run the same command."
            )
        link = link.__context__
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return f"out of memory. {text}"
    return text if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {text}"


def exit_status(error: BaseException) -> int:
    return 2 if isinstance(error, InputError) else 1


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def listed(names: Iterable[object], most: int = 8, total: int | None = None) -> str:
    """Join names with commas, cutting a long list short. With `total`, they are just its first."""
    texts = [str(name) for name in names]
    more = (total or len(texts)) - len(texts[:most])
    rest = f" and {more} more" if more else ""
    return ", ".join(texts[:most]) + rest


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"Choose from: {listed(by_lower.values(), 16)}."
