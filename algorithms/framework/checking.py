"""The checks that a step or a chain makes before its run starts."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ...core.errors import SubstrateError
from ...core.libraries.requirements import unusable_message
from .labels import with_labels
from .layers.datums import datum_transformations
from .parameters import tr
from .ranges import range_problem
from .run import Run


def check_before_run(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    stock_check: Callable[[dict[str, Any], QgsProcessingContext], tuple[bool, str]],
    own_check: Callable[[Run], None],
) -> tuple[bool, str]:
    """The answer of `checkParameterValues`. `stock_check` is QGIS's own, and `own_check` raises SubstrateError."""
    run = Run(algorithm, parameters, context, QgsProcessingFeedback())
    try:
        if message := unusable_message() or range_problem(algorithm.parameterDefinitions(), parameters):
            return False, message
        run.refuse_outputs_in_use()
        ok, message = stock_check(run.checkable_parameters(), context)
        if ok:
            with datum_transformations(context.transformContext()):
                own_check(run)
    except SubstrateError as error:
        return False, with_labels(str(error), algorithm)
    except Exception:  # one that left `checkParameterValues` would abort QGIS
        return False, tr("The inputs could not be checked. Please report this:") + f"\n{traceback.format_exc()}"
    return ok, message
