"""Notice when an answer hands its work to the package or a library, or builds too large a matrix.

The guard watches which code runs, so no alias, import path or wrapper hides a call from it.
It is there to keep an exercise honest, and is no defence against code written to defeat it.
"""

import sys
import threading
import tracemalloc
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np


def guarded(function: Callable, barred: Callable[[list[str]], bool], used: list[str]) -> Callable:
    """Wrap `function`, so that its first barred call into the package is added to `used`.

    `barred` gets the names by which a call may be listed, such as a method's and its class's.
    """

    def call(*args: Any, **kwargs: Any) -> Any:
        top = sys._getframe()

        def trace(frame: FrameType, event: str, arg: Any) -> None:
            if not used and _in_package(frame) and _called_by_answer(frame, top):
                names = _names(frame)
                if "<module>" not in names and barred(names):
                    used.append(names[0])

        # Copies, so that an answer which works in place cannot change the check's own arrays.
        args = tuple(arg.copy() if isinstance(arg, np.ndarray) else arg for arg in args)
        before = sys.gettrace(), threading.gettrace()
        sys.settrace(trace)
        threading.settrace(trace)
        try:
            return function(*args, **kwargs)
        finally:
            sys.settrace(before[0])
            threading.settrace(before[1])

    return call


def calls_made(function: Callable, *args: Any) -> list[str]:
    """The ``module.name`` of every Python function that a call runs, at any depth."""
    names = []

    def profile(frame: FrameType, event: str, arg: Any) -> None:
        if event == "call":
            names.append(f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}")

    before = sys.getprofile()
    sys.setprofile(profile)
    try:
        function(*args)
    finally:
        sys.setprofile(before)
    return names


def peak_bytes(function: Callable, *args: Any) -> int:
    """The most memory that a call holds at once, in Python's objects and NumPy's arrays."""
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    tracemalloc.reset_peak()
    before = tracemalloc.get_traced_memory()[0]
    try:
        function(*args)
        return tracemalloc.get_traced_memory()[1] - before
    finally:
        if not was_tracing:
            tracemalloc.stop()


def _in_package(frame: FrameType) -> bool:
    """Whether `frame` is the package's, apart from the guard's own."""
    module = str(frame.f_globals.get("__name__"))
    return module.startswith("gmrfbook.") and module != __name__


def _called_by_answer(frame: FrameType, top: FrameType) -> bool:
    """Whether the call is the reader's own. What an allowed function calls is allowed too."""
    caller = frame.f_back
    while caller is not None and caller is not top:
        if _in_package(caller):
            return False
        if caller.f_globals.get("__name__", "__main__") == "__main__":
            break
        caller = caller.f_back
    return True


def _names(frame: FrameType) -> list[str]:
    """The names by which a header may refer to this call, the most exact first."""
    code = frame.f_code
    first = code.co_varnames[0] if code.co_argcount else None
    if first in ("self", "cls") and first in frame.f_locals:
        owner = frame.f_locals[first]
        name = (owner if isinstance(owner, type) else type(owner)).__name__
        return [f"{name}.{code.co_name}", name, code.co_qualname]
    return [code.co_qualname, code.co_qualname.split(".")[0]]
