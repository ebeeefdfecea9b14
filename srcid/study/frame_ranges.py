"""The keys `frames` and `noise.baseline`: a range of frames, as "A:B" or [A, B]."""

from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from srcid.common.settings import refused


def _as_text(given: Any) -> Any:
    """Only the data can tell where a text with several colons is split."""
    if isinstance(given, str) and ":" in given:
        return given
    if isinstance(given, list) and len(given) == 2 and all(map(_is_end, given)):
        return ["" if end is None else str(end) for end in given]
    cure = "Give the first frame and the last as A:B, such as 0:0.3. For one frame, give A:A."
    raise ValueError(refused(given, cure))


def _is_end(end: Any) -> bool:
    return isinstance(end, str | int | float | date | None) and not isinstance(end, bool)


_Ends = Annotated[list[str | float | None], Field(min_length=2, max_length=2)]
FrameRange = Annotated[
    str | list[str], BeforeValidator(_as_text, json_schema_input_type=str | _Ends)
]
