"""The quick questions cannot be guessed from the form of their answers."""

import re

import numpy as np
import pytest

from gmrfbook.sources import source_root
from gmrfbook_tools.exercises.questions import parse_question
from gmrfbook_tools.publish.pages import page_names

QUESTION = re.compile(r"^(:{3,})\{question\}\n(.*?)^\1$", re.M | re.S)
REASON = re.compile(r"\b(because|since)\b|, (as|for|so) |: ", re.I)


def questions(name):
    source = (source_root() / f"{name}.md").read_text(encoding="utf-8")
    return [parse_question(body)[1] for _, body in QUESTION.findall(source)]


BOOK = {name: questions(name) for name, number in page_names(source_root()).items() if number}


def length(option):
    """Characters as they are read: a command of LaTeX is one, and so is a quoted value."""
    return len(re.sub(r"[${}^_]", "", re.sub(r"\\[A-Za-z]+|\{eval\}`[^`]*`", "x", option.text)))


@pytest.mark.parametrize("name", BOOK)
def test_the_answers_to_one_question_are_alike_in_length_and_in_giving_a_reason(name):
    for options in BOOK[name]:
        texts, lengths = [option.text for option in options], [*map(length, options)]
        assert max(lengths) <= 1.4 * min(lengths) + 8, texts
        assert len({bool(REASON.search(text)) for text in texts}) == 1, texts


GUESSES = {
    "shortest": lambda options: [-length(option) for option in options],
    "longest": lambda options: [length(option) for option in options],
    "first": lambda options: [k == 0 for k in range(len(options))],
    "second": lambda options: [k == 1 for k in range(len(options))],
    "third": lambda options: [k == 2 for k in range(len(options))],
    "last": lambda options: [*range(len(options))],
}


@pytest.mark.parametrize("guess", GUESSES)
def test_a_rule_for_guessing_scores_within_two_standard_deviations_of_chance(guess):
    score, chances = 0.0, []
    for options in (options for chapter in BOOK.values() for options in chapter):
        merit = np.array(GUESSES[guess](options))
        score += np.array([option.right for option in options])[merit == merit.max()].mean()
        chances.append(1 / len(options))
    chances = np.array(chances)
    print(f"{guess}: {score:.1f} of {len(chances)}; by chance {chances.sum():.1f}")
    assert abs(score - chances.sum()) <= 2 * np.sqrt(chances @ (1 - chances))
