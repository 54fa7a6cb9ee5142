"""What a column's heading says: which column an option means, and what that column is for."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_AXES = {
    "lon": r"lon|long|lng|longitud(e|ine|o)?|la(e)?nge(ngrad)?|lengtegraad|долгота|经度|経度",
    "lat": r"lat|latitud(e|ine|o)?|breite(ngrad)?|breedtegraad|широта|纬度|緯度",
    "x": r"x|eastings?|east|rechtswert",
    "y": r"y|northings?|north|hochwert",
}
_FILLER = (
    r"(?:co?ord(?:inate)?s?|loc(?:ation)?|pos(?:ition)?|point|utm|decimal|dec|dd|deg(?:rees?)?"
    r"|wgs|k?m|ft|feet|met(?:re|er)s|in)"
)
_COMPASS = ("e", "w", "n", "s", "east", "west", "north", "south")
_LABEL = re.compile(
    r"(.* )?(id|code|name)|(id|cd) .*"
    r"|(f|o|u|s|g|object|mote|node|sensor|sta|station|site|well|row)id"
    r"|((station|stn|sensor|site|node|mote|well|sample|point|plot|probe|record|row|serial|device)"
    r" ?)?(no|nr|num|number|numero|nummer|index|idx)?"
    r"|unnamed.*|wmo|zip|key|tag|date|time|timestamp|year"
)
_TAG = r"(id|no|nr|num|number|code|cd|name|nm|key|index)"
_ROLES = {
    "quantity": r"(parameter|param|parm|quantity|variable|pollutant|analyte|characteristic"
    rf"|determinand|measurand|element|phenomenon|(value|measurement|data) ?type)( ?{_TAG})?",
    "time": r"(.* )?(dates?|time|datetime|timestamp|day|hour|minute|week|month|year|yyyy|utc|epoch"
    r"|dt|period|zeit|zeitstempel|jahr|fecha|hora|heure)( .*)?",
    "station": rf"({_TAG} |\w+ )?(stations?|stn|sta|sensor|site|node|mote|well|probe|device|logger"
    r"|monitor|gau?ge|buoy|platform|location|borehole|messstelle|estacao|estacion|stazione)"
    rf"( ?{_TAG})?",
    "id": r"id|name|code|serial|wmo|icao|kennung|nom|nome|nombre",
}
_DATED = re.compile(r"\d{4}-\d\d(-\d\d|$)|\d{1,4}/\d\d?/\d{1,4}|\d\d?\.\d\d?\.\d{4}|\d\d?:\d\d")
_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unite", "unidad"}
_UNIT_FILLER = {"of", "measure", "measurement", "result", "value", "code", "cd", "name"}
_UNIT = re.compile(
    r".*[/%°].*|pp[mbt]v?|deg.*|[cfk]|celsius|fahrenheit|kelvin|[kcm]?m|ft|in|feet|met(re|er)s"
    r"|[hk]?pa|mbar|psi|kts?|knots|mph|.* per .*|.*[-−][123]"
)


def listed(names: Sequence[str]) -> str:
    """Names for a message, cut short if there are very many."""
    more = f" and {len(names) - 30} more" if len(names) > 30 else ""
    return ", ".join(repr(name[:60]) for name in names[:30]) + more


def find(names: Sequence[str], wanted: str) -> list[int]:
    """The columns that `wanted` names: exactly, or else in any case, or else without the unit."""
    for key in (str.strip, folded, _letters, lambda name: "".join(words(name))):
        if key(wanted) and (found := [j for j, n in enumerate(names) if key(n) == key(wanted)]):
            return found
    return [j for j, name in enumerate(names) if folded(name).split()[:1] == [folded(wanted)]]


def reference(names: Sequence[str], k: int) -> str:
    """What to call column `k` in an option: its name if that will do, and otherwise its number."""
    plain = re.fullmatch(r"[^-=][^=]{0,59}", names[k]) and find(names, names[k]) == [k]
    return names[k] if plain else str(k + 1)


def folded(text: str) -> str:
    """Text without its letter case or the spaces round it."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def words(name: str) -> list[str]:
    """The words of a name such as ``geoBreite (deg)``, in plain lower case, without its unit."""
    bare = re.sub(r"[(\[].*?[)\]]|°.*", " ", re.sub(r"\bN°", "No ", name))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", bare))
    return [_letters(word) for word in re.findall(r"[^\W\d_]+|\d+", spaced)]


def title(name: str) -> str:
    """Those words as one text."""
    return " ".join(words(name))


def is_label(name: str) -> bool:
    """Whether a column's name suggests numbers that only label the rows."""
    return bool(_LABEL.fullmatch(title(name)))


@lru_cache(maxsize=1024)
def axis(name: str) -> tuple[str | None, tuple[str, ...]]:
    """The axis that a name mentions, if any, and the name's other words apart from units."""
    said = [word for word in words(name) if not re.fullmatch(_FILLER, word)]
    for kind, spellings in _AXES.items():
        for k, word in enumerate(said):
            if re.fullmatch(rf"{_FILLER}?({spellings}){_FILLER}?", word):
                return kind, tuple(w for w in said[:k] + said[k + 1 :] if w not in _COMPASS)
    return None, ()


def coordinate_pairs(names: Sequence[str]) -> list[tuple[int, int, bool]]:
    """Each (x column, y column, geographic?) that the names suggest, geographic ones first.

    A pair's names differ only in the axis, as VL_LONGITUDE and VL_LATITUDE do. A plain pair
    such as x and y hides others of its kind, such as wind_x and wind_y.
    """
    axes, pairs = [(j, axis(name)) for j, name in enumerate(names) if axis(name)[0]], []
    for x, y in (("lon", "lat"), ("x", "y")):
        found = [(i, j, a[1]) for i, a in axes for j, b in axes if a[0] == x and b == (y, a[1])]
        plain = [pair for pair in found if not pair[2]]
        pairs += [(i, j, x == "lon") for i, j, _ in plain or found]
    return pairs


def role(name: str, cells: Sequence[str], value: str) -> str | None:
    """A key of ``_ROLES``, or None. An "id" may name the stations, or only number the rows.

    `cells` are the column's first, and `value` is the name of the column of measurements.
    """
    said, filled = set(words(name)), [folded(cell) for cell in cells if cell.strip()]
    numbered = all(cell[0].isdigit() for cell in filled)
    found = next((kind for kind in _ROLES if re.fullmatch(_ROLES[kind], title(name))), None)
    if found == "quantity":  # but a quantity of 12.5 is itself a measurement
        return None if said == {"quantity"} and numbered else found
    if _UNIT_WORDS & said:  # not wind_unit beside temp, nor a unit of rock
        ours = said <= {*_UNIT_WORDS, *_UNIT_FILLER, *words(value)}
        return "quantity" if ours and any(map(_UNIT.fullmatch, filled)) else None
    dated = filled and all(map(_DATED.match, filled[:20]))
    return "time" if dated or ("datum" in said and numbered) else found  # a date in German
