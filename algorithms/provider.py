from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.libraries.profile_folder import libraries_folder
from ..core.version import VERSION
from .framework.base import ICON
from .framework.chains import CHAIN_FILES, Chain
from .grain_size.calibrate_grain_size import CalibrateGrainSize
from .grain_size.centreline import Centreline
from .grain_size.channel_zones import ChannelZones
from .grain_size.grain_size import GrainSize
from .grain_size.long_profile import LongProfile
from .grain_size.measure_stones import MeasureStones
from .lidar.facies_clusters import FaciesClusters
from .lidar.facies_shares import FaciesShares
from .lidar.terrain_predictors import TerrainPredictors
from .map.map_substrate import MapSubstrate
from .map.refine_map import RefineMap
from .map.suggest_annotations import SuggestAnnotations
from .networks.classify_frames import ClassifyFrames
from .networks.import_network import ImportNetwork
from .networks.train_network import TrainNetwork
from .prepare.demo_data import DemoData
from .prepare.seed_points import SeedPoints
from .sonar.backscatter_coherence import BackscatterCoherence
from .sonar.correct_backscatter import CorrectBackscatter
from .sonar.filter_backscatter import FilterBackscatter
from .step_by_step.block_features import BlockFeatures
from .step_by_step.classify import Classify
from .step_by_step.select_features import SelectFeatures
from .step_by_step.train import Train
from .step_by_step.training_samples import TrainingSamples
from .use_the_map.export_substrate import ExportSubstrate
from .use_the_map.habitat_summary import HabitatSummary
from .use_the_map.print_layout import PrintLayout
from .use_the_map.substrate_change import SubstrateChange
from .validate.accuracy import Accuracy
from .validate.compare_maps import CompareMaps
from .validate.validation_sample import ValidationSample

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
    ExportSubstrate,
    PrintLayout,
    GrainSize,
    MeasureStones,
    CalibrateGrainSize,
    ChannelZones,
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
