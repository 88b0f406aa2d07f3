"""A raster whose values the user has labelled in QGIS, on its layer or in a saved style."""

from qgis.core import (
    QgsColorRampShader,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor


def styled(path, labels, kind="paletted", save=False):
    layer = QgsRasterLayer(str(path), path.stem)
    if kind == "paletted":
        entries = [QgsPalettedRasterRenderer.Class(value, QColor("red"), text) for value, text in labels.items()]
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries))
    else:
        ramp = QgsColorRampShader()
        ramp.setColorRampType(kind)
        ramp.setColorRampItemList(
            [QgsColorRampShader.ColorRampItem(value, QColor("red"), text) for value, text in labels.items()]
        )
        shader = QgsRasterShader()
        shader.setRasterShaderFunction(ramp)
        layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader))
    if save:
        layer.saveNamedStyle(str(path.with_suffix(".qml")))
        return path
    return QgsProject.instance().addMapLayer(layer)
