"""The two ways in which a step stops early."""


class SubstrateError(Exception):
    """A problem that the user can mend. The message names the cause and the remedy."""


class Cancelled(Exception):
    """The user stopped the step. Nothing was written."""
