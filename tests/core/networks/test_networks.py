"""Training and importing tile networks."""

import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
import scenes
from make_fixtures import TINY
from scenes import CLASSES, read_raster

from substrate_mapper import core
from substrate_mapper.core.features.catalogue import TILE_CONTEXT, stored_names
from substrate_mapper.core.gis.rasters.orthophotos.orthophoto import Orthophoto
from substrate_mapper.core.learning.learners.network import Network
from substrate_mapper.core.network.surroundings import tile_surroundings
from substrate_mapper.core.network.tiles import Tiles
from substrate_mapper.core.network.training import input_mixing
from substrate_mapper.core.running.progress import SILENT


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def onnx():
    return pytest.importorskip("onnx")


def accuracy(path):
    return (read_raster(path) == scenes.true_codes()).mean()


def colour_network(onnx, path, shape=("n", 20, 20, 3)):
    """Its three outputs are the tile's mean red, green and blue, times 50."""
    make = onnx.helper
    last = shape[1] != 3
    nodes = [
        make.make_node("Transpose", ["x"], ["t"], perm=[0, 3, 1, 2])
        if last
        else make.make_node("Identity", ["x"], ["t"]),
        make.make_node("Conv", ["t", "w"], ["c"], kernel_shape=[1, 1]),
        make.make_node("GlobalAveragePool", ["c"], ["g"]),
        make.make_node("Flatten", ["g"], ["y"]),
    ]
    ends = [
        make.make_tensor_value_info(name, onnx.TensorProto.FLOAT, size)
        for name, size in (("x", shape), ("y", (shape[0], 3)))
    ]
    weights = [onnx.numpy_helper.from_array(50 * np.eye(3, dtype="f4")[..., None, None], "w")]
    graph = make.make_graph(nodes, "colours", ends[:1], ends[1:], weights)
    onnx.save(make.make_model(graph, opset_imports=[make.make_opsetid("", 11)]), str(path))
    return path


@pytest.mark.parametrize("architecture", core.Architecture)
def test_onnx_in_opencv_agrees_with_pytorch(torch, architecture):
    from substrate_mapper.core.network import architectures, export, fitting

    tiles = scenes.scene()[:, :50, :600].reshape(3, 50, 12, 50).transpose(2, 0, 1, 3)
    with fitting.own_torch(0, 1):
        network = torch.nn.Sequential(*architectures.build(core.NetworkSettings(architecture)))
        network[1].train()
        for _ in range(20):
            network(fitting.scaled(tiles))  # moves the normalisations off their start
        expected = np.array(fitting.through(network, tiles, SILENT).tolist())
    mixing = input_mixing(core.InputScaling.MINUS_ONE_TO_ONE)
    runner = Network(export.to_onnx(network, 50, architectures.SEEN), mixing, 0, architectures.SEEN, classifies=False)
    np.testing.assert_allclose(runner.look_at(tiles), expected, atol=2e-4)
    assert np.ptp(expected, axis=0).max() > 0.02
    frozen = [weight.requires_grad for weight in network[0].parameters()]
    assert not any(frozen)
    assert bool(frozen) == (architecture != core.Architecture.COMPACT)


def test_the_resnet_is_the_published_one(torch):
    """Against the textbook's formulas, written out on the published weights."""
    from huggingface_hub import hf_hub_download
    from safetensors.torch import load_file

    from substrate_mapper.core.network.backbone import resnet_stages

    name = core.NetworkSettings().backbone
    f = torch.nn.functional
    weights = load_file(hf_hub_download(name, "model.safetensors"))
    light = torch.tensor(scenes.scene()[None, :, :50, 180:230] / 255).float()

    def unit(x, convolution, norm, stride, padding):
        statistics = (weights[f"{norm}.{part}"] for part in ("running_mean", "running_var", "weight", "bias"))
        return f.batch_norm(f.conv2d(x, weights[f"{convolution}.weight"], None, stride, padding), *statistics)

    x = (light - torch.tensor([0.485, 0.456, 0.406])[:, None, None]) / torch.tensor([0.229, 0.224, 0.225])[
        :, None, None
    ]
    x = f.max_pool2d(unit(x, "conv1", "bn1", 2, 3).relu(), 3, 2, 1)
    for block, stride in (("layer1.0", 1), ("layer1.1", 1), ("layer2.0", 2), ("layer2.1", 1)):
        inner = unit(
            unit(x, f"{block}.conv1", f"{block}.bn1", stride, 1).relu(), f"{block}.conv2", f"{block}.bn2", 1, 1
        )
        x = (inner + (x if stride == 1 else unit(x, f"{block}.downsample.0", f"{block}.downsample.1", 2, 0))).relu()
    layers, width = resnet_stages(name)
    assert width == 128
    assert torch.allclose(torch.nn.Sequential(*layers).eval()(2 * light - 1), x, atol=1e-3)


