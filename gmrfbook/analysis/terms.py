"""The technical terms that ``analyze`` prints, and what each one means."""

import re
from collections.abc import Mapping

TERMS = {
    r"\bp = |shuffle": (
        "p: the share of shuffles of the values among the sensors that look at least as correlated."
    ),
    r"\bedge|Edges|graph\b|nearest-neighbour model": (
        "Edge: a link from a sensor to its nearest neighbour. The nearest-neighbour model carries "
        "correlation only along this graph of edges."
    ),
    r"great-circle": "Great-circle distance: the shortest way over the Earth's surface.",
    r"standard error": "Standard error: how far chance alone typically moves an estimate.",
    r"mutual pair": "Mutual pair: two sensors that are each other's nearest.",
    r"\b(peak|decay)\b": (
        "Peak: the correlation at distance zero. Decay: how fast it falls with distance."
    ),
    r"Matérn": "Matérn model: Chapter 13's, in which all pairs are correlated by their distance.",
    r"\brange\b": "Range: 1 / decay, the distance at which correlation is 37% of its peak.",
    r"Gaussian scores": "Gaussian scores: the ranks, spread out along a bell curve.",
    r"identified": "Not identified: very different values fit the data about equally well.",
    r"boundary": "On its boundary: at the end of the values that the fit allows.",
    r"likelihood": "Likelihood: how probable a model makes the data.",
    r"whiten": "Whitened residuals: what the model leaves unexplained; they should be pure noise.",
    r"kurtosis": "Skewness, excess kurtosis: lopsidedness and heavy tails; 0 for a bell curve.",
    r"Moran": "Moran's I: the mean correlation along an edge.",
}


def meanings(text: str, terms: Mapping[str, str] = TERMS) -> list[str]:
    """A sentence or two for each term that `text` uses."""
    flat = " ".join(text.split())
    return [meaning for term, meaning in terms.items() if re.search(term, flat)]
