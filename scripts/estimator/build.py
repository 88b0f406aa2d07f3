"""From the data to the weights. `python -m substrate_mapper.scripts.estimator.build DATA FOLDER [PART ...]`"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from . import river_parts
from .first.train_cover import make_blocks, train_cover
from .first.train_screen import make_scenes, train_screen
from .first.train_stone_size import train_stone_size
from .first.train_stones import train_stones
from .material import Material, make_material
from .outlines import build as outlines
from .reading import material as reading
from .reading.train import train_reader
from .screening import train as screening
from .screening.pictures import Painter
from .screening.plants import make_pictures, train_plants

BEDS = 840
STONE_STEPS = 24_000
SCENES = 150
SCREEN_STEPS = 3000
COVER_PICTURES = 80
READING_ROUNDS = 220
READING_STEPS = 75_000
TEXTURE_SCENES = 110
TEXTURE_STEPS = 5000
PLANT_PICTURES = 60
_DATA_SETS = ("real-grains", "kander", "ste-marguerite")


def build_stones(material: Material, folder: Path, left_out: Sequence[str] = (), steps: int = STONE_STEPS) -> None:
    """No sheet that draws on a site in `left_out` is seen, be it a photograph or a bed laid from its grains."""
    chosen = np.flatnonzero(~np.isin(material.sites, left_out))
    train_stones(material.pixels, chosen, steps, folder)
    train_stone_size(material.pixels, chosen, folder)


def build_screen(data: Path, folder: Path, left_out: Sequence[str] = ()) -> None:
    train_screen(*make_scenes(data, SCENES, left_out), SCREEN_STEPS, folder)


def reading_material(data: Path) -> reading.Material:
    parts = [reading.make_material(data, READING_ROUNDS, seed) for seed in (0, 1)]
    return reading.Material(*map(np.concatenate, zip(*parts)))


def build_reader(
    data: Path, material: reading.Material, folder: Path, left_out: Sequence[str] = (), steps: int = READING_STEPS
) -> None:
    """`left_out` names sites and frames."""
    beds = river_parts.read_parts(data, 2 * river_parts.DRY_STONES + river_parts.WET_STONES)
    train_reader(
        material, material.without(left_out), [bed for bed in beds if bed.frame not in left_out], steps, folder
    )


def build_texture_screen(data: Path, folder: Path, left_out: Sequence[str] = ()) -> None:
    rng = np.random.default_rng(0)
    painter = Painter(rng, data, reading.read_beds(data), left_out)
    screening.train_screen(*screening.make_scenes(rng, painter, TEXTURE_SCENES), TEXTURE_STEPS, folder)


def build_plants(data: Path, folder: Path, left_out: Sequence[str] = ()) -> None:
    painter = Painter(np.random.default_rng(1), data, reading.read_beds(data), left_out)
    train_plants(make_pictures(painter, PLANT_PICTURES), folder)


def build_first(data: Path, folder: Path) -> None:
    build_screen(data, folder)
    build_stones(make_material(data, BEDS), folder)
    # Last, because it is told the size of the stones by the weights in the plugin's own folder.
    train_cover(make_blocks(data, COVER_PICTURES), folder)


def build_second(data: Path, folder: Path) -> None:
    """After the outlines, which label some of its stones."""
    build_texture_screen(data, folder)
    build_reader(data, reading_material(data), folder)
    build_plants(data, folder)


PARTS = {
    "first": build_first,
    "outlines": lambda data, folder: outlines.build_outlines(outlines.make_material(data), folder),
    "second": build_second,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(_DATA_SETS)}")
    parser.add_argument("folder", type=Path, help="where the weights go")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; without any, all")
    arguments = parser.parse_args()
    if missing := [name for name in _DATA_SETS if not (arguments.data / name).is_dir()]:
        parser.error(f"{arguments.data} lacks {' and '.join(missing)}. See docs/architecture.md for the data.")
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"There is no part {unknown.pop()}. Choose from {', '.join(PARTS)}.")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, build in PARTS.items():
        if name in (arguments.parts or PARTS):
            build(arguments.data, arguments.folder)


if __name__ == "__main__":
    main()