def test_a_backbone_from_a_folder_trains_and_a_wrong_one_is_refused(torch, site, tmp_path):
    from huggingface_hub import hf_hub_download
    from safetensors.torch import save_file

    def train(folder):
        settings = replace(TINY, architecture=core.Architecture.RESNET, backbone=str(folder))
        core.train_network(site.photo, tmp_path / "n.smodel", annotations=site.annotations, settings=settings)

    with pytest.raises(core.SubstrateError, match="is no folder"):
        train(tmp_path / "not" / "there")
    with pytest.raises(core.SubstrateError, match="not a plain ResNet"):
        train(tmp_path)
    save_file({"embeddings.weight": torch.zeros(3)}, tmp_path / "model.safetensors")
    with pytest.raises(core.SubstrateError, match=r"not a plain ResNet .*lacks 'conv1"):
        train(tmp_path)
    shutil.copyfile(
        hf_hub_download(core.NetworkSettings().backbone, "model.safetensors"), tmp_path / "model.safetensors"
    )
    train(tmp_path)
    core.classify(site.photo, tmp_path / "n.smodel", tmp_path / "m.tif")
    assert accuracy(tmp_path / "m.tif") > 0.99


def test_a_tile_has_the_surroundings_that_mapping_gives_its_blocks(tmp_path):
    rgb = np.tile(scenes.scene()[:, :400, :600], (1, 1, 4))
    rgb[:, 100:200, 300:900] //= 3
    photo = scenes.write_raster(tmp_path / "a.tif", rgb)
    places = np.array([(8, 6), (560, 90), (255, 40)])
    core.block_features(photo, tmp_path / "f.tif", blocks=core.BlockSettings(0.4))
    planes = read_raster(tmp_path / "f.tif")[[stored_names(core.FeatureSet.STONES).index(n) for n in TILE_CONTEXT]]
    tiles = Tiles(np.zeros(3, int), places, np.array(list("abc")), np.arange(3))
    with Orthophoto(photo, core.ImagerySettings(), SILENT) as opened:
        found = tile_surroundings(tiles, [opened], 4, tmp_path, core.ComputeSettings(), SILENT)
    expected = [planes[:, 3, 4], planes[:, 45, 280], planes[:, 20, 127:129].mean(axis=1)]
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_tiny_network_learns_the_scene_and_maps_it_in_any_tiling(torch, site, tmp_path):
    state = torch.get_rng_state()
    threads = torch.get_num_threads()
    model = tmp_path / "n.smodel"
    report = tmp_path / "r.html"
    result = core.train_network(site.photo, model, annotations=site.annotations, report=report, settings=TINY)
    assert (result.tiles, result.scores.confusion.sum(), result.scores.accuracy) == ([105] * 3, 105, 1)
    assert (torch.equal(state, torch.get_rng_state()), threads) == (True, torch.get_num_threads())
    assert "Learning curves" in report.read_text("utf-8")
    core.classify(site.photo, model, tmp_path / "m.tif", confidence=tmp_path / "c.tif")
    assert accuracy(tmp_path / "m.tif") > 0.99
    core.classify(
        site.photo, model, tmp_path / "m.tif", confidence=tmp_path / "d.tif", compute=core.ComputeSettings(1, 90)
    )
    np.testing.assert_allclose(read_raster(tmp_path / "c.tif"), read_raster(tmp_path / "d.tif"), atol=1e-6)
    strange = scenes.scene()
    strange[:, 100:160, 100:160] = np.uint8([220, 40, 200])[:, None, None]
    core.classify(
        scenes.write_raster(tmp_path / "s.tif", strange), model, tmp_path / "m.tif", unfamiliar=tmp_path / "u.tif"
    )
    assert read_raster(tmp_path / "u.tif")[5:8, 5:8].min() > 3 * max(np.median(read_raster(tmp_path / "u.tif")), 1)


