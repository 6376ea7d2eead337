"""Which way a latitude or a longitude counts, where a header, a title or another cell says so."""

import re

AXES = {"N": "latitude_deg", "S": "latitude_deg", "E": "longitude_deg", "W": "longitude_deg"}
_OPPOSITE = {"N": "S", "S": "N", "E": "W", "W": "E"}
_CHINESE = {"北": "N", "南": "S", "东": "E", "西": "W"}
DIRECTION = r"(?:(?<![a-z])(?:north|south|east|west|[nsew])(?:ward)?(?![a-z])|[北南东西])"
_NEGATIVE = re.compile(
    rf"(?i)(?:(?<![a-z])[-−]|negative\s*)({DIRECTION})|({DIRECTION})\s*(?:is\s*|=\s*)?(?:negative|[-−](?!\w))"
)


def hemisphere_in(text: str) -> str:
    """Return the letter of the direction in which this text says that angles are positive, or "" if it names no one.

    >>> [hemisphere_in(text) for text in ("deg W", "+E/-W", "west negative", "N/S")]
    ['W', 'E', 'E', '']
    """
    negative = _NEGATIVE.search(text)
    if negative:
        return _OPPOSITE[_letter(negative[1] or negative[2])]
    letters = {_letter(word) for word in re.findall(f"(?i){DIRECTION}", text)}
    return letters.pop() if len(letters) == 1 else ""


def without_directions(text: str) -> str:
    """Return the text without the words that say in which unit and direction an angle counts."""
    text = re.sub("[东西]经", "经度", re.sub("[南北]纬", "纬度", text))
    return re.sub(rf"(?i){DIRECTION}|(?<![a-z])(?:deg|degs|degrees?|positive|negative|is)(?![a-z])|°", " ", text)


def _letter(word: str) -> str:
    return _CHINESE.get(word, word[0].upper())
