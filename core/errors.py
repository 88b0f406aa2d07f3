"""How a step stops early, and what it warns with."""


class SubstrateError(Exception):
    """A problem that the user can mend. The message names the cause and the remedy."""


class Cancelled(Exception):
    """The user stopped the step. Nothing was written."""


class SubstrateWarning(UserWarning):
    """What a step warns of, where it was given no `feedback` to hear it."""


def require_one_of(first: bool, second: bool, wanted: str) -> None:
    """For two inputs that stand in for each other. `wanted` names both, as in "the water as a raster or polygons"."""
    if first and second:
        raise SubstrateError(f"Give {wanted}, and not both.")
    if not (first or second):
        raise SubstrateError(f"An input is missing. Give {wanted}.")