def test_label_rasters_of_two_sites_are_paired_by_name_and_each_site_is_left_out(torch, tmp_path):
    codes = np.tile(np.minimum(np.arange(scenes.WIDTH) // 200, 2) + 1, (scenes.HEIGHT, 1)).astype("u1")
    frames = []
    labels = []
    for name, flip in (("upper", 1), ("lower", -1)):
        frames.append(
            scenes.write_raster(tmp_path / f"{name}.tif", np.tile(scenes.scene()[..., ::flip], (2, 1)), None, None)
        )
        labels.insert(
            0, scenes.write_raster(tmp_path / f"{name}_labels.tif", np.tile(codes[:, ::flip], (2, 1)), None, None)
        )
    settings = core.NetworkSettings(tile_size=20, epochs=5, tiles_per_class=200, micro_classes=True)
    options = {"label_classes": CLASSES, "settings": settings, "imagery": core.ImagerySettings(0.05)}
    result = core.train_network(frames, tmp_path / "n.smodel", labels=labels, **options)
    assert (result.unit, len(result.model.predictor.arrays()["bias"]), result.model.classes) == ("site", 6, CLASSES)
    assert result.scores.confusion.sum() == 600
    assert result.scores.accuracy > 0.9


def test_a_named_code_0_is_a_class_and_doubtful_labels_are_refused(torch, site, tmp_path):
    codes = np.tile(np.minimum(np.arange(scenes.WIDTH) // 200, 2), (2 * scenes.HEIGHT, 1)).astype("u1")
    a, b = (scenes.write_raster(tmp_path / f"{n}.tif", np.tile(scenes.scene(), (2, 1)), None, None) for n in "ab")
    bare = scenes.write_raster(tmp_path / "a_labels.tif", codes, None, None)
    named = scenes.write_raster(tmp_path / "b_labels.tif", codes, None, None, names=list(CLASSES))

    def classes(frames, **options):
        quick = {"settings": core.NetworkSettings(tile_size=16, epochs=1), "imagery": core.ImagerySettings(0.05)}
        return core.train_network(frames, tmp_path / "n.smodel", **quick, **options).model.classes

    assert classes(a, labels=bare, label_classes=[f"{n}={name}" for n, name in enumerate(CLASSES)]) == CLASSES
    assert classes(b, labels=named) == CLASSES
    for frames, options, message in (
        (a, {"labels": bare, "label_classes": CLASSES}, f"{CLASSES[2]} 0"),
        ([a, b], {"labels": bare}, "own label raster"),
        ([a, b], {"annotations": site.annotations}, "one spot"),
        ([a, b], {"labels": [bare, named]}, "Only some"),
    ):
        with pytest.raises(core.SubstrateError, match=message):
            classes(frames, **options)


def test_too_few_tiles_are_refused(torch, site, tmp_path):
    with pytest.raises(core.SubstrateError, match=r"too few tiles of 50 pixels .*Dry sand \d"):
        core.train_network(site.photo, tmp_path / "n.smodel", annotations=site.annotations)


@pytest.mark.parametrize("shape", [("n", 20, 20, 3), (1, 3, 20, 20)])
def test_an_imported_network_maps_with_its_names_and_scaling(onnx, site, tmp_path, shape):
    path = colour_network(onnx, tmp_path / "c.onnx", shape)
    model = tmp_path / "n.smodel"
    core.import_network(path, ["Wet", "wet", "Dry"], 0.05, model, settings=core.ImportSettings(blue_first=True))
    assert list(core.classify(site.photo, model, tmp_path / "m.tif", probabilities=tmp_path / "p.tif")) == [
        "Wet",
        "Dry",
    ]
    assert np.array_equal(read_raster(tmp_path / "m.tif"), np.where(scenes.true_codes() == 3, 1, 2))
    with pytest.raises(core.SubstrateError, match="holds no examples"):
        core.classify(site.photo, model, tmp_path / "m.tif", unfamiliar=tmp_path / "u.tif")
    odds = np.exp(scenes.scene()[:, :20, :20].mean(axis=(1, 2)) * 50 / 255)
    assert read_raster(tmp_path / "p.tif")[1, 0, 0] == pytest.approx(odds[0] / odds.sum(), abs=1e-4)


def test_sigmoids_are_shares_already_and_two_outputs_are_refused(onnx, tmp_path):
    model = onnx.load(str(colour_network(onnx, tmp_path / "c.onnx")))
    model.graph.node.append(onnx.helper.make_node("Sigmoid", ["y"], ["s"]))
    model.graph.output[0].name = "s"
    mixing = np.vstack([np.eye(3) / 5000, np.zeros(3)])
    tile = np.broadcast_to(np.uint8([0, 100, 200])[:, None, None], (1, 3, 20, 20))
    found = Network(model.SerializeToString(), mixing, 0, 3).look_at(tile)
    assert found[0] == pytest.approx(1 / (1 + np.exp([0, -1, -2])), abs=1e-4)
    model.graph.output.append(onnx.helper.make_tensor_value_info("y", onnx.TensorProto.FLOAT, ("n", 3)))
    with pytest.raises(ValueError, match="2 outputs"):
        Network(model.SerializeToString(), mixing, 0, 3)


def test_an_onnx_file_of_the_wrong_shape_is_refused(onnx, site, tmp_path):
    good = colour_network(onnx, tmp_path / "good.onnx")
    (tmp_path / "cut.onnx").write_bytes(good.read_bytes()[:150])
    for path, classes, size, message in (
        (good, "ab", 0, "3 numbers a tile, and not one for each of 2"),
        (good, "abc", 50, "tiles of 20 x 20 pixels, not 50"),
        (colour_network(onnx, tmp_path / "grey.onnx", (1, 20, 20, 1)), "abc", 0, "three colours"),
        (tmp_path / "cut.onnx", "abc", 0, "not a whole ONNX file"),
        (site.photo, "abc", 0, "cannot be used as a tile classifier"),
    ):
        with pytest.raises(core.SubstrateError, match=message):
            core.import_network(path, classes, 0.05, tmp_path / "n.smodel", settings=core.ImportSettings(size))


def test_a_missing_pytorch_is_named(site, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(core.SubstrateError, match=r"(?s)needs torch.*mapping with one does not"):
        core.train_network(site.photo, tmp_path / "n.smodel", annotations=site.annotations)
