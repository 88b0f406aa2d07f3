"""The public interface as lines of text, to hold against those of released versions."""

import dataclasses
import enum
import inspect
from pathlib import Path

from osgeo import gdal

from substrate_mapper import core

SNAPSHOTS = Path(__file__).parents[1] / "fixtures"


def python_lines():
    for name in core.__all__:
        item = getattr(core, name)
        yield name
        if isinstance(item, enum.EnumMeta):
            yield from (f"{name}.{member.name} = {member.value}" for member in item)
        elif name in core._RESULT_TYPES:
            # Programs read results and never make them, so the order of their fields is no promise.
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(item))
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


def contents(path):
    """The names of a raster's bands or of a layer's fields, in order."""
    dataset = gdal.OpenEx(str(path))
    if dataset.RasterCount:
        return [dataset.GetRasterBand(number + 1).GetDescription() for number in range(dataset.RasterCount)]
    return [field.name for field in dataset.GetLayer().schema]


def output_lines(step, folder):
    files = sorted(path for path in folder.iterdir() if path.suffix in (".tif", ".gpkg", ".shp", ".csv", ".xlsx"))
    return [f"{step} {path.name}: {', '.join(contents(path))}," for path in files]


def broken_outputs(step, folder):
    """The promised lines of a step whose file no longer starts with the same bands or fields."""
    promised = (SNAPSHOTS / "outputs-interface.txt").read_text("utf-8").splitlines()
    found = output_lines(step, folder)
    return [line for line in promised if line.startswith(f"{step} ") and not any(one.startswith(line) for one in found)]


def differences(name, lines):
    """Promised lines that are gone (-), and new ones to add to the snapshot (+)."""
    promised = set((SNAPSHOTS / name).read_text("utf-8").splitlines())
    found = set(lines)
    # What was required may become optional.
    promised -= {line for line in promised if line.replace(", required", ", optional") in found - {line}}
    return [f"- {line}" for line in sorted(promised - found)] + [f"+ {line}" for line in sorted(found - promised)]
