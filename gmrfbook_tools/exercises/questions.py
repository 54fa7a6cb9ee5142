"""Quick questions: a prompt and a few answers, each with its explanation."""

import re
import textwrap
from typing import NamedTuple

_OPTION = re.compile(r"^- ", re.M)


class Option(NamedTuple):
    """One answer, in Markdown. The explanation opens with the verdict."""

    text: str
    right: bool
    explanation: str


def parse_question(body: str) -> tuple[str, list[Option]]:
    """The prompt and the options in the body of a ``{question}`` directive."""
    prompt, *items = _OPTION.split(body)
    options = []
    for item in items:
        text, _, why = textwrap.dedent(f"  {item}").partition("\n\n")
        text, right = " ".join(text.split()), text.startswith("✓ ")
        if not why.strip():
            raise ValueError(f"the answer {text!r} has no explanation; add one after a blank line")
        verdict = "**Right.**" if right else "**Not so.**"
        options.append(Option(text.removeprefix("✓ "), right, f"{verdict} {why.strip()}"))
    if len(options) < 2 or sum(option.right for option in options) != 1:
        raise ValueError(
            f"the question {prompt.strip()[:40]!r} needs two or more answers, and ✓ before just one"
        )
    return prompt.strip(), options
