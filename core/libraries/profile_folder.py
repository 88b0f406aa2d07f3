"""Libraries in a folder of the QGIS profile: what to ask of pip, what to keep of its work, and putting them to use.

With --target pip ignores what is installed, and brings a NumPy of its own. That copy only serves to choose versions
that fit QGIS's, and is deleted with every other library that QGIS already has.
"""

from __future__ import annotations

import importlib
import platform
import re
import shutil
import sys
from collections.abc import Collection
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from ..paths import patiently
from .requirements import SCIPY, Library, version_numbers

_NEVER = ("numpy", "gdal")
_UNFINISHED = "unfinished"


def libraries_folder(profile: Path) -> Path:
    """Apart for each Python and NumPy, as a newer QGIS cannot load what was built for an older one."""
    numpy = version_numbers(_installed("numpy") or "0")[0]
    name = f"python{sys.version_info[0]}.{sys.version_info[1]}-numpy{numpy}-{platform.machine()}"
    return profile / "python" / "substrate_mapper_libraries" / name


def activate(folder: Path) -> None:
    """Each install has a numbered folder, as Windows cannot replace a loaded library. The newest comes first."""
    for install in _installs(folder):
        if str(install) not in sys.path:
            sys.path.insert(0, str(install))
    importlib.invalidate_caches()


def pip_arguments(libraries: Collection[Library], folder: Path) -> list[str]:
    """For QGIS's own Python. Only ready-built wheels are taken, so nothing is compiled or run."""
    discard(folder)
    (folder / _UNFINISHED).mkdir(parents=True)
    pinned = {name: _installed(name) for name in ("numpy", *(() if SCIPY in libraries else ("scipy",)))}
    limits = folder / _UNFINISHED / "constraints.txt"
    limits.write_text("".join("{}=={}.{}.*\n".format(name, *version_numbers(v)) for name, v in pinned.items() if v))
    return [
        *("-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--no-warn-conflicts", "--no-user"),
        *("--only-binary", ":all:", "--constraint", str(limits), "--target", str(folder / _UNFINISHED / "packages")),
        *(f"{library.pip}>={library.oldest}" for library in libraries),
    ]


def finish(libraries: Collection[Library], folder: Path) -> list[str]:
    """After pip has succeeded: keep only what QGIS lacks, and put it to use. Returns what was kept."""
    staged = folder / _UNFINISHED / "packages"
    found = {_key(one.metadata["Name"]): one for one in metadata.distributions(path=[str(staged)])}
    keep = set()
    waiting = [_key(library.pip) for library in libraries]
    while waiting:
        keep.add(name := waiting.pop())
        for need, oldest in _needs(found[name]):
            own = _installed(need)
            if need in found and need not in (*keep, *_NEVER) and not (own and version_numbers(own) >= oldest):
                waiting.append(need)
    kept = sorted(f"{name} {found[name].version}" for name in keep)
    entries = {file.parts[0] for name in keep for file in found[name].files or ()}
    for entry in staged.iterdir():
        if entry.name not in entries:
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    final = folder / str(max((int(one.name) for one in _installs(folder)), default=0) + 1)
    patiently(lambda: staged.rename(final), (0.2, 1, 2, 4, 8))
    discard(folder)
    activate(folder)
    return kept


def discard(folder: Path) -> None:
    shutil.rmtree(folder / _UNFINISHED, ignore_errors=True)


def _installs(folder: Path) -> list[Path]:
    return sorted((one for one in folder.glob("*") if one.name.isdecimal()), key=lambda one: int(one.name))


def _installed(name: str) -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    return ""


def _key(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _needs(package: metadata.Distribution) -> list[tuple[str, tuple[int, ...]]]:
    """The name and oldest version of each library that it needs."""
    lines = (line.partition(";")[0] for line in package.requires or () if "extra" not in line.partition(";")[2])
    return [
        (_key(re.split(r"[^\w.-]", line)[0]), version_numbers(oldest[1] if oldest else ""))
        for line in lines
        for oldest in [re.search(r"[>=~]=\s*([\d.]+)", line)]
    ]
