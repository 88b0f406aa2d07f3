"""The software and the papers that a methods paragraph names."""

from __future__ import annotations

from importlib import import_module

from ..gis.gdal_calls import gdal_version
from ..version import HOSTS, VERSION

_MODULES = {"NumPy": "numpy", "OpenCV": "cv2", "scikit-learn": "sklearn"}
# Each is the reference and its DOI.
REFERENCES = {
    "breiman": ("Breiman, L. (2001). Random forests. Machine Learning 45, 5–32.", "10.1023/A:1010933404324"),
    "buscombe": (
        "Buscombe, D., Grams, P. E., and Kaplinski, M. A. (2017). Compositional signatures in acoustic backscatter "
        "over vegetated and unvegetated mixed sand-gravel riverbeds. JGR Earth Surface.",
        "",
    ),
    "carbonneau": (
        "Carbonneau, P. E., Bergeron, N., and Lane, S. N. (2005). Automated grain size measurements from airborne "
        "remote sensing for long profile measurements of fluvial grain sizes. Water Resources Research 41, W11426.",
        "10.1029/2005WR003994",
    ),
    "diaz": (
        "Díaz Gómez, R., Pasternack, G. B., Guillon, H., Byrne, C. F., Schwindt, S., Larrieu, K. G., and Sandoval "
        "Solis, S. (2022). Mapping subaerial sand-gravel-cobble fluvial sediment facies using airborne lidar and "
        "machine learning. Geomorphology, 108106.",
        "10.1016/j.geomorph.2021.108106",
    ),
    "geurts": (
        "Geurts, P., Ernst, D., and Wehenkel, L. (2006). Extremely randomized trees. Machine Learning 63, 3–42.",
        "10.1007/s10994-006-6226-1",
    ),
    "olofsson": (
        "Olofsson, P., Foody, G. M., Herold, M., Stehman, S. V., Woodcock, C. E., and Wulder, M. A. (2014). Good "
        "practices for estimating area and assessing accuracy of land change. Remote Sensing of Environment "
        "148, 42–57.",
        "10.1016/j.rse.2014.02.015",
    ),
    "roberts": (
        "Roberts, D. R., et al. (2017). Cross-validation strategies for data with temporal, spatial, hierarchical, or "
        "phylogenetic structure. Ecography 40, 913–929.",
        "10.1111/ecog.02881",
    ),
    "soto": (
        "Soto Parra et al. (2026). A scalable open-source workflow for riverbed substrate classification using UAV "
        "imagery. Preprints.org, not peer-reviewed.",
        "10.20944/preprints202605.1410.v1",
    ),
    "stehman": (
        "Stehman, S. V. (2014). Estimating area and map accuracy for stratified random sampling when the strata are "
        "different from the map classes. International Journal of Remote Sensing 35, 4923–4939.",
        "10.1080/01431161.2014.930207",
    ),
}


def software(*libraries: str) -> str:
    versions = {
        **HOSTS,
        "GDAL": gdal_version(),
        **{name: import_module(_MODULES[name]).__version__ for name in libraries},
    }
    return f"Substrate Mapper {VERSION} ({', '.join(f'{name} {version}' for name, version in versions.items())})"
