"""Names for the kinds of array that are passed around."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The element types are left open: NumPy's stubs lose them in most operations.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
Records: TypeAlias = NDArray[Any]
