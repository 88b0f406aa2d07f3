"""A model from anywhere is either usable or refused with a clear error."""

import io
import json
import os
import pickle
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from substrate_mapper import core
from substrate_mapper.core import SubstrateError
from substrate_mapper.core.learning.learners.recipes import LEARNER_NAMES
from substrate_mapper.core.learning.model.model_file import load_model

FUZZ = settings(max_examples=int(os.environ.get("SUBSTRATE_FUZZ_EXAMPLES", "150")))


def unpacked(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture(scope="module")
def members(site):
    return unpacked(site.model)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("models") / "m.smodel"


def packed(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def with_manifest(members, **changes):
    return {**members, "manifest.json": json.dumps({**json.loads(members["manifest.json"]), **changes})}


def with_value(members, name, index, value):
    array = np.load(io.BytesIO(members[f"{name}.npy"]))
    array.flat[index % array.size] = value
    return {**members, f"{name}.npy": npy(array)}


class Trap:
    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (str(self.folder),)


def test_a_pickle_is_never_run(members, path, tmp_path):
    trap = Trap(tmp_path / "sprung")
    path.write_bytes(pickle.dumps(trap))
    with pytest.raises(SubstrateError, match="not a Substrate Mapper model"):
        load_model(path)
    with pytest.raises(SubstrateError, match="not plain numbers"):
        load_model(packed(path, {**members, "values.npy": npy(np.array([trap]))}))
    assert not trap.folder.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: {"readme.txt": "hello"}, "lacks 'manifest.json'"),
        (lambda m: {k: v for k, v in m.items() if k != "left.npy"}, "lacks 'left'"),
        (lambda m: with_manifest(m, format="other"), "another format"),
        (lambda m: with_manifest(m, format_version=99), "format 99.*Update the plugin"),
        (lambda m: with_manifest(m, features=["future"]), "'future'.*update the plugin"),
        (lambda m: with_manifest(m, predictor="oracle"), "'oracle'"),
        (lambda m: with_manifest(m, classes=["a", "A", "b"]), "comes twice"),
        (lambda m: with_manifest(m, block_size=1e9), "does not fit"),
        (lambda m: {**m, "manifest.json": "[" * 200_000}, "damaged"),
        (lambda m: {**m, "manifest.json": " " * 5_000_000}, "manifest is over the limit"),
        (lambda m: {**m, "values.npy": bytes(40_000_000)}, "100 times its size"),
        (lambda m: {**m, **{f"{n}.npy": b"" for n in range(99)}}, "64 parts"),
        (lambda m: {**m, "leaf.npy": m["leaf.npy"].replace(b"'shape': (", b"'shape':(9")}, "stated size"),
        (lambda m: with_value(m, "left", 0, 0), "do not form trees"),
        (lambda m: with_value(m, "right", 0, 10**6), "do not form trees"),
        (lambda m: with_value(m, "feature", 0, 48), "does not exist"),
        (lambda m: with_value(m, "leaf", -1, 10**6), "does not exist"),
        (lambda m: with_value(m, "threshold", 0, np.nan), "not a number"),
        (lambda m: with_value(m, "values", 0, 7), "probabilities"),
    ],
)
def test_each_kind_of_damage_is_named(members, path, change, message):
    with pytest.raises(SubstrateError, match=message):
        load_model(packed(path, change(members)))


@pytest.mark.parametrize("loop", [True, False])
def test_a_loose_cycle_or_an_endless_tree_is_refused(members, path, loop):
    """A root that is a leaf beside a node that is its own child; or one chain of 1,500 splits."""
    if loop:
        left = [-1, 1, -1]
        right = [-1, 2, -1]
        leaf = [0, -1, 0]
    else:
        nodes = np.arange(3001)
        split = (nodes % 2 == 0) & (nodes < 3000)
        left = np.where(split, nodes + 1, -1)
        right = np.where(split, nodes + 2, -1)
        leaf = np.where(split, -1, 0)
    arrays = {"roots": [0], "left": left, "right": right, "leaf": leaf, "feature": np.zeros(len(leaf))}
    changed = {f"{name}.npy": npy(np.int32(values)) for name, values in arrays.items()}
    with pytest.raises(SubstrateError, match="cycle"):
        load_model(packed(path, {**members, **changed, "threshold.npy": npy(np.zeros(len(leaf), "f4"))}))


def refused_or_usable(path):
    try:
        model = load_model(path)
    except SubstrateError as error:
        return str(path) in str(error)
    shares = model.probabilities(np.random.default_rng(0).normal(0, 50, (5, len(model.features))))
    return shares.shape == (5, len(model.classes)) and np.allclose(shares.sum(axis=1), 1)


edits = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 255)), min_size=1, max_size=4)


def edited(data, changes, span=None):
    data = bytearray(data)
    for place, value in changes:
        data[place % min(len(data), span or len(data))] = value
    return bytes(data)


@FUZZ
@given(edits, st.none() | st.integers(0, 4000))
def test_fuzzed_archives(site, path, changes, cut):
    path.write_bytes(edited(site.model.read_bytes(), changes)[:cut])
    assert refused_or_usable(path)


@pytest.fixture(scope="module", params=list(LEARNER_NAMES), ids=lambda learner: learner.name)
def any_members(site, tmp_path_factory, request):
    path = tmp_path_factory.mktemp("learner") / "m.smodel"
    core.train(site.samples, path, settings=core.TrainingSettings(request.param, 3, None))
    return unpacked(path)


@FUZZ
@given(st.data(), edits, st.sampled_from([80, None]))
def test_fuzzed_members(any_members, path, data, changes, span):
    members = any_members
    name = data.draw(st.sampled_from(sorted(members)))
    assert refused_or_usable(packed(path, {**members, name: edited(members[name], changes, span)}))


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


@FUZZ
@given(st.data(), anything)
def test_fuzzed_manifests(members, path, data, value):
    key = data.draw(st.sampled_from(sorted(json.loads(members["manifest.json"]))))
    assert refused_or_usable(packed(path, with_manifest(members, **{key: value})))
