"""From the data to the weights that outline stones."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .scenes import Scene, SceneMaker
from .sheets import PLANES, SIDE, cut_sheets
from .train_judge import train_judge
from .train_network import train_network

STEPS = 18_000
_SEEDS = (0, 1)  # one for each part of the material
_SCENES = 450  # of a part; their sheets take 3 GB
_SHEETS_A_SCENE = 24
_JUDGED_SCENES = 220


class Part(NamedTuple):
    sheets: np.ndarray
    sites: list[frozenset[str]]  # of each sheet
    judged: list[Scene]  # further scenes, for the judge


class Material(NamedTuple):
    parts: list[Part]

    def sheets(self, left_out: Collection[str]) -> list[np.ndarray]:
        found = (pair for part in self.parts for pair in zip(part.sheets, part.sites))
        return [sheet for sheet, sites in found if sites.isdisjoint(left_out)]

    def judged(self, left_out: Collection[str]) -> list[Scene]:
        return [scene for part in self.parts for scene in part.judged if scene.sites.isdisjoint(left_out)]


def make_part(data: Path, seed: int) -> Part:
    maker = SceneMaker(data, seed)
    rng = np.random.default_rng([seed, 1])
    sheets = np.empty((_SCENES, _SHEETS_A_SCENE, PLANES, SIDE, SIDE), np.uint8)
    sites = []
    for own in sheets:
        scene = maker.scene()
        own[:] = cut_sheets(rng, scene, _SHEETS_A_SCENE)
        sites += [scene.sites] * _SHEETS_A_SCENE
    return Part(sheets.reshape(-1, PLANES, SIDE, SIDE), sites, [maker.scene() for _ in range(_JUDGED_SCENES)])


def make_material(data: Path) -> Material:
    return Material([make_part(data, seed) for seed in _SEEDS])


def build_outlines(material: Material, folder: Path, left_out: Collection[str] = (), steps: int = STEPS) -> None:
    """Nothing that draws on a site in `left_out` is seen, be it a photograph or a stone cut out of one."""
    train_network(material.sheets(left_out), steps, folder)
    train_judge(material.judged(left_out), folder)
