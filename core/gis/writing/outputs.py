"""Write outputs beside their destinations, and move them into place only when all are whole."""

from __future__ import annotations

import errno
import os
import re
import secrets
import shutil
import tempfile
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...errors import SubstrateError
from ...paths import PathLike, patiently
from ...running.progress import Progress, listing
from .containers import refuse_container
from .input_files import refuse_inputs
from .sidecars import sidecars, styled_namesake

_STEM = "unfinished"
_INSIDE = r"(?:[\\/][\w.-]*\w)?"  # a file in a folder, as a pattern
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EROFS)
_NO_LAYER = ".partial"


class Outputs:
    """All outputs of one step. Leaving the `with` block by an error or a cancel changes no file."""

    def __init__(self, inputs: Iterable[PathLike | None], progress: Progress) -> None:
        self._inputs = [path for path in inputs if path]
        self._progress = progress
        self._staged: dict[Path, Path] = {}

    def file(self, destination: PathLike, suffix: str = _NO_LAYER) -> Path:
        """Where to write `destination`. Sidecars written beside that path move with it. Only layers give a `suffix`."""
        final = Path(destination).resolve()
        refuse_replacing(final, self._inputs, suffix != _NO_LAYER)
        if final in self._staged:
            raise SubstrateError(f"Two outputs are both named '{final}'. Give each its own file.")
        # GDAL would take a folder with ".xlsx" in its name for an archive.
        prefix = f".{final.name[-60:].replace('.', '_')}-{_STEM}-"
        try:
            final.parent.mkdir(parents=True, exist_ok=True)
            if final.exists() and not os.access(final, os.W_OK):
                raise PermissionError(errno.EACCES, "the file is read-only")
            for entry in final.parent.iterdir():
                if entry.name.startswith(prefix) and entry not in [path.parent for path in self._staged.values()]:
                    shutil.rmtree(entry, ignore_errors=True)  # left by a run that was killed
            # Not mkdtemp: on Windows its owner-only rights would stay with the files.
            folder = final.with_name(prefix + secrets.token_hex(4))
            folder.mkdir()
        except OSError as error:
            raise SubstrateError(f"Cannot write '{final}' ({error.strerror}). Choose a writable folder.") from error
        self._staged[final] = Path(folder, _STEM + suffix)
        if os.name == "nt" and _is_locked(final):
            # Better to learn before the work than after that a program other than QGIS has it.
            with self._progress.replacing([final]):
                if _is_locked(final):
                    raise SubstrateError(f"'{final}' is open in another program. Close it, or choose another name.")
        return self._staged[final]

    def optional_file(self, destination: PathLike | None) -> Path | None:
        return self.file(destination) if destination else None

    def raster(self, destination: PathLike) -> Path:
        check_raster_name(destination)
        return self.file(destination)

    def optional_raster(self, destination: PathLike | None) -> Path | None:
        return self.raster(destination) if destination else None

    def add_inputs(self, inputs: Iterable[PathLike]) -> None:
        """Name inputs that were not known at the start, such as the sources of a VRT."""
        added = list(inputs)
        self._inputs += added
        for final in self._staged:
            refuse_inputs(final, [final, *sidecars(final)], added)

    def __enter__(self) -> Outputs:
        return self

    def __exit__(self, _kind: object, failure: BaseException | None, _trace: object) -> None:
        _let_go_of_files(failure)
        try:
            if failure is None:
                self._progress.check()
                with self._progress.replacing(list(self._staged)):
                    self._commit()
            elif isinstance(failure, OSError) and self._is_from_writing(failure):
                raise failure
            elif isinstance(failure, SubstrateError):
                failure.args = (self._with_final_names(str(failure)),)
        except OSError as error:
            named = self._with_final_names(str(error.filename2 or error.filename or ""))
            files = f"'{named}'" if named else listing(f"'{final}'" for final in self._staged)
            cause = self._with_final_names(error.strerror or str(error))
            raise SubstrateError(
                f"Could not write {files or 'a working file'} ({cause}). Check that the disk has room, and that no "
                "other program holds an older output open."
            ) from error
        finally:
            for staged in self._staged.values():
                shutil.rmtree(staged.parent, ignore_errors=True)

    def _is_from_writing(self, error: OSError) -> bool:
        """As opposed to one from reading an input, or from loading a library."""
        staged = any(path.parent.name in str(error.filename) for path in self._staged.values())
        return staged or error.errno in _NO_ROOM

    def _with_final_names(self, message: str) -> str:
        """The user knows nothing of the staging folders, or of the working files in them."""
        for final, staged in self._staged.items():
            message = str(final).join(re.split(re.escape(str(staged.parent)) + _INSIDE, message))
        return message

    def _commit(self) -> None:
        lasts: list[tuple[Path | None, Path]] = []
        mains: list[tuple[Path | None, Path]] = []
        for final, staged in self._staged.items():
            new = {_final_name(path, staged, final): path for path in staged.parent.glob(_STEM + "*")}
            if (other := styled_namesake(final)) and new.pop(final.with_suffix(".qml"), None):
                self._progress.warn(
                    f"'{final.name}' gets no style, because that would replace your style of '{other.name}'. To have "
                    "one, give the output a name of its own."
                )
            for path in new.values():
                with path.open("rb+") as written:
                    os.fsync(written.fileno())
            # Old sidecars go first and new ones come last, so no kill pairs a file with the wrong ones.
            mains[:0] = [(None, old) for old in sidecars(final) if old.exists()]
            mains.append((new.pop(final), final))
            lasts += [(path, target) for target, path in new.items()]

        undo: list[tuple[Path | None, Path]] = []
        folders = {final.parent: staged.parent for final, staged in self._staged.items()}
        try:
            for number, (source, target) in enumerate(mains + lasts):
                backup = _back_up(target, folders[target.parent] / f"old-{number}")
                undo.append((backup, target))
                _put(source, target)
        except OSError:
            for backup, target in reversed(undo):
                with suppress(OSError):
                    _put(backup, target)
            raise


