"""The grammar of a class's name: what it mainly is, what it remarks on, and what it denies."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from .lengths import Length, tokens
from .vocabulary import ADJECTIVES, BEDROCK, COVER, DENIALS, FINES, GRADE_WORDS, LIMITS, REMARKS, VAGUE, VERY

_GRAINS = {*LIMITS, *VAGUE, BEDROCK}
_KEPT_WHOLE = {*DENIALS, *COVER, FINES}


class Grain(NamedTuple):
    word: str
    grades: tuple[int, ...] = ()  # two in "fine to medium sand"


@dataclass
class Clause:
    words: list[str] = field(default_factory=list)
    lengths: list[Length] = field(default_factory=list)

    @property
    def grains(self) -> list[Grain]:
        """A grade belongs to the grain after it or, as in "Cobble (small)", to the last."""
        found = []
        grades: tuple[int, ...] = ()
        for before, word in zip(["", *self.words], self.words):
            if word in GRADE_WORDS:
                grades += (GRADE_WORDS[word] * (2 if before in VERY else 1),)
            elif word in _GRAINS:
                found.append(Grain(word, grades))
                grades = ()
        if found and not found[-1].grades:
            found[-1] = Grain(found[-1].word, grades)
        is_fines = not found and set(self.words) - {"wet", "dry", "sediment"} == {"fine"}
        return [Grain(FINES)] if is_fines else found

    @property
    def adjectives(self) -> list[Grain]:
        return [Grain(ADJECTIVES[word]) for word in self.words if word in ADJECTIVES]


def clauses(name: str) -> tuple[Clause, Clause]:
    """The main part of a name, and its remarks. What it denies is in neither.

    >>> [one.words for one in clauses("Pool with cobbles and no wood, on sand")]
    [['pool', 'with', 'cobble', 'and'], ['on', 'sand']]
    """
    main = Clause()
    remarks = Clause()
    current = main
    denying = False
    items = tokens(name)
    for before, item, after in zip(["", *items], items, [*items[1:], ""]):
        if isinstance(item, Length):
            current.lengths.append(item)
        elif not item.isalpha() or item in DENIALS:
            denying = item in DENIALS
        elif not (denying or before == "non" or after == "free"):
            # "Pool with sand" is a bed of sand: a remark can only follow what the class is made of.
            if item in REMARKS and (main.grains or COVER.intersection(main.words)):
                current = remarks
            current.words.append(singular(item))
    return main, remarks


def singular(word: str) -> str:
    return word if word in _KEPT_WHOLE or word.endswith("ss") else word.removesuffix("s")
