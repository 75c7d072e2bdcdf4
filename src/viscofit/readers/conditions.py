"""The die, temperature or pressure that a header or a title names, as in `viscosity at 40 °C`."""

import re
from math import nan

from viscofit.errors import InputError
from viscofit.units import parse_number, parse_value

LONGEST_HEADER = 120
_N = r"\d+(?:[.,]\d+)*"
_LENGTH = r"\s*(mm|in)\b"
_PATTERNS = {
    "length_ratio": rf"(?i)(?<![a-z])L\s*[/_]?\s*D\s*[=:_]?\s*({_N})()",
    "die": rf"(?i)(?<![\d.,])({_N})\s*(?:mm\s*)?[x×/]\s*({_N}){_LENGTH}",
    "die_length": rf"(?i)(?<![a-z])(?:L|length|länge|longueur)\s*[=:_]?\s*({_N}){_LENGTH}",
    "die_diameter": rf"(?i)(?<![a-z])(?:D|Ø|diameter|durchmesser|diamètre)\s*[=:_]?\s*({_N}){_LENGTH}",
    "temperature": rf"(?i)(?:(?<![a-z])T\s*[=:]?\s*)?((?:(?<![^\W_])-|\+)?{_N})[\s_]*((?:°|º|deg)?\s?[CF]|K)(?![a-z])",
    "pressure": rf"(?:(?<![a-zA-Z])[pP]\s*=\s*)?({_N}(?: \d{{3}})*)[\s_]*(MPa|kPa|(?i:bar|psi))(?![a-zA-Z])",
}
_FILLER = re.compile(r"(?i)(?<![a-zäé])(?:at|bei|à|for|die|düse|filière)(?![a-zäé])|[@=]|\(\s*[,;]?\s*\)|\[\s*\]")


def plain_minus(text: str) -> str:
    return re.sub("[−–‐‑]", "-", text)


def _value(number: str, unit: str, quantity: str) -> float:
    """NaN for a number that may have a thousands separator: a header has no neighbours to tell by."""
    if quantity == "pressure" and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", number):
        return nan
    try:
        return parse_value(number.replace(" ", "") + unit, quantity) if unit else parse_number(number)
    except InputError:
        return nan


def split_conditions(text: str) -> tuple[str, dict[str, float]]:
    """The text without its conditions, and those in SI. Of `1x30 mm`, the first size is given as the diameter.

    >>> split_conditions("viscosity at −20 °C [cP]")[0], split_conditions("KV100 (cSt)")
    ('viscosity [cP]', ('KV (cSt)', {'temperature': 373.15}))
    """
    if len(text) > LONGEST_HEADER:
        return text, {}
    text = re.sub(r"(?i)\bKV[ _]?(\d{2,3})\b(?!\s*[°º.,]|\s*[CFK]\b)", r"KV \1 °C", plain_minus(text))
    conditions: dict[str, float] = {}
    for quantity, pattern in _PATTERNS.items():
        if match := re.search(pattern, text):
            if quantity == "die":
                conditions["die_diameter"] = _value(match[1], match[3], "die_diameter")
                conditions["die_length"] = _value(match[2], match[3], "die_length")
            else:
                conditions[quantity] = _value(match[1], match[2], quantity)
            text = text[: match.start()] + " " + text[match.end() :]
    return " ".join(_FILLER.sub(" ", text).split()).strip(" ,;:_"), conditions