def refuse_replacing(final: Path, inputs: Iterable[PathLike], is_layer: bool) -> None:
    """What holds for every output. `LayerOutput` also looks at what a layer's file holds."""
    if os.path.isdir(final):
        raise SubstrateError(f"The output '{final}' is a folder. Give a file name.")
    refuse_inputs(final, [final, *sidecars(final)], inputs)
    if not is_layer:
        refuse_container(final)


def check_raster_name(destination: PathLike) -> None:
    if Path(destination).suffix.lower() not in (".tif", ".tiff"):
        raise SubstrateError(f"Rasters are written as GeoTIFF. End the name '{destination}' with .tif.")


@contextmanager
def working_folder() -> Iterator[Path]:
    """For a step that has no output file to put its scratch beside."""
    folder = Path(tempfile.mkdtemp(prefix="substrate-"))
    try:
        yield folder
    except BaseException as failure:
        _let_go_of_files(failure)
        if isinstance(failure, SubstrateError):
            place = f"a working file in '{folder.parent}'"
            failure.args = (place.join(re.split(f"'?{re.escape(str(folder))}{_INSIDE}'?", str(failure))),)
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _let_go_of_files(error: BaseException | None) -> None:
    """The frames of an error hold files open, and Windows would not delete those."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _is_locked(path: Path) -> bool:
    """Windows cannot replace an open file, nor rename it to its own name."""
    try:
        patiently(lambda: os.rename(path, path), (0.05, 0.2))
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False


def _put(source: Path | None, target: Path) -> None:
    patiently(lambda: target.unlink(missing_ok=True) if source is None else os.replace(source, target))


def _back_up(target: Path, backup: Path) -> Path | None:
    if not target.exists():
        return None
    try:
        os.link(target, backup)
    except OSError:  # FAT and some network drives have no links
        shutil.copy2(target, backup)
    return backup


def _final_name(path: Path, staged: Path, final: Path) -> Path:
    if path.name.startswith(staged.name):
        return final.with_name(final.name + path.name[len(staged.name) :])
    return final.with_suffix(path.suffix)
