"""Everything that the size network trains on, each sheet marked with the site that it draws on."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from .beds import angular_grain, lay_bed
from .chance import between
from .photographs import cut_outs, read_photographs
from .sheets import SIDE, Source, sandy_sheet, stony_sheet

RIVER = "ste_marguerite"
# Sand in the training frames, dry or under rippled water: frame, left, top, right, bottom. Model-labelled.
REAL_SAND = (
    ("26806", 1800, 80, 2060, 560),
    ("26806", 1860, 560, 2160, 900),
    ("26806", 2040, 900, 2260, 1220),
    ("26806", 2230, 1220, 2400, 1420),
    ("26734", 1050, 1400, 1360, 1680),
    ("26776", 860, 150, 1090, 430),
)
_SHEETS_A_BED = 60


class Material(NamedTuple):
    pixels: np.ndarray  # (sheets, 4, SIDE, SIDE): red, green, blue and the size's code
    sites: np.ndarray


def read_frame(data: Path, name: str) -> np.ndarray:
    return cv2.imread(str(data / "ste-marguerite" / "train" / f"{name}.jpg"))[..., ::-1]


def make_material(data: Path, beds: int) -> Material:
    """For each laid bed's 60 sheets there are 28 of photographs, 12 of made-up sand and 2 of real sand."""
    rng = np.random.default_rng(0)
    photographs = read_photographs(data / "real-grains")
    grains = {"": [angular_grain(rng) for _ in range(400)]}
    for bed in photographs.values():
        grains.setdefault(bed.site, []).extend(cut_outs(bed))
    real = [Source(bed) for bed in photographs.values()]
    # The five small tiles of the pit count as two photographs.
    chances = np.array([0.4 if source.site == "pit" else 1 for source in real])
    real_sand = [read_frame(data, name)[top:bottom, left:right] for name, left, top, right, bottom in REAL_SAND]
    donors = [*grains, "", "gravel_52"]

    pixels = np.empty((beds * (_SHEETS_A_BED + 42), 4, SIDE, SIDE), np.uint8)
    sites = list[str]()
    for number in range(beds):
        site = donors[number % len(donors)]
        laid = Source(lay_bed(rng, site, grains[site], 640, between(rng, 14, 34)))
        sources = [laid] * _SHEETS_A_BED + [
            real[place] for place in rng.choice(len(real), 28, p=chances / chances.sum())
        ]
        sheets = [(source.site, stony_sheet(rng, source)) for source in sources]
        sheets += [("", sandy_sheet(rng, [])) for _ in range(12)]
        sheets += [(RIVER, sandy_sheet(rng, real_sand)) for _ in range(2)]
        for own, (rgb, codes) in sheets:
            pixels[len(sites), :3] = rgb.transpose(2, 0, 1)
            pixels[len(sites), 3] = codes
            sites.append(own)
    return Material(pixels, np.array(sites))
