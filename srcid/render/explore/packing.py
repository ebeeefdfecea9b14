"""Plain data with arrays in it, as compact text that packing.js turns back."""

import base64
import json
import zlib
from typing import Any

import numpy as np

_ALIGNED = 8  # bytes: a typed array must start at a multiple of its element's size


def packed(content: Any) -> str:
    """Base64 of, deflated: the length of some JSON in 8 bytes, that JSON, and its arrays."""
    buffer = bytearray()

    def reference(array: np.ndarray) -> dict[str, Any]:
        start = len(buffer)
        buffer.extend(_padded(array.astype(array.dtype.newbyteorder("<")).tobytes()))
        return {"array": array.dtype.name, "start": start, "size": array.size}

    text = _padded(json.dumps(content, default=reference, separators=(",", ":")).encode())
    whole = len(text).to_bytes(_ALIGNED, "little") + text + buffer
    return base64.b64encode(zlib.compress(whole, 3)).decode()


def _padded(content: bytes) -> bytes:
    return content + b" " * (-len(content) % _ALIGNED)
