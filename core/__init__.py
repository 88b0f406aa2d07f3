"""Substrate Mapper's public Python API: one function for each Processing algorithm, and their settings.

The functions load on first use, so that importing this package needs none of the heavy libraries.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .channel.settings import CentrelineSettings, Flow, ProfileSettings, RasterKind
from .errors import Cancelled, SubstrateError
from .features.catalogue import FeatureSet
from .gis.source import NoDataRange, RasterSource
from .grainsize.settings import (
    BedSettings,
    GrainCalibrationSettings,
    GrainForm,
    GrainMapSettings,
    Percentile,
    ZoneSettings,
)
from .network.settings import Architecture, FrameSettings, ImportSettings, InputScaling, NetworkSettings, RefineSettings
from .progress import Feedback
from .settings import (
    AccuracySettings,
    BlockSettings,
    ChangeSettings,
    CleaningSettings,
    ComputeSettings,
    DemoScene,
    DemoSettings,
    Grouping,
    ImagerySettings,
    Learner,
    MapReadingSettings,
    Protocol,
    ReferenceValues,
    SamplingSettings,
    SeedSettings,
    SelectionSettings,
    SizeUnit,
    SuggestionSettings,
    SurveySettings,
    TrainingSettings,
    ValidationSettings,
)
from .sonar.settings import (
    AngularResponse,
    CoherenceSettings,
    FilterSettings,
    LevelUnit,
    SonarSettings,
    SoundingSettings,
)
from .terrain.settings import FaciesSettings, HeightUnit, PebbleSettings, SizeMeaning, TerrainSettings

if TYPE_CHECKING:
    from .workflows.accuracy import accuracy
    from .workflows.backscatter_coherence import backscatter_coherence
    from .workflows.block_features import block_features
    from .workflows.calibrate_grain_size import calibrate_grain_size
    from .workflows.centreline import centreline
    from .workflows.channel_zones import channel_zones
    from .workflows.classify import classify
    from .workflows.classify_frames import classify_frames
    from .workflows.compare_maps import compare_maps
    from .workflows.correct_backscatter import correct_backscatter
    from .workflows.demo_data import demo_data
    from .workflows.facies_clusters import facies_clusters
    from .workflows.facies_shares import facies_shares
    from .workflows.filter_backscatter import filter_backscatter
    from .workflows.grain_size import grain_size
    from .workflows.habitat_summary import habitat_summary
    from .workflows.import_network import import_network
    from .workflows.long_profile import long_profile
    from .workflows.map_substrate import map_substrate
    from .workflows.refine_map import refine_map
    from .workflows.seed_points import seed_points
    from .workflows.select_features import select_features
    from .workflows.substrate_change import substrate_change
    from .workflows.suggest_annotations import suggest_annotations
    from .workflows.terrain_predictors import terrain_predictors
    from .workflows.train import train
    from .workflows.train_network import train_network
    from .workflows.training_samples import training_samples
    from .workflows.validation_sample import validation_sample

__all__ = [
    "AccuracySettings",
    "AngularResponse",
    "Architecture",
    "BedSettings",
    "BlockSettings",
    "Cancelled",
    "CentrelineSettings",
    "ChangeSettings",
    "CleaningSettings",
    "CoherenceSettings",
    "ComputeSettings",
    "DemoScene",
    "DemoSettings",
    "FaciesSettings",
    "FeatureSet",
    "Feedback",
    "FilterSettings",
    "Flow",
    "FrameSettings",
    "GrainCalibrationSettings",
    "GrainForm",
    "GrainMapSettings",
    "Grouping",
    "HeightUnit",
    "ImagerySettings",
    "ImportSettings",
    "InputScaling",
    "Learner",
    "LevelUnit",
    "MapReadingSettings",
    "NetworkSettings",
    "NoDataRange",
    "PebbleSettings",
    "Percentile",
    "ProfileSettings",
    "Protocol",
    "RasterKind",
    "RasterSource",
    "ReferenceValues",
    "RefineSettings",
    "SamplingSettings",
    "SeedSettings",
    "SelectionSettings",
    "SizeMeaning",
    "SizeUnit",
    "SonarSettings",
    "SoundingSettings",
    "SubstrateError",
    "SuggestionSettings",
    "SurveySettings",
    "TerrainSettings",
    "TrainingSettings",
    "ValidationSettings",
    "ZoneSettings",
    "accuracy",
    "backscatter_coherence",
    "block_features",
    "calibrate_grain_size",
    "centreline",
    "channel_zones",
    "classify",
    "classify_frames",
    "compare_maps",
    "correct_backscatter",
    "demo_data",
    "facies_clusters",
    "facies_shares",
    "filter_backscatter",
    "grain_size",
    "habitat_summary",
    "import_network",
    "long_profile",
    "map_substrate",
    "refine_map",
    "seed_points",
    "select_features",
    "substrate_change",
    "suggest_annotations",
    "terrain_predictors",
    "train",
    "train_network",
    "training_samples",
    "validation_sample",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".workflows.{name}", __name__), name)
