"""Turn GDAL's errors into ours, whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from osgeo import gdal, osr

from ..errors import Cancelled, SubstrateError
from ..running.progress import Progress

# Decoders only warn about these, and hand back grey or black pixels.
_DAMAGE = re.compile("premature end|corrupt jpeg|not enough data|truncated|read error", re.IGNORECASE)

# GDAL 3.7 and later warns once that nobody chose whether it raises. This code works either way, so leaves that choice.
with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    osr.SpatialReference()


@contextmanager
def collected_errors() -> Iterator[list[str]]:
    """Gather GDAL's failures on this thread, instead of printing or raising them."""
    failures: list[str] = []

    def collect(level: int, _number: int, text: str) -> None:
        if level >= gdal.CE_Failure or (level == gdal.CE_Warning and _DAMAGE.search(text)):
            failures.append(text)

    gdal.PushErrorHandler(collect)
    try:
        yield failures
    except RuntimeError as error:
        failures.append(str(error))
    except (AttributeError, TypeError, ValueError):
        # Without exceptions a failed call returns None, and the next line trips over that.
        if not failures:
            raise
    finally:
        gdal.PopErrorHandler()


@contextmanager
def checked(problem: str, remedy: str) -> Iterator[None]:
    """Raise one clear error if any GDAL call inside fails."""
    with collected_errors() as failures:
        yield
    if failures:
        raise SubstrateError(f"{problem} ({failures[0].strip()}). {remedy}")


@contextmanager
def writing(name: object) -> Iterator[None]:
    with checked(f"Could not write '{name}'", "Check that the disk has room and the folder is writable."):
        yield


@contextmanager
def progress_callback(progress: Progress) -> Iterator[Callable[..., int]]:
    """A callback for one of GDAL's long routines. If it stops the routine, that is a cancel and no failure."""

    def report(fraction: float, *_: object) -> int:
        with suppress(Cancelled):
            progress.progress(min(fraction, 1))
        return int(not progress.cancelled())

    try:
        yield report
    finally:
        progress.check()


def close_dataset(dataset: gdal.Dataset) -> None:
    """Write it out and close its file, even if that fails. Neither it nor its bands or layers may be used again."""
    if not hasattr(dataset, "Close"):
        # Before GDAL 3.8 only the destructor closes. If Python ran it, its error would be printed and not raised.
        try:
            gdal.Dataset.__swig_destroy__(dataset)
        finally:
            dataset.this = None  # as later versions do, so that a further call is an error and no crash
        return
    try:
        dataset.Close()
    except RuntimeError:
        # GDAL has freed it. Up to 3.10 the bindings would do so again; later ones have let go, and refuse any call.
        if dataset.this is not None:
            dataset.thisown = False
        raise


def open_dataset(path: str, kind: int, remedy: str, options: tuple[str, ...] = ()) -> gdal.Dataset:
    dataset = None
    with collected_errors() as failures:
        dataset = gdal.OpenEx(path, kind | gdal.OF_VERBOSE_ERROR, open_options=list(options))
    if dataset is None:
        cause = failures[0].strip() if failures else "GDAL does not recognise it"
        raise SubstrateError(f"Could not open '{path}' ({cause}). {remedy}")
    return dataset


def gdal_version() -> str:
    return gdal.__version__
