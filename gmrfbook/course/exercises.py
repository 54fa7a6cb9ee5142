"""An exercise, and the format of its file, which ``docs/exercises.md`` describes."""

import ast
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from gmrfbook.course.parameters import as_code, draw
from gmrfbook.sources import BOOK_EXERCISES

Cell = tuple[str, str]
"""``("markdown" | "code", source)``."""

_HEADER = {"title": str, "topic": str, "level": int, "minutes": int, "kind": str, "points": int}
_CODE_SECTIONS = ("Parameters", "Setup", "Starter", "Checks", "Shortcut")


@dataclass(frozen=True)
class Exercise:
    """One exercise: the source of its place in the book, its notebook cells and its marking.

    `forbid` lists the calls that would do its task. It is ``None`` for a file written to the first
    release's rule, under which every call into the package is forbidden but those in `allow`.
    """

    id: str
    title: str
    topic: str
    level: int
    minutes: int
    kind: str
    points: int
    statement: str
    hint: str
    solution: tuple[Cell, ...]
    rubric: tuple[tuple[float, str], ...] = ()
    forbid: tuple[str, ...] | None = ()
    allow: tuple[str, ...] = ()
    parameters: str = ""
    setup: str = ""
    starter: str = ""
    checks: tuple[str, ...] = ()
    wrong: tuple[tuple[str, str], ...] = ()
    shortcut: str = ""

    @property
    def solution_code(self) -> str:
        """The solution's code, to be run after ``given``."""
        return _code(self.solution)

    @property
    def answers(self) -> tuple[str, ...]:
        """The names the starter asks for: its functions, and whatever it sets to ``...``."""
        names = []
        for node in ast.parse(self.starter).body:
            if isinstance(node, ast.FunctionDef):
                names.append(node.name)
            elif isinstance(node, ast.Assign) and ast.unparse(node.value) == "...":
                names += [ast.unparse(target) for target in node.targets]
        return tuple(names)

    def draw(self, seed: int | None = None) -> dict[str, Any]:
        """The parameters: the book's for ``None``, and never the book's for any other seed."""
        printed = draw(self.id, self.parameters)
        if seed is None or not printed:
            return printed
        for attempt in range(1, 100):
            if (values := draw(self.id, self.parameters, attempt, seed)) != printed:
                return values
        raise ValueError(f"exercise {self.id}: the parameters never change; draw them from rng")

    def given(self, seed: int | None = None) -> str:
        """The code a reader is given: the parameters as plain numbers, then the setup."""
        return "\n\n".join(filter(None, [as_code(self.draw(seed)), self.setup]))

    def scheme(self, seed: int | None = None) -> dict[str, Any]:
        """The keywords of ``checking.run_checks``, as plain values."""
        rule, calls = ("allow", self.allow) if self.forbid is None else ("forbid", self.forbid)
        answers, checks = list(self.answers), list(self.checks)
        return {"given": self.given(seed), "answers": answers, rule: list(calls), "checks": checks}


def schemes_named(name: str) -> dict[str, Any]:
    """The entry that ``checking.SCHEMES`` would have for this number or file, if there is one."""
    path = next(filter(Path.is_file, [BOOK_EXERCISES / f"{name}.md", Path(name)]), None)
    if path is None:
        return {}
    with reading(path) as text:
        exercise = parse_exercise(path.stem, text)
    return {name: exercise.scheme() if exercise.kind == "code" else None}


@contextmanager
def reading(path: Path) -> Iterator[str]:
    """The text of an exercise's file. A fault found in it becomes an error that names the file."""
    try:
        yield path.read_text(encoding="utf-8-sig")
    except (ValueError, SyntaxError, yaml.YAMLError) as error:
        raise ValueError(f"{path}: {' '.join(str(error).split())}") from None


