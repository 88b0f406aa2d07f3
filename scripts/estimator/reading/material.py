"""Everything that the reading network trains on, each sheet marked with the site and the frame that it draws on."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import river_parts
from ..beds import BedKind, angular_grain, lay_bed
from ..chance import between, one_of
from ..photographs import BedPicture, cut_outs, read_photographs
from ..sheets import GAP, SAND, SIDE, Source
from .model_outlines import read_kander, with_further_stones
from .relighting import relit
from .sheets import HIDDEN, UNKNOWN, Sheet, Truth, larger_more_often, real_sheet, sandy_sheet, stony_sheet

# Each round lays one bed and relights one photograph, and cuts so many sheets of each kind.
_LAID = 110
_RELIT = 50
_AS_PHOTOGRAPHED = 50
_SANDY = 22
_INTRUDED_SHARE = 0.09
# The photographs are mostly of sorted stones. On a real bar, ever finer gravel lies between the large ones.
_GRADED = BedKind(sandy_chance=0.05, sortings=(0.6, 1.3), supply=1.25)
_SORTED = BedKind(sandy_chance=0.25, sortings=(0.15, 0.7))
_GRADED_SHARE = 0.45
_REAL = {
    river_parts.DRY_SAND: (5, SAND, Truth(UNKNOWN, UNKNOWN, knows_sizes=True, knows_cover=True)),
    river_parts.DRY_STONES: (5, GAP, Truth(UNKNOWN, 0, knows_sizes=False, knows_cover=True)),
    river_parts.WET_STONES: (4, GAP, Truth(UNKNOWN, 0, knows_sizes=False, knows_cover=True)),
    river_parts.BLANK_WATER: (12, GAP, Truth(UNKNOWN, 1, knows_sizes=False, knows_cover=False)),
    river_parts.ROUGH_WATER: (8, HIDDEN, Truth(UNKNOWN, 1, knows_sizes=False, knows_cover=True)),
    river_parts.PLANTS: (14, HIDDEN, Truth(UNKNOWN, 1, knows_sizes=False, knows_cover=True)),
    river_parts.DEAD_WOOD: (4, HIDDEN, Truth(UNKNOWN, 1, knows_sizes=False, knows_cover=True)),
}
_SHEETS_A_ROUND = _LAID + _RELIT + _AS_PHOTOGRAPHED + _SANDY + sum(count for count, _, _ in _REAL.values())


class Material(NamedTuple):
    pixels: np.ndarray  # (sheets, 4, SIDE, SIDE): red, green, blue and the size's code
    truths: np.ndarray  # (sheets, the fields of `Truth`)
    origins: np.ndarray  # (sheets, 2): the site and the frame, or an empty name

    def without(self, left_out: Collection[str]) -> np.ndarray:
        """The places of the sheets that draw on none of these sites and frames."""
        return np.flatnonzero(~np.isin(self.origins, list(left_out)).any(axis=1))


def read_beds(data: Path) -> list[BedPicture]:
    """The real beds, with the stones that their authors left out and the Kander's model-labelled."""
    return [*map(with_further_stones, read_photographs(data / "real-grains").values()), read_kander(data)]


def make_material(data: Path, rounds: int, seed: int) -> Material:
    maker = _Maker(data, np.random.default_rng(seed))
    pixels = np.empty((rounds * _SHEETS_A_ROUND, 4, SIDE, SIDE), np.uint8)
    truths = []
    origins = []
    for place, (sheet, site, frame) in enumerate(found for _ in range(rounds) for found in maker.round()):
        pixels[place, :3] = sheet.rgb.transpose(2, 0, 1)
        pixels[place, 3] = sheet.codes
        truths.append(sheet.truth)
        origins.append((site, frame))
    return Material(pixels, np.array(truths, np.float32), np.array(origins))


class _Maker:
    def __init__(self, data: Path, rng: np.random.Generator) -> None:
        self._rng = rng
        self._beds = read_beds(data)
        self._sources = [Source(bed) for bed in self._beds]
        # The five small tiles of the pit count as two photographs. The one picture from a drone counts for more.
        chances = np.array([{"pit": 0.4, "kander": 2.5}.get(bed.site, 1) for bed in self._beds])
        self._chances = chances / chances.sum()
        self._grains = {"": [angular_grain(rng) for _ in range(400)]}
        for bed in self._beds:
            self._grains.setdefault(bed.site, []).extend(cut_outs(bed))
        self._parts = {kind: river_parts.read_parts(data, kind) for kind in _REAL}

    def round(self) -> Iterator[tuple[Sheet, str, str]]:
        """Sheets, each with its site and its frame."""
        rng = self._rng
        photograph = self._beds[rng.choice(len(self._beds), p=self._chances)]
        sources = [Source(self._laid())] * _LAID + [Source(relit(rng, photograph, 0.6))] * _RELIT
        sources += [self._sources[place] for place in rng.choice(len(self._beds), _AS_PHOTOGRAPHED, p=self._chances)]
        for source in sources:
            kind = one_of(rng, (river_parts.PLANTS, river_parts.PLANTS, river_parts.BLANK_WATER))
            intruder = one_of(rng, self._parts[kind]) if rng.random() < _INTRUDED_SHARE else None
            yield stony_sheet(rng, source, intruder), source.site, intruder.frame if intruder else ""
        for _ in range(_SANDY):
            yield sandy_sheet(rng), "", ""
        for kind, (count, code, truth) in _REAL.items():
            for _ in range(count):
                part = larger_more_often(rng, self._parts[kind])
                yield real_sheet(rng, part, code, truth, kind is river_parts.PLANTS), "", part.frame

    def _laid(self) -> BedPicture:
        rng = self._rng
        site = one_of(rng, [*self._grains, "gravel_52"])
        is_flat = rng.random() < 0.3
        kind = _GRADED if rng.random() < _GRADED_SHARE else _SORTED
        kind = kind._replace(relief=rng.uniform(0, 0.3)) if is_flat else kind
        bed = lay_bed(rng, site, self._grains[site], 640, between(rng, 14, 30), kind)
        return relit(rng, bed, 0.7 * is_flat) if is_flat or rng.random() < 0.4 else bed
