"""Turn the book's MyST into the ordinary Markdown that any notebook viewer can show.

Sections, theorems, figures and equations keep the numbers that they have on the site.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import PurePosixPath
from string import ascii_lowercase

from pybtex.database import Entry
from pybtex.richtext import Text

from gmrfbook_tools.exercises.cells import folded
from gmrfbook_tools.exercises.questions import parse_question

_TARGET = re.compile(r"^\(([\w-]+)\)=\n+(?:#+ (.+))?", re.M)
_NUMBERED = re.compile(
    r"^:{3,}\{prf:(?!proof)(?P<kind>\w+)\}.*\n(?::label: (?P<statement>\S+))?"
    r"|^ +figure:\n(?:    .*\n|\n)*?    name: (?P<figure>\S+)"
    r"|\$\$ \((?P<equation>[\w-]+)\)$",
    re.M,
)
_DIRECTIVE = re.compile(r"^(:{3,})\{([\w:-]+)\} *(.*)\n((?::[\w-]+:.*\n)*)((?s:.*?))^\1$", re.M)
_DISPLAY = re.compile(r"\$\$(.+?)\$\$(?: \(([\w-]+)\))?", re.S)
_HEADING = re.compile(r"^(`{3,}).*?^\1$|^(##?) ", re.M | re.S)  # or a fence, to pass over
_ROLE = re.compile(r"\{([a-z:]+)\}`([^`]+)`")


@dataclass(frozen=True)
class Target:
    """What a label points to: its page, and what a reference to it reads."""

    page: str
    text: str


def find_targets(pages: Mapping[str, tuple[int | None, str]]) -> dict[str, Target]:
    """Every label of the book, given each page's chapter number and source in reading order."""
    targets = {}
    counts: Counter[tuple[int | None, str]] = Counter()
    for page, (chapter, source) in pages.items():
        for label, heading in _TARGET.findall(source):
            targets[label] = Target(page, heading)
        for match in _NUMBERED.finditer(source):
            label = match["statement"] or match["figure"] or match["equation"]
            if not label:
                raise ValueError(f"{page}.md: give {match[0].strip()!r} a :label: on its next line")
            kind = (match["kind"] or "").title() or ("Fig." if match["figure"] else "")
            counts[chapter, kind] += 1
            number = f"{chapter}.{counts[chapter, kind]}" if chapter else counts[chapter, kind]
            targets[label] = Target(page, f"{kind} {number}" if kind else f"({number})")
    return targets


def number_sections(source: str, chapter: int) -> str:
    """A chapter's source with the site's numbers in its title and its sections' headings."""
    sections = count(1)

    def numbered(match: re.Match[str]) -> str:
        if match[2] == "##":
            return f"## {chapter}.{next(sections)}. "
        return f"# {chapter}. " if match[2] else match[0]

    return _HEADING.sub(numbered, source)


class Converter:
    """Converts the Markdown of one page, and remembers what it cited.

    References to the pages in `linked` become links to their notebooks.
    """

    def __init__(
        self,
        page: str,
        targets: Mapping[str, Target],
        entries: Mapping[str, Entry],
        linked: set[str],
    ) -> None:
        self._page, self._targets, self._linked = page, targets, linked - {page}
        self._entries = entries
        self._cited: set[str] = set()

    def markdown(self, text: str) -> str:
        """`text` without MyST's directives, roles and labels."""
        text = _TARGET.sub(lambda match: match[0].partition("=")[2].lstrip("\n"), text)
        text = self._directives(_DISPLAY.sub(self._display, text))
        if unknown := re.search(r"^\s*(```|:::)+\{.*", text, re.M):
            raise ValueError(f"{self._page}.md: {unknown[0].strip()} has no plain Markdown form")
        return _ROLE.sub(self._role, text).strip()

    def caption(self, label: str, text: str) -> str:
        """A figure's caption under its number."""
        return f"**{self._target(label).text}** {self.markdown(text)}"

    def references(self) -> Iterator[str]:
        """One list item for each work cited so far."""
        for entry in sorted((self._entries[key] for key in sorted(self._cited)), key=_authors):
            fields = {name: str(Text.from_latex(text)) for name, text in entry.fields.items()}
            where = [fields.get(name) for name in ("journal", "booktitle", "publisher", "note")]
            names = ", ".join(_surnames(entry))
            parts = [f"{names} ({fields['year']})", f"*{fields['title']}*", *filter(None, where)]
            yield f"- {'. '.join(parts)}."

    def _target(self, label: str) -> Target:
        if exercise := re.fullmatch(r"exercise-(\d+)-(\d+)", label):
            return Target(self._page, f"Exercise {exercise[1]}.{exercise[2]}")
        if label not in self._targets:
            raise ValueError(f"{self._page}.md refers to {label!r}, which no page defines")
        return self._targets[label]

    def _display(self, match: re.Match[str]) -> str:
        # One line, because Jupyter would take a block quote's marks for part of the formula.
        tag = rf" \tag{{{self._target(match[2]).text.strip('()')}}}" if match[2] else ""
        return f"$${' '.join(match[1].split())}{tag}$$"

    def _directives(self, text: str) -> str:
        return _DIRECTIVE.sub(self._directive, text)

    def _directive(self, match: re.Match[str]) -> str:
        _, name, title, options, body = match.groups()
        body = self._directives(body).strip()
        if name == "prf:proof":
            return f"**Proof.** {body}{chr(10) * 2 if body.endswith('$$') else ' '}∎"
        if name == "question":
            prompt, answers = parse_question(body)
            # A summary is HTML, so the answers stay outside, where their formulas are typeset.
            parts = [
                f"**({letter})** {text}\n\n{folded(f'Is it ({letter})?', explanation)}"
                for letter, (text, _, explanation) in zip(ascii_lowercase, answers, strict=False)
            ]
            return "\n\n".join([f"**Quick question {title}.** {prompt}", *parts])
        if name.startswith("prf:"):
            number = self._target(options.split()[1]).text
            title = f"{number} ({title})" if title else number
        elif name in ("note", "tip", "warning"):
            title, body = name.title(), f"{title}\n{body}".strip()
        elif name != "admonition":
            return match[0]
        if "dropdown" in options:
            return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"
        return "\n".join(f"> {line}".rstrip() for line in f"**{title}**\n\n{body}".splitlines())

    def _role(self, match: re.Match[str]) -> str:
        role, content = match[1], " ".join(match[2].split())
        if role in ("cite:t", "cite:p"):
            keys = [key.strip() for key in content.split(",")]
            for key in keys:
                if key not in self._entries:
                    raise ValueError(f"{self._page}.md cites {key!r}, which references.bib lacks")
            self._cited.update(keys)
            works = [(_authors(self._entries[k]), self._entries[k].fields["year"]) for k in keys]
            if role == "cite:t":
                return "; ".join(f"{who} ({year})" for who, year in works)
            return f"({'; '.join(f'{who}, {year}' for who, year in works)})"
        if role not in ("ref", "numref", "eq", "prf:ref"):
            raise ValueError(f"{self._page}.md: the role {match[0]} has no plain Markdown form")
        text, _, label = content.removesuffix(">").rpartition("<")
        target = self._target(label)
        text = text.strip() or target.text
        if target.page in self._linked:
            return f"[{text}]({PurePosixPath(target.page).name}.ipynb)"
        return text


def _surnames(entry: Entry) -> list[str]:
    people = entry.persons["author"]
    return [str(Text.from_latex(" ".join(who.prelast_names + who.last_names))) for who in people]


def _authors(entry: Entry) -> str:
    names = _surnames(entry)
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} et al."
