"""Find a fence that is not closed, which would otherwise show as some other fault further on."""

import re

_FENCE = re.compile(r" *(`{3,}|:{3,}|\$\$)(.*)")


def check_fences(file: str, source: str) -> None:
    """Raise ValueError, with its line, for a block of code, a directive or a formula left open."""
    opened: list[tuple[int, str]] = []
    for number, line in enumerate(source.split("\n"), 1):
        inner = opened[-1][1] if opened else ""
        if inner == "$$" and "$$" in line:
            opened.pop()
        elif inner == "$$" and not line.strip():
            break
        elif fence := _FENCE.fullmatch(line):
            mark, words = fence[1], fence[2].strip()
            if mark == inner and not words:
                opened.pop()
            elif inner and mark.startswith(inner):
                break
            elif mark[0] == ":" and not (words or inner):
                raise ValueError(f"{file}:{number}: this {mark} closes nothing")
            elif "`" not in inner and "$$" not in words:
                opened.append((number, mark))
    if opened:
        start, mark = opened[-1]
        nesting = ", or give it more colons than a directive inside it" * (":" in mark)
        raise ValueError(f"{file}:{start}: this block is not closed; end it with {mark}{nesting}")
