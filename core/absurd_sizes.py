"""Sizes that can only be a slip of the finger, or in the wrong unit. They are refused before any work is done."""

from __future__ import annotations

from .errors import SubstrateError

# In metres: from a photograph of sand in a dish, to a satellite's.
_PIXELS = (2e-5, 100)
_WRONG_UNIT = 99  # centimetres or millimetres, typed as metres
_FAR_FINER = 500
# A file that states another pixel may hold degrees, millimetres or pixels under the name of metres.
_TRUE_PIXELS = (1e-3, 1)
_LARGEST_PLOT = 500  # metres
_FINEST_ECHO = 0.05  # metres
_EMPTY_GRID = 100  # cells for each sounding
_ALWAYS_POSSIBLE = 10  # metres; a default block must serve a close-up photograph too


def check_pixel_size(given: float | None) -> None:
    if given is not None and not _PIXELS[0] <= given <= _PIXELS[1]:
        raise SubstrateError(
            f"A PIXEL_SIZE of {given:g} m is that of no river survey. Give it in metres: 2 cm is 0.02."
        )


def check_against_file(given: float, stated: float | None, name: str) -> None:
    """`stated` is the pixel size that the raster's georeference makes."""
    if stated is None or stated < _TRUE_PIXELS[0]:
        return
    if given >= _WRONG_UNIT * stated or _FAR_FINER * given <= stated < _TRUE_PIXELS[1]:
        raise SubstrateError(
            f"A PIXEL_SIZE of {given:g} m is far from the {stated:.3g} m that '{name}' states. Give it in metres, or "
            "leave it empty."
        )


def check_plot_size(metres: float) -> None:
    if metres > _LARGEST_PLOT:
        raise SubstrateError(f"A plot of {metres:g} m is no field plot. Give a PLOT_SIZE in metres, such as 5.")


def check_sounding_cells(metres: float, cells: float, soundings: int, extent: float) -> None:
    check_fits("cell", "CELL_SIZE", metres, extent)
    if metres < _FINEST_ECHO and cells > _EMPTY_GRID * soundings:
        raise SubstrateError(
            f"Cells of {metres:g} m would spread {soundings:,} soundings over {cells:,.0f} cells, nearly all empty. "
            "Give a CELL_SIZE of at least the distance between soundings."
        )


def check_fits(what: str, parameter: str, metres: float, extent: float) -> None:
    """Refuse a block, cell or plot that dwarfs the survey, which is `extent` metres long."""
    if metres > max(2 * extent, _ALWAYS_POSSIBLE):
        raise SubstrateError(
            f"A {what} of {metres:g} m is larger than the whole survey, which is {extent:.4g} m across. Give a smaller "
            f"{parameter}, in metres."
        )
