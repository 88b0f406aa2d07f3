from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.profile_libraries import libraries_folder
from ..core.version import VERSION
from .accuracy import Accuracy
from .backscatter_coherence import BackscatterCoherence
from .base import ICON
from .block_features import BlockFeatures
from .calibrate_grain_size import CalibrateGrainSize
from .centreline import Centreline
from .chains import CHAIN_FILES, Chain
from .channel_zones import ChannelZones
from .classify import Classify
from .classify_frames import ClassifyFrames
from .compare_maps import CompareMaps
from .correct_backscatter import CorrectBackscatter
from .demo_data import DemoData
from .facies_clusters import FaciesClusters
from .facies_shares import FaciesShares
from .filter_backscatter import FilterBackscatter
from .grain_size import GrainSize
from .habitat_summary import HabitatSummary
from .import_network import ImportNetwork
from .long_profile import LongProfile
from .map_substrate import MapSubstrate
from .refine_map import RefineMap
from .seed_points import SeedPoints
from .select_features import SelectFeatures
from .substrate_change import SubstrateChange
from .suggest_annotations import SuggestAnnotations
from .terrain_predictors import TerrainPredictors
from .train import Train
from .train_network import TrainNetwork
from .training_samples import TrainingSamples
from .validation_sample import ValidationSample

ALGORITHMS = (
    DemoData,
    SeedPoints,
    MapSubstrate,
    SuggestAnnotations,
    TrainingSamples,
    SelectFeatures,
    Train,
    Classify,
    BlockFeatures,
    ValidationSample,
    Accuracy,
    HabitatSummary,
    ChannelZones,
    CalibrateGrainSize,
    GrainSize,
    Centreline,
    LongProfile,
    TerrainPredictors,
    FaciesClusters,
    FaciesShares,
    CorrectBackscatter,
    BackscatterCoherence,
    FilterBackscatter,
    SubstrateChange,
    RefineMap,
    TrainNetwork,
    ImportNetwork,
    ClassifyFrames,
    CompareMaps,
)


def profile_libraries_folder() -> Path:
    return libraries_folder(Path(QgsApplication.qgisSettingsDirPath()))


class SubstrateProvider(QgsProcessingProvider):
    _registered = False

    def id(self) -> str:
        return "substrate"

    def name(self) -> str:
        return "Substrate Mapper"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this in place of the above."""
        return [("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "shp", "geojson", "fgb", "sqlite", "csv", "xlsx", "ods"]

    def supportedOutputTableExtensions(self) -> list[str]:
        return ["gpkg", "csv", "xlsx", "ods", "sqlite", "geojson"]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        for path in CHAIN_FILES if self._registered else ():
            self.addAlgorithm(Chain(path))

    def add_chains(self) -> None:
        """A chain looks its steps up in the registry, so it can only load once this provider is in there."""
        self._registered = True
        self.refreshAlgorithms()
