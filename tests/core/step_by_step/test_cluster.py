import shutil
import socket
import sys
from pathlib import Path

import interface
import numpy as np
import pytest
import scenes
import sieving
import stones
from local_cluster import LocalCluster
from scenes import Log, read_raster

from substrate_mapper import core
from substrate_mapper.core.blocks import cluster as cluster_module

pytest.importorskip("distributed", reason="Dask is optional, and is tested with PyPI's libraries")


@pytest.fixture
def cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("dask"), Path(sys.executable).parent) as started:
        yield started


class Killer(Log):
    def __init__(self, victims):
        super().__init__()
        self.victims = list(victims)

    def progress(self, fraction):
        while fraction > 0.2 and self.victims:
            self.victims.pop().kill()


def test_the_map_is_the_local_one_even_when_a_worker_is_killed(cluster, site, tmp_path, monkeypatch):
    rgb = np.tile(scenes.scene(), (1, 3, 2))
    rgb[:, :150, :333] = 0  # undeclared fill, which workers must be told of
    photo = scenes.write_raster(tmp_path / "o.tif", rgb, options=["TILED=YES"])
    remote = core.ComputeSettings(tile_size=100, scheduler=cluster.address)

    def mapped(name, **options):
        core.classify(photo, site.model, tmp_path / f"{name}.tif", probabilities=tmp_path / "p.tif", **options)
        return read_raster(tmp_path / "p.tif")

    with pytest.raises(core.SubstrateError, match="has no workers"):
        mapped("lost", compute=remote)
    cluster.add_worker()
    cluster.add_worker()
    local = mapped("local")
    np.testing.assert_array_equal(mapped("remote", compute=remote), local)
    for name, compute in (("f1.tif", remote), ("f2.tif", core.ComputeSettings())):
        core.block_features(photo, tmp_path / name, compute=compute)
    np.testing.assert_array_equal(read_raster(tmp_path / "f1.tif"), read_raster(tmp_path / "f2.tif"))
    with pytest.raises(core.Cancelled):
        mapped("lost", compute=remote, feedback=Log(cancel_at=0.3))

    np.testing.assert_array_equal(mapped("survived", compute=remote, feedback=Killer(cluster.workers[:1])), local)
    assert cluster.workers[0].poll() is not None
    monkeypatch.setattr(cluster_module, "WORKER_WAIT_SECONDS", 1)
    with pytest.raises(core.SubstrateError, match="stopped working"):
        mapped("lost", compute=remote, feedback=Killer(cluster.workers[1:]))
    assert not list(tmp_path.glob("*lost*"))


def test_grain_sizes_are_the_local_ones(cluster, site, tmp_path):
    photo = stones.write_bar(tmp_path / "o.tif", np.tile(stones.bar(), (1, 2, 1)))
    remote = core.ComputeSettings(tile_size=200, scheduler=cluster.address)
    with pytest.raises(core.SubstrateError, match="has no workers"):
        core.grain_size(
            photo, stones.write_zones(tmp_path / "z.tif"), core.GrainPreset.BUILT_IN, tmp_path / "a.tif", compute=remote
        )
    cluster.add_worker()
    for name, compute in (("a.tif", remote), ("b.tif", core.ComputeSettings())):
        core.grain_size(photo, None, core.GrainPreset.BUILT_IN, tmp_path / name, compute=compute)
    np.testing.assert_allclose(read_raster(tmp_path / "a.tif"), read_raster(tmp_path / "b.tif"), rtol=1e-5)
    cached = core.ComputeSettings(scheduler=cluster.address, cache=str(tmp_path / "cache"))
    for name, compute in (("a.tif", remote), ("b.tif", core.ComputeSettings()), ("c.tif", cached)):
        core.grain_size(site.bed.photo, site.bed.zones, site.bed.calibration, tmp_path / name, compute=compute)
    for name in ("a.tif", "c.tif"):
        np.testing.assert_array_equal(read_raster(tmp_path / name), read_raster(tmp_path / "b.tif"))


@pytest.mark.parametrize("stored", ["model-2", "model-3"])
def test_a_network_gives_the_local_map(cluster, site, tmp_path, stored):
    model = interface.SNAPSHOTS / stored / "network.smodel"
    remote = core.ComputeSettings(0, 200, cluster.address)
    cluster.add_worker()
    for name, compute in (("a.tif", remote), ("b.tif", core.ComputeSettings())):
        core.classify(site.photo, model, tmp_path / "m.tif", probabilities=tmp_path / name, compute=compute)
    np.testing.assert_allclose(read_raster(tmp_path / "a.tif"), read_raster(tmp_path / "b.tif"), atol=1e-6)


def test_a_path_that_workers_cannot_read_and_a_lost_scheduler(cluster, site, tmp_path, monkeypatch):
    cluster.add_worker()
    shutil.copy(site.photo, tmp_path)
    monkeypatch.chdir(tmp_path)
    remote = core.ComputeSettings(tile_size=20, scheduler=cluster.address)
    # This path leads to another folder in every process, as a local drive does on every machine.
    with pytest.raises(core.SubstrateError, match=r"cannot read '/proc/self/cwd/photo\.tif'.*shared drive"):
        core.classify("/proc/self/cwd/photo.tif", site.model, tmp_path / "m.tif", compute=remote)
    monkeypatch.setattr(cluster_module, "WORKER_WAIT_SECONDS", 1)
    with pytest.raises(core.SubstrateError, match="stopped working"):
        core.classify(site.photo, site.model, tmp_path / "m.tif", compute=remote, feedback=Killer([cluster.scheduler]))


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{port}", "nonsense://127.0.0.1:{port}"])
def test_an_unreachable_scheduler_is_named(site, tmp_path, form):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = form.format(port=closed.getsockname()[1])
        with pytest.raises(core.SubstrateError, match="No Dask scheduler answers"):
            core.classify(site.photo, site.model, tmp_path / "m.tif", compute=core.ComputeSettings(scheduler=address))
    assert list(tmp_path.iterdir()) == []


def test_workers_find_the_stones_that_this_machine_finds(cluster, tmp_path):
    photo = sieving.write_orthophoto(tmp_path / "o.tif", sieving.bed(height=160, width=200)[0])
    cluster.add_worker()
    local = core.measure_stones(photo)
    remote = core.measure_stones(photo, compute=core.ComputeSettings(scheduler=cluster.address))
    assert local.count > 10
    assert remote.stones.column("b_mm") == pytest.approx(local.stones.column("b_mm"), abs=0.05)