def parse_exercise(name: str, text: str) -> Exercise:
    """The exercise with this id, from the text of its file."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,39}", name):
        raise ValueError("name the file with up to 40 plain letters, digits, dots and hyphens")
    match = re.match(r"---\n(.*?)\n---\n(.*)", text, re.DOTALL)
    if not match:
        raise ValueError("the file must open with a header between two lines of ---")
    sections = _sections(match[2])
    header = _header(match[1], has_shortcut="Shortcut" in sections)
    is_code = header["kind"] == "code"
    wrong = [title for title in sections if title.startswith("Wrong")]
    known = ["", "Hint", "Parameters", "Solution"]
    known += [*_CODE_SECTIONS, *wrong] if is_code else ["Rubric"]
    for title in sections:
        if title not in known:
            raise ValueError(f"'## {title}' is not a section of a {header['kind']} exercise")
    for title in ["", "Solution", *(["Starter", "Checks"] if is_code else [])]:
        if not sections.get(title):
            raise ValueError(f"add the section '## {title}'" if title else "add a statement")
    cells = {title: _cells(body) for title, body in sections.items()}
    code = {title: _code(cells.get(title, ())) for title in ("Solution", *_CODE_SECTIONS)}
    for title, source in code.items():
        ast.parse(source, f"section {title}")
    exercise = Exercise(
        id=name,
        **header,
        statement=sections[""],
        hint=sections.get("Hint", ""),
        solution=cells["Solution"],
        rubric=_rubric(sections["Rubric"], header["points"]) if "Rubric" in sections else (),
        parameters=code["Parameters"],
        setup=code["Setup"],
        starter=code["Starter"],
        checks=tuple(source for kind, source in cells.get("Checks", ()) if kind == "code"),
        wrong=tuple((title, _variant(code["Solution"], sections[title])) for title in wrong),
        shortcut=_variant(code["Solution"], sections["Shortcut"]) if "Shortcut" in cells else "",
    )
    if is_code and not (exercise.answers and exercise.checks and exercise.solution_code):
        raise ValueError(
            "Starter, Solution and Checks each need a python block, and the starter must "
            "define a function or set a name to ..."
        )
    return exercise


def _header(text: str, *, has_shortcut: bool) -> dict[str, Any]:
    header = yaml.safe_load(text)
    if not isinstance(header, dict):
        raise ValueError(f"the header must give {', '.join(_HEADER)}")
    calls = {key: _calls(key, header.pop(key)) for key in ("forbid", "allow") if key in header}
    if len(calls) == 2:
        raise ValueError("the header has both forbid and allow; keep forbid")
    for key in header.keys() - _HEADER.keys():
        raise ValueError(f"the header has {key!r}; its keys are {', '.join(_HEADER)} and forbid")
    for key, kind in _HEADER.items():
        value = header.get(key)
        if type(value) is not kind or (isinstance(value, int) and value < 1):
            wanted = "some text" if kind is str else "a whole number above 0"
            raise ValueError(f"{key} is {value!r} in the header; give {wanted}")
    if header["level"] > 3:
        raise ValueError(f"level is {header['level']}; give 1, 2 or 3")
    if header["kind"] not in ("paper", "code", "open"):
        raise ValueError(f"kind is {header['kind']!r}; choose paper, code or open")
    if "all" in calls.get("allow", ()):
        return header
    if "forbid" not in calls and (calls or has_shortcut):
        return header | calls | {"forbid": None}
    return header | calls


def _calls(key: str, value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list) else [] if value is None else [value]
    for name in names:
        if not isinstance(name, str) or not re.fullmatch(r"\w+(\.\w+)?", name):
            raise ValueError(f"{key} has {name!r}; give names such as edge_limit or SFCAR.kl_rate")
    return tuple(names)


def _rubric(section: str, points: int) -> tuple[tuple[float, str], ...]:
    """The points and the Markdown of each item, which may run over several lines."""
    rubric = []
    for item in re.split(r"\n(?=- )", section):
        match = re.fullmatch(r"- (\d+(?:\.\d+)?): +(\S.*)\n?((?s:.*))", item)
        if not match or not float(match[1]) or float(match[1]) % 0.5:
            raise ValueError(
                f"the rubric has {item[:40]!r}; write '- 1: What earns this mark.', "
                "in whole or half points"
            )
        rubric.append((float(match[1]), f"{match[2]}\n{textwrap.dedent(match[3])}".strip()))
    if (total := sum(share for share, _ in rubric)) != points:
        raise ValueError(f"the rubric's points add up to {total:g}, and the header gives {points}")
    return tuple(rubric)


def _sections(body: str) -> dict[str, str]:
    """Split at second-level headings outside code blocks. The statement has the title ``""``."""
    lines: list[str] = []
    sections = {"": lines}
    fenced = False
    for line in body.splitlines():
        fenced ^= line.startswith("```")
        if fenced or not line.startswith("## "):
            lines.append(line)
        elif (title := line[3:].strip()) in sections:
            raise ValueError(f"'## {title}' appears twice; give each section its own title")
        else:
            lines = sections[title] = []
    if fenced:
        raise ValueError("a code block is never closed; end it with ```")
    return {title: "\n".join(lines).strip() for title, lines in sections.items()}


def _cells(text: str, language: str = "python") -> tuple[Cell, ...]:
    parts = re.split(rf"(?ms)^```{language} *\n(.*?)^``` *$", text)
    cells = [("code" if k % 2 else "markdown", part.strip()) for k, part in enumerate(parts)]
    return tuple(cell for cell in cells if cell[1])


def _code(cells: tuple[Cell, ...]) -> str:
    return "\n\n".join(source for kind, source in cells if kind == "code")


def _variant(solution: str, section: str) -> str:
    """The solution with a section's ``diff`` applied, followed by the section's own code."""
    diff = _code(_cells(section, "diff"))
    edits = re.findall(r"(?m)^-(.*)\n\+(.*)$", diff)
    extra = _code(_cells(section))
    if 2 * len(edits) != len(diff.splitlines()) or not (edits or extra):
        raise ValueError("a wrong answer needs a python block, or a diff of '-' and '+' pairs")
    for old, new in edits:
        if old.strip() not in solution:
            raise ValueError(f"a diff replaces {old.strip()!r}, which is not in the solution")
        solution = solution.replace(old.strip(), new.strip())
    return f"{solution}\n\n{extra}"
