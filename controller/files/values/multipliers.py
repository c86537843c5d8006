"""The multiplier in a header, such as "Thousands of cycles" or "Cycles (×10³)"."""

import math
import re
import unicodedata

_LIVES = "cycles?|cyc|h|hrs?|hours?|miles|rev(?:olution)?s?"
_LIFE = rf"(?:{_LIVES})\b"
_WORDS = {
    r"tens(?=[ _]of)": 10,
    r"hundreds?": 100,
    r"thous?(?:ands?)?|tausend|tsd\.?|milliers|miles(?= de)|"
    r"1?[,.']?000'?s|(?<=[(\[])'?000|kilo(?=[- ]|h)": 1e3,
    r"millions?|millionen|mio|mill(?=\.? cycles)|mln|mega": 1e6,
    r"billions?": 1e9,
}
_POWER = (
    r"10(?:\^|\*\*)(?:[-+]?\d\d?|\([-+]?\d\d?\))|1?e[-+]?\d\d?|10*(?:[,. ']?000)+|100?|0[.,]0*1"
)
_FORMS = (
    rf"(?:in )?(?<![^\W_])(?P<word>{'|'.join(_WORDS)})(?:(?![a-z\d])|(?={_LIFE}))"
    r"(?:[ _]of(?![a-z]))?",
    rf"(?:(?<![a-z])x|(?<=s)x|[*/·]) ?(?P<by>{_POWER}|(?<!/)[1-9]\d*00)(?![\d^]|e\d)",
    # A bare number multiplies only where it opens the header or a bracket, before a unit at most.
    rf"(?:^(?!\d+$)|(?<=[(\[])|(?<=\bin )|(?=10\^|\b1e\d))(?P<number>{_POWER})"
    rf"(?=[)\]]|$| ?{_LIFE}| ?(?!e\d)[a-z°μ%/]+[)\]])",
    # Kilocycles are a unit of their own.
    rf"(?<![^\W_])(?P<prefix>(?-i:[kK](?!(?i:cycles))|M))[- _]?(?={_LIFE})",
)
_MULTIPLIER = re.compile("|".join(_FORMS), re.IGNORECASE)
_UNKNOWN = re.compile(
    r"\b(log10|log|ln|lg)[ _]?(\(|of|cycles|hours|life)|\((log|ln)|10\^|\de[-+]?\d|"
    r"\b(?!numbers)\w+s of (cycles|hours)|(cycles|hours|hrs)[\W_]+(x ?\d.*|10{2,}\W*|e\d+)$",
    re.IGNORECASE,
)


def split_multiplier(header: str) -> tuple[str, float]:
    """The header without its multiplier, and that multiplier: NaN if it has several readings."""
    text = re.sub("(?<=10)[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", header)
    text = unicodedata.normalize("NFKC", text).replace("×", " x").replace("−", "-")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=Of)(?=[A-Z])", " ", text)
    # A letter behind a unit of life is its prefix, as in "Cycles (k)".
    text = re.sub(
        rf"(?i)\b({_LIVES})(?:[\W_]+| in )([km])\W*$", lambda m: f"{m[2].upper()} {m[1]}", text
    )
    return _MULTIPLIER.sub(" ", text), math.prod(map(_factor, _MULTIPLIER.finditer(text)))


def has_unknown_scale(rest: str) -> bool:
    """Whether what is left of a header of lives still speaks of a multiple or a logarithm."""
    return _UNKNOWN.search(rest) is not None


def _factor(match: re.Match[str]) -> float:
    if match["word"]:
        at = match.start("word")
        return next(
            v for form, v in _WORDS.items() if re.compile(form, re.I).match(match.string, at)
        )
    if match["prefix"]:
        return 1e6 if match["prefix"] == "M" else 1e3
    text = re.sub(r"[()]|(?<!^0)[,. '](?=000)", "", match["by"] or match["number"]).lower()
    value = float(re.sub(r"^(10\^|10\*\*|e)", "1e", text).replace(",", "."))
    # Authors differ on whether "x 10^-3" has been applied already or is still to be.
    return math.nan if value < 1 and match["by"] else value
