"""Pictures with every stone numbered: the photographs, laid beds and sand, with other stones and clutter on them."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from substrate_mapper.core.grainsize.zoning.zones import DEEP, VEGETATION

from ..beds import angular_grain, lay_bed
from ..chance import between, earth_colour, noise, one_of
from ..material import REAL_SAND, read_frame
from ..photographs import cut_outs, read_photographs
from ..reaches import read_frames
from ..sand import sand
from .clutter import add_clutter
from .markings import cast_shadows, repaint
from .matrix import bury, fine_ground
from .strewing import LooseStone, loose_stones, sprinkle, strew

_SIDE = 768
# Shallow water is left out, because stones show through it.
_NO_BED = (VEGETATION, DEEP)


class Scene(NamedTuple):
    sites: frozenset[str]  # every site whose photographs went into it
    rgb: np.ndarray  # (height, width, 3) bytes
    numbers: np.ndarray  # for each pixel, the number of its stone; 0 between the stones


class SceneMaker:
    def __init__(self, data: Path, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._photographs = list(read_photographs(data / "real-grains").values())
        self._small: dict[str, list[list[np.ndarray]]] = {"": [angular_grain(self._rng) for _ in range(300)]}
        self._large: dict[str, list[LooseStone]] = {}
        for bed in self._photographs:
            self._small.setdefault(bed.site, []).extend(cut_outs(bed))
            self._large.setdefault(bed.site, []).extend(loose_stones(bed))
        self._frames = read_frames(data, ())
        self._sands = [read_frame(data, name)[top:bottom, left:right] for name, left, top, right, bottom in REAL_SAND]

    def scene(self) -> Scene:
        rng = self._rng
        kinds = (self._photograph, self._laid_bed, self._sand, self._river)
        sites, rgb, numbers = kinds[rng.choice(len(kinds), p=(0.69, 0.2, 0.07, 0.04))]()
        rgb = np.array(rgb, np.float32, order="C")
        numbers = np.array(numbers, np.int32, order="C")
        if rng.random() < 0.4:
            donor = one_of(rng, sorted(sites & set(self._large)) or list(self._large))
            donor = donor if rng.random() < 0.6 else one_of(rng, list(self._large))
            sites |= {donor}
            strew(rng, self._large[donor], rgb, numbers)
        if rng.random() < 0.7:
            repaint(rng, rgb, numbers)
        own = [bed for bed in self._photographs if bed.site in sites]
        if own and numbers.any() and "pit" not in sites and rng.random() < 0.27:
            bury(rng, rgb, numbers, one_of(rng, own))
        if own and rng.random() < 0.35:
            sprinkle(rng, self._small[one_of(rng, own).site], rgb, numbers)
        if rng.random() < 0.25:
            cast_shadows(rng, rgb, numbers)
        if rng.random() < 0.4:
            add_clutter(rng, rgb, numbers)
        return Scene(sites, rgb.clip(0, 255).astype(np.uint8), numbers.astype(np.uint16))

    def _photograph(self) -> Scene:
        rng = self._rng
        # The five tiles of the pit are small.
        chances = np.array([0.7 if bed.site == "pit" else 1 for bed in self._photographs])
        bed = self._photographs[rng.choice(len(chances), p=chances / chances.sum())]
        scale = min(between(rng, 0.6, 1.6) * _SIDE / min(bed.numbers.shape), 1)
        rgb = cv2.resize(bed.rgb, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        numbers = cv2.resize(bed.numbers, rgb.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)
        top, left = (rng.integers(max(size - _SIDE, 0) + 1) for size in numbers.shape)
        part = np.s_[top : top + _SIDE, left : left + _SIDE]
        return Scene(frozenset([bed.site]), rgb[part], numbers[part])

    def _laid_bed(self) -> Scene:
        site = one_of(self._rng, [*self._small, ""])
        bed = lay_bed(self._rng, site, self._small[site], 640, between(self._rng, 18, 50))
        return Scene(frozenset([site]), bed.rgb, bed.numbers)

    def _sand(self) -> Scene:
        """From close by, where its grains are a pixel or two."""
        rng = self._rng
        shape = (512, 512)
        if rng.random() < 0.4:
            bed = one_of(rng, self._photographs)
            colour = between(rng, 80, 190) * earth_colour(rng)
            return Scene(frozenset([bed.site]), colour * fine_ground(rng, shape, bed), np.zeros(shape))
        if rng.random() < 0.25:
            rgb = cv2.resize(one_of(rng, self._sands), shape)
        else:
            rgb = cv2.resize(sand(rng, (256, 256)), shape) if rng.random() < 0.5 else sand(rng, shape)
        rgb = rgb * np.exp(between(rng, 0.01, 0.25) * noise(rng, shape, between(rng, 1, 2.2)))[..., None]
        return Scene(frozenset(), rgb, np.zeros(shape))

    def _river(self) -> Scene:
        """Trees or water from the air, where the frame's labels say that there is no bar."""
        while True:
            frame = one_of(self._rng, self._frames)
            top, left = (self._rng.integers(size - 384) for size in frame.zones.shape)
            part = np.s_[top : top + 384, left : left + 384]
            if np.isin(frame.zones[part], _NO_BED).mean() > 0.97:
                return Scene(frozenset(), frame.rgb[part], np.zeros((384, 384)))
