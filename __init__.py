"""Substrate Mapper: a QGIS Processing plugin. Its Python API, which needs no QGIS, is `substrate_mapper.core`."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. `iface` is None under qgis_process."""
    from .plugin import SubstrateMapperPlugin

    return SubstrateMapperPlugin(iface)
