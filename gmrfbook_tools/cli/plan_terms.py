"""The technical terms that ``plan`` prints, and what each one means."""

from gmrfbook.analysis.terms import TERMS, meanings
from gmrfbook.text import wrapped

_TERMS = TERMS | {
    r"false-alarm": "A false alarm reports a field where there is none. A miss overlooks one.",
    r"variance ratio": "Variance ratio: a reading's variance with the field over that without it.",
    r"Exponent alone": (
        "Exponent: the rate D at which each sensor cuts the log of the miss probability in a very "
        "large network. Second order: that estimate, corrected for a finite one."
    ),
    r"\bKL\b": "KL (Kullback-Leibler) divergence: the mean log-likelihood ratio under noise.",
    r"\bMI\b": "MI (mutual information): how much the readings tell about the field.",
    r"\bnats\b": "Nat: the unit of a log-likelihood ratio. Each multiplies the odds by 2.718.",
    r"p0/p1": "p0, p1: the probability density of the readings without the field, and with it.",
    r"\bSNR\b": "SNR: the field's variance over the noise's. Each 10 dB is a factor of ten.",
    r"Relay energy": "Relay energy: what is spent on passing readings to the centre.",
    r"Edge correlation": "Edge correlation: that of the field at two adjacent sensors.",
    r"Map's error": "Map's error: the MMSE estimate's mean-square error over the whole square.",
    r"Whittle": (
        "Whittle's field: one that spreads by diffusion. SFCAR: Chapter 7's lattice model of it."
    ),
}


def explain(text: str) -> list[str]:
    """The lines of a report that explain the terms in `text`."""
    found = meanings(text, _TERMS)
    return [wrapped(meaning, " " * 7 if k else "Terms: ") for k, meaning in enumerate(found)]
