"""How results are handed back: arrays that cannot be edited, and plain floats for scalars."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gmrfbook.arguments import Floats

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Return a view of ``array`` that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def plain(values: Any) -> float | Floats:
    """Return an array as it is, and a NumPy scalar as a Python float."""
    return values if np.ndim(values) else float(values)


class ReadOnlyArrays:
    """Base of frozen dataclasses whose cached results an edit to an array would leave stale."""

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Set attributes. Pickling and copying call this too, and would make arrays writeable."""
        for name, value in state.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value
