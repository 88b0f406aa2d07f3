"""The public interface as lines of text, to hold against those of released versions."""

import dataclasses
import enum
import inspect
from pathlib import Path

from substrate_mapper import core

SNAPSHOTS = Path(__file__).parents[1] / "fixtures"


def python_lines():
    for name in core.__all__:
        item = getattr(core, name)
        yield name
        if isinstance(item, enum.EnumMeta):
            yield from (f"{name}.{member.name} = {member.value}" for member in item)
        elif inspect.isfunction(item) or dataclasses.is_dataclass(item):
            for place, parameter in enumerate(inspect.signature(item).parameters.values()):
                position = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"argument {place}"
                need = "required" if parameter.default is parameter.empty else "optional"
                yield f"{name}({parameter.name}): {position}, {need}"


def processing_lines(provider):
    for algorithm in provider.algorithms():
        for parameter in algorithm.parameterDefinitions():
            optional = parameter.flags() & parameter.Flag.FlagOptional or parameter.defaultValue() is not None
            yield f"{algorithm.name()} {parameter.name()}: {parameter.type()}, {'optional' if optional else 'required'}"
            for number, option in enumerate(parameter.options() if parameter.type() == "enum" else ()):
                yield f"{algorithm.name()} {parameter.name()} {number} = {option}"
        yield from (
            f"{algorithm.name()} -> {output.name()}: {output.type()}" for output in algorithm.outputDefinitions()
        )


def differences(name, lines):
    """Promised lines that are gone (-), and new ones to add to the snapshot (+)."""
    promised, found = set((SNAPSHOTS / name).read_text("utf-8").splitlines()), set(lines)
    # What was required may become optional.
    promised -= {line for line in promised if line.replace(", required", ", optional") in found - {line}}
    return [f"- {line}" for line in sorted(promised - found)] + [f"+ {line}" for line in sorted(found - promised)]
