from collections import Counter

import numpy as np
import pytest
import scenes
from scenes import HEIGHT, PIXEL, WIDTH, metres, read_rows, write_raster

from substrate_mapper import core


def test_five_points_fall_in_each_cell_of_the_imaged_area(tmp_path):
    valid = np.zeros((HEIGHT, WIDTH), bool)
    valid[100:300, 50:550] = True
    photo = write_raster(tmp_path / "o.tif", scenes.with_alpha(scenes.scene(), valid))
    core.seed_points(photo, tmp_path / "s.gpkg", annotations=tmp_path / "a.gpkg")
    places = [metres(row["geometry"]) for row in read_rows(tmp_path / "s.gpkg")]
    assert Counter(((x - 2.5) // 5, (y - 5) // 2) for x, y in places) == {(x, y): 5 for x in range(5) for y in range(5)}
    assert read_rows(tmp_path / "a.gpkg") == []


def test_points_avoid_no_data_and_stay_in_the_area(tmp_path):
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    valid = np.abs(rows - 0.66 * columns) < 9
    photo = write_raster(tmp_path / "o.tif", scenes.with_alpha(scenes.scene(), valid))
    area = scenes.write_layer(tmp_path / "area.gpkg", [(scenes.box(4, 0, 17, 20), "")])
    core.seed_points(photo, tmp_path / "s.gpkg", area=area, settings=core.SeedSettings(3, 20))
    places = [metres(row["geometry"]) for row in read_rows(tmp_path / "s.gpkg")]
    assert len(set(places)) == len(places) >= 60
    assert all(valid[int(y / PIXEL), int(x / PIXEL)] and 4 < x < 17 for x, y in places)


def test_the_seed_alone_decides_the_points(site):
    def points(seed, tile_size):
        settings = {"settings": core.SeedSettings(seed=seed), "compute": core.ComputeSettings(2, tile_size)}
        return core.seed_points(site.photo, **settings).points.geometries

    assert points(1, 100) == points(1, 2048) != points(2, 2048)


def test_an_empty_orthophoto_is_refused(site, tmp_path):
    photo = write_raster(tmp_path / "o.tif", np.zeros((4, 100, 100), "u1"))
    for step in (core.seed_points, core.block_features, lambda *paths: core.classify(paths[0], site.model, paths[1])):
        with pytest.raises(core.SubstrateError, match="no valid pixels"):
            step(photo, tmp_path / ("s.gpkg" if step is core.seed_points else "f.tif"))
