"""Check the names that an exercise forbids."""

import sys
from collections.abc import Collection


def unknown_calls(names: Collection[str]) -> list[str]:
    """Those of `names` that are no function, class or method of the package."""
    modules = [module for name, module in sys.modules.copy().items() if name.startswith("gmrfbook")]

    def known(name: str) -> bool:
        owner, _, method = name.partition(".")
        found = [vars(module)[owner] for module in modules if callable(vars(module).get(owner))]
        return any(not method or hasattr(each, method) for each in found)

    return [name for name in names if not known(name)]
