"""Class names: which spellings mean the same class, and the order that classes come in."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from ..errors import SubstrateError
from ..running.progress import Progress, listing
from .sizes import read_name

MAX_CLASSES = 255
_WHOLE_DECIMAL = re.compile(r"([+-]?\d+)[.,]0{1,2}|([+-]?\d+)\.0+")
# A hyphen joins words ("wet-sand") but is part of a number or a range ("-1", "2-64").
_SEPARATORS = re.compile(r"(?:[\s_]|(?<=[^\W\d])-(?=[^\W\d]))+")
_INVISIBLE = re.compile("[\x00-\x1f\x7f\u200b\ufeff\ufffe\uffff]")


def class_text(value: object) -> str | None:
    """A field's value as a class name; None where it is NULL or blank."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    text = " ".join(_INVISIBLE.sub(" ", unicodedata.normalize("NFC", str(value))).split())
    if "\ufffd" in text:
        raise SubstrateError(
            f"The class '{text}' has letters that could not be decoded. Choose the layer's encoding under "
            "Layer Properties > Source, or add a .cpg file that names it."
        )
    whole = _WHOLE_DECIMAL.fullmatch(text)
    return (whole[1] or whole[2] if whole else text) or None


def class_key(name: str) -> str:
    """What is left of a name when case, spacing and underscores are set aside. Accents count."""
    return _SEPARATORS.sub(" ", unicodedata.normalize("NFKC", name).casefold()).strip() or name


def unify_spellings(values: Iterable[object], progress: Progress) -> list[str | None]:
    """Each value's class name, in the commonest of its spellings."""
    texts = [class_text(value) for value in values]
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for text, count in Counter(texts).items():
        if text is not None:
            spellings[class_key(text)][text] = count
    chosen: dict[str | None, str] = {}
    merged = []
    for variants in spellings.values():
        name = variants.most_common(1)[0][0]
        chosen.update(dict.fromkeys(variants, name))
        if len(variants) > 1:
            merged.append(f"{listing(map(repr, variants))} are taken as one class, '{name}'")
    if merged:
        more = f"; and so for {len(merged) - 10} more" if len(merged) > 10 else ""
        progress.warn(f"The spellings {'; '.join(merged[:10])}{more}.")
    return [chosen.get(text) for text in texts]


def ordered_classes(names: Iterable[str]) -> tuple[str, ...]:
    """Distinct names in map order: numbers by value, grain sizes fine to coarse (dry, then wet), the rest A to Z."""
    distinct = sorted(set(names))

    def place(name: str) -> tuple[float, bool, bool, float, float, str]:
        read = read_name(name, distinct)
        value = float(name) if re.fullmatch(r"[+-]?\d+(\.\d+)?", name) else math.inf
        is_grain = read.rank is not None
        top = read.limits[1] if read.limits else math.inf
        return value, not is_grain, is_grain and "wet" in read.words, read.rank or 0, top, class_key(name)

    return tuple(sorted(distinct, key=place))


def class_words(name: str) -> frozenset[str]:
    """The words of a name, so that "Cobbles (wet)" is wet cobble, and "Silt/Clay" both silt and clay."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    return frozenset(word.removesuffix("s") for word in re.findall(r"[^\W_]+", class_key(spaced)))


def check_class_count(classes: Sequence[str], field: str) -> None:
    if len(classes) > MAX_CLASSES:
        raise SubstrateError(
            f"The field '{field}' has {len(classes)} different values, but a map holds at most {MAX_CLASSES} "
            "classes. It is probably the wrong field: choose the one with the substrate class."
        )
