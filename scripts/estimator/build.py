"""From the data to the weights. `python -m substrate_mapper.scripts.estimator.build DATA FOLDER`"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .material import Material, make_material
from .outlines import build as outlines
from .train_cover import make_blocks, train_cover
from .train_screen import make_scenes, train_screen
from .train_stone_size import train_stone_size
from .train_stones import train_stones

BEDS = 840
STONE_STEPS = 24_000
SCENES = 150
SCREEN_STEPS = 3000
COVER_PICTURES = 80


def build_stones(material: Material, folder: Path, left_out: Sequence[str] = (), steps: int = STONE_STEPS) -> None:
    """No sheet that draws on a site in `left_out` is seen, be it a photograph or a bed laid from its grains."""
    chosen = np.flatnonzero(~np.isin(material.sites, left_out))
    train_stones(material.pixels, chosen, steps, folder)
    train_stone_size(material.pixels, chosen, folder)


def build_screen(data: Path, folder: Path, left_out: Sequence[str] = ()) -> None:
    train_screen(*make_scenes(data, SCENES, left_out), SCREEN_STEPS, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds real-grains and ste-marguerite")
    parser.add_argument("folder", type=Path, help="where the weights go")
    arguments = parser.parse_args()
    if missing := [name for name in ("real-grains", "ste-marguerite") if not (arguments.data / name).is_dir()]:
        parser.error(f"{arguments.data} lacks {' and '.join(missing)}. See docs/architecture.md for the data.")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    build_screen(arguments.data, arguments.folder)
    build_stones(make_material(arguments.data, BEDS), arguments.folder)
    outlines.build_outlines(outlines.make_material(arguments.data), arguments.folder)
    # Last, because it is told the size of the stones by the weights in the plugin's own folder.
    train_cover(make_blocks(arguments.data, COVER_PICTURES), arguments.folder)


if __name__ == "__main__":
    main()
