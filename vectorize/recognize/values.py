"""What the text of a dimension states."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Sign = Literal["", "radius", "diameter", "angle"]

_NUMBER = r"(?:\d+(?:[.,]\d+)?|[.,]\d+)"
_INCHES = rf"(?:(?:(?P<whole>\d+)[ -])?(?P<over>\d{{1,2}})/(?P<under>2|4|8|16|32|64)(?!\d)|(?P<plain>{_NUMBER}))"
_PLAIN = str.maketrans(
    {"×": "x", "′": "'", "’": "'", "″": '"', "”": '"', "−": "-", "–": "-"}
    | dict.fromkeys("ø⌀∅Φφ", "Ø")
    | {sign: " " + unicodedata.normalize("NFKC", sign).replace("⁄", "/") for sign in "¼½¾⅛⅜⅝⅞"}
)
_PREFIX = re.compile(
    r"[(\[~≈ ]*(?:\d+ ?(?:[xX-]|holes|HOLES) ?(?=[ØRM]\s?[\d.])|\d+X (?=[\d.]))?(S?Ø|S?R|M|□|SW|DIA\.?)? ?"
)
_FEET = re.compile(rf"(?P<feet>\d+) ?'(?: ?-? ?{_INCHES} ?(?:\"|'')?)?")
_ANGLE = re.compile(rf"({_NUMBER}) ?°(?!C)(?: ?(\d+) ?')?(?: ?(\d+) ?\")?")
_LENGTH = re.compile(rf"{_INCHES} ?(?P<unit>\"|''|(?:mm|cm|m|in|ft)\b(?!\d))?")
_PITCHES = re.compile(rf"\d+ ?(?:[xX] ?{_NUMBER}|@[\d ./]+) ?\(?= ?")
# Shop drawings leave out the foot mark. Without a fraction, an inch mark or a count of pitches it may be a tolerance.
_BARE_FEET = re.compile(r"^\d+(?=-(?:\d|1[01])(?: \d\d?/\d|\"))|(?<==) ?\d+(?=-(?:\d|1[01])(?![\d.,/]))")
RAISED_FIGURES = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_RAISED = re.compile(rf"^(\d+)([.,]\d\d)?(?: ?([{RAISED_FIGURES}]+)|(?<=[.,]\d\d) (\d))$")
_CENTIMETRES = re.compile(rf"\d\d? ?[{RAISED_FIGURES}]*|(\d\d) ?5")
_THOUSANDS = re.compile(r"(?<![\d.,])(\d{1,2}) (\d{3})(?![\d/])")
# A tolerance, a fit, a pitch, a chamfer's angle, a closing bracket or a remark.
_SUFFIX = re.compile(
    r"$|[ ±+*)\]/(-]|[xX] ?\d|(?:[A-HJKMNPR-Za-hjkmnpr-z]|[Jj][Ss]) ?\d\d?(?!\d)|[A-Z]{3}|max|min|rad|dia|[RØ]$"
)
_STRAY = re.compile(r"^(?:[Xx×/|]|[—←_-]+) ?(?=[1-9])|(?<=[\"'.])[—→_-]+$")
_DEVIATION = re.compile(r"[±+-] ?[\d., ]+°?|0(?:[.,]0+)?|[A-Za-z]{1,2}\d\d?|\(?(?:REF|TYP|THRU|MAX|MIN)\.?\)?")


@dataclass(frozen=True)
class Value:
    number: float
    """Degrees for an angle, inches for feet and inches."""
    sign: Sign = ""
    unit: str | None = None


def parse_value(text: str) -> Value | None:
    """The nominal size in a text such as '4x Ø6,6 +0,4' or 12'-6 1/2", or None if it states none."""
    text = _THOUSANDS.sub(r"\1\2", _RAISED.sub(_lowered, text.translate(_PLAIN).strip()))
    text = _BARE_FEET.sub(r"\g<0>'", text)
    prefix = _PITCHES.match(text) or _PREFIX.match(text)
    assert prefix
    mark, rest = prefix[prefix.lastindex] if prefix.lastindex else "", text[prefix.end() :]
    if found := _ANGLE.match(rest):
        value = Value(sum(_number(part) / 60**i for i, part in enumerate(found.groups())), "angle")
    elif found := (_FEET.match(rest) if "''" not in rest or rest.count("'") > 2 else None) or _LENGTH.match(rest):
        parts = found.groupdict()
        number = _number(parts["whole"]) + _number(parts["plain"]) + _number(parts["over"]) / int(parts["under"] or 1)
        unit = "in" if "feet" in parts or parts["over"] or parts["unit"] in ('"', "''") else parts["unit"]
        value = Value(12 * _number(parts.get("feet")) + number, _sign(mark, rest[found.end() :].strip()), unit)
    else:
        return None
    ends_well = _SUFFIX.match(rest, found.end()) or found[0].endswith(" ")
    return value if ends_well and 0 < value.number < 1e9 else None


def without_strays(text: str) -> str:
    """Without a tick or a dash of the dimension's line that was read with the value."""
    return _STRAY.sub("", text)


def is_deviation(text: str) -> bool:
    """Whether a text only qualifies a value: a tolerance, a fit or a remark such as REF."""
    return bool(_DEVIATION.fullmatch(text.translate(_PLAIN).strip()))


def in_metres(text: str, number: float) -> float:
    """A value on a plan that gives metres with two decimals, and less than a metre in centimetres."""
    found = _CENTIMETRES.fullmatch(text)
    return number if not found else (int(found[1]) + 0.5) / 100 if found[1] else number / 100


def _lowered(found: re.Match[str]) -> str:
    """Raised figures are the next decimals: 36⁵ is 36.5, and 4.38⁵ is 4.385."""
    return found[1] + (found[2] or ".") + unicodedata.normalize("NFKC", found[3] or found[4])


def _number(digits: str | None) -> float:
    return float(digits.replace(",", ".")) if digits else 0.0


def _sign(before: str, after: str) -> Sign:
    if before.endswith("R") or after == "R" or after.upper().rstrip(".") in ("RAD", "RADIUS"):
        return "radius"
    return (
        "diameter"
        if before.endswith(("Ø", "M")) or before.startswith("DIA") or after.upper().startswith(("Ø", "DIA"))
        else ""
    )
