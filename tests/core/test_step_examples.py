"""Every public function documents its arguments and its result, and has an example that runs as it is printed."""

import doctest
import inspect
import re
import shutil

import pytest

from substrate_mapper import core

STEPS = [name for name in core.__all__ if name.islower()]
LIBRARIES = {"train_network": ("torch", "onnx"), "import_network": ("onnx",)}


def sections(name):
    """The text under each heading of a step's docstring."""
    _, *parts = re.split(r"^(\w+):\n", inspect.getdoc(getattr(core, name)), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2]))


def prerequisites(example):
    line = re.search(r"After the examples? of (.*):", example)
    return re.findall(r"`(\w+)`", line[1]) if line else []


def run(name, text, folder):
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failures = []
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        result = doctest.DocTestRunner(verbose=False).run(example, out=failures.append, clear_globs=False)
    if result.failed:
        pytest.fail("".join(failures), pytrace=False)
    assert result.attempted
    for value in example.globs.values():
        if type(value).__name__ in core._RESULT_TYPES:
            assert repr(value).startswith(f"{type(value).__name__}: ")
            assert len(repr(value).splitlines()) <= 12


@pytest.fixture(scope="session")
def folder_after(tmp_path_factory):
    """Runs a step's example once, in a folder of its own that holds only the files of the examples that it names."""
    folders = {}

    def after(name):
        if name not in folders:
            for library in LIBRARIES.get(name, ()):
                pytest.importorskip(library, reason=f"The example of {name} needs {library}, which is optional")
            example = sections(name)["Example"]
            folder = tmp_path_factory.mktemp(name)
            for earlier in prerequisites(example):
                shutil.copytree(after(earlier), folder, dirs_exist_ok=True)
            run(name, example, folder)
            folders[name] = folder
        return folders[name]

    return after


@pytest.mark.parametrize("name", STEPS)
def test_a_step_documents_every_parameter_its_result_and_an_example(name):
    found = sections(name)
    assert list(found) == ["Args", "Returns", "Example"]
    documented = re.findall(r"^    (\w+): \S", found["Args"], flags=re.MULTILINE)
    assert documented == list(inspect.signature(getattr(core, name)).parameters)
    assert found["Returns"].strip()
    lines = doctest.DocTestParser().get_examples(found["Example"])
    assert lines[0].source == "from substrate_mapper import core\n"
    assert any(f"core.{name}(" in line.source for line in lines)
    assert any(line.want for line in lines), "The example shows no result."


@pytest.mark.parametrize("name", STEPS)
def test_the_example_of_a_step_runs(name, folder_after):
    folder_after(name)


def test_the_example_of_the_package_runs(tmp_path):
    run("core", core.__doc__, tmp_path)
