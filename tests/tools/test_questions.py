import pytest

from gmrfbook_tools.exercises.questions import parse_question
from gmrfbook_tools.publish.markdown import Converter

BODY = "Which?\n\n- Not\n  this\n\n  Because.\n\n  $$x$$\n\n- ✓ This\n\n  Since."


def test_each_answer_keeps_its_own_explanation_and_verdict():
    assert parse_question(BODY) == (
        "Which?",
        [("Not this", False, "**Not so.** Because.\n\n$$x$$"), ("This", True, "**Right.** Since.")],
    )


def test_in_a_notebook_only_the_folded_explanations_give_the_answer_away():
    text = Converter("page", {}, {}, set()).markdown(f":::{{question}} 7.1\n{BODY}\n:::")
    shown = "".join(part.rpartition("</details>")[2] for part in text.split("<details>"))
    assert " ".join(shown.split()) == "**Quick question 7.1.** Which? **(a)** Not this **(b)** This"
    assert "**Right.** Since." in text


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (BODY.replace("✓ ", ""), "✓ before just one"),
        (BODY.removesuffix("Since."), "no explanation"),
    ],
)
def test_a_faulty_question_is_named(body, message):
    with pytest.raises(ValueError, match=message):
        parse_question(body)
