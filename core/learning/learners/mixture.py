"""The Gaussian mixture of Buscombe et al. (2017), section 3.5: fitted by scikit-learn, kept as plain arrays."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax
from scipy.stats import median_abs_deviation

from ...classes.names import class_key
from ...errors import SubstrateError
from ...running.progress import SILENT, Progress, listing
from ..evaluation.scores import Scores
from ..samples.sample_table import Samples
from .linear import checked_numbers

UNKNOWN = "Unknown"
FORMS = ("full", "tied", "diag", "spherical")
FEWEST_BLOCKS = 6
_MOST_SPARE = 2
_MOST_COMPONENTS = 4096
_LEAST_VARIANCE = 1e-3  # of a standardised feature; keeps a component from shrinking onto a few points
_STRAY_FROM = 8  # robust standard deviations from its class
_MOST_STRAY = 0.05  # of a class's samples


@dataclass(frozen=True)
class Mixture:
    """Each component belongs to one class, and a class's probability is the sum of its components' posteriors."""

    weights: np.ndarray
    means: np.ndarray  # (components, features)
    covariances: np.ndarray
    owners: np.ndarray  # the class of each component
    classes: int
    form: str = ""  # these two are for the report, and are not stored
    bic: tuple[tuple[int, str, float], ...] = ()

    kind = "mixture"

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], features: int, classes: int) -> Mixture:
        owners = arrays["mixture_owners"]
        count = owners.size
        shapes = {"weights": (count,), "means": (count, features), "covariances": (count, features, features)}
        weights, means, covariances = (checked_numbers(arrays, f"mixture_{n}", shape) for n, shape in shapes.items())
        sound = owners.ndim == 1 and owners.dtype.kind == "i" and 0 < count <= _MOST_COMPONENTS
        if not (sound and owners.min() >= 0 and owners.max() < classes and weights.min() > 0):
            raise ValueError("its mixture does not fit its classes")
        np.linalg.cholesky(covariances)  # a ValueError unless they are covariances
        return cls(weights, means, covariances, owners, classes)

    def arrays(self) -> dict[str, np.ndarray]:
        return {f"mixture_{name}": getattr(self, name) for name in ("weights", "means", "covariances", "owners")}

    def posteriors(self, samples: np.ndarray) -> np.ndarray:
        """Equation 13, for each component."""
        scores = []
        for weight, mean, root in zip(self.weights, self.means, np.linalg.cholesky(self.covariances)):
            # Not a matrix product, whose rounding depends on how many samples come together.
            whitened = np.einsum("jk,ik->ij", np.linalg.inv(root), np.ascontiguousarray(samples - mean))
            scores.append(np.log(weight) - np.log(np.diag(root)).sum() - (whitened**2).sum(axis=1) / 2)
        return softmax(np.column_stack(scores), axis=1)

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        shares = np.zeros((len(samples), self.classes))
        for owner, posterior in zip(self.owners, self.posteriors(samples).T):
            shares[:, owner] += posterior
        return shares


def for_mixture(samples: Samples, spare_unknown: bool) -> Samples:
    """The samples, with a last class for the spare components if those are to be shown."""
    counts = np.bincount(samples.labels, minlength=len(samples.classes))
    if thin := [f"'{name}' ({count})" for name, count in zip(samples.classes, counts) if count < FEWEST_BLOCKS]:
        raise SubstrateError(
            f"A Gaussian mixture needs at least {FEWEST_BLOCKS} blocks of each class, and has too few of "
            f"{listing(thin)}. Add ground-truth points, or merge or drop those classes."
        )
    if spare_unknown and class_key(UNKNOWN) in map(class_key, samples.classes):
        raise SubstrateError(f"One of your classes is called '{UNKNOWN}'. Rename it, or merge the spare components.")
    return replace(samples, classes=(*samples.classes, UNKNOWN)) if spare_unknown else samples


def strays(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The odd sample far from its class. EM would spend a class's component on it, and so lose that class."""
    result = np.zeros(len(labels), bool)
    for label in np.unique(labels):
        own = values[labels == label]
        spread = median_abs_deviation(own, scale="normal")
        far = (np.abs(own - np.median(own, axis=0)) > _STRAY_FROM * spread)[:, spread > 0].any(axis=1)
        result[labels == label] = far & (far.sum() <= max(_MOST_STRAY * len(own), 1))
    return result


def mixture_warnings(samples: Samples, probabilities: np.ndarray) -> list[str]:
    """About the final fit, given its view of its own samples. The folds are other fits, and may not share its fault."""
    found = []
    if count := np.count_nonzero(strays(samples.values, samples.labels)):
        found.append(f"Samples far from the rest of their class were left out of the mixture: {count}.")
    kept = Scores.of(samples.labels, probabilities.argmax(axis=1), len(samples.classes)).recall
    if lost := [f"'{name}'" for name, share in zip(samples.classes, kept) if share < 0.2]:
        found.append(
            f"The mixture maps under a fifth of the samples of {listing(lost)} as their own class, so the map will "
            "miss most of it, whatever the folds score. Merge classes that overlap, or use a forest."
        )
    return found


def fit_mixture(
    values: np.ndarray, labels: np.ndarray, classes: int, spare_unknown: bool, progress: Progress
) -> Mixture:
    """EM from the class means, for each form and up to two spare components; the lowest BIC wins.

    Labels only start the components and name them. With `spare_unknown`, spare ones go to the last class.
    """
    from sklearn.exceptions import ConvergenceWarning

    usual = ~strays(values, labels)
    values = values[usual]
    labels = labels[usual]
    centre = values.mean(axis=0, dtype=np.float64)
    spread = np.maximum(values.std(axis=0, dtype=np.float64), 1e-9)
    standard = (values - centre) / spread
    seen, members = np.unique(labels, return_inverse=True)
    starts = np.array([standard[members == place].mean(axis=0) for place in range(len(seen))])
    variance = float((standard - starts[members]).var(axis=0).mean()) + _LEAST_VARIANCE
    forms = FORMS if values.shape[1] > 1 else FORMS[:2]
    fits = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for form, step in progress.steps(forms):
            means = starts
            for spare in range(min(_MOST_SPARE, len(values) - len(seen)) + 1):
                step.progress(spare / (_MOST_SPARE + 1))
                fits.append(_expectation_maximisation(standard, means, variance, form))
                # The next component starts among the samples that are explained worst.
                worst = np.argsort(fits[-1].score_samples(standard), kind="stable")[len(values) // 100]
                means = np.vstack([fits[-1].means_, standard[worst]])
    bics = [one.bic(standard) for one in fits]
    best = fits[int(np.argmin(bics))]

    # The share of each class's samples that each component takes. Every class gets one component of its own.
    posteriors = best.predict_proba(standard)
    taken = np.array([posteriors[members == place].mean(axis=0) for place in range(len(seen))])
    owners = np.full(best.n_components, classes - 1) if spare_unknown else seen[taken.argmax(axis=0)]
    owners[linear_sum_assignment(taken, maximize=True)[1]] = seen
    return Mixture(
        weights=best.weights_,
        means=best.means_ * spread + centre,
        covariances=_full_covariances(best) * np.outer(spread, spread),
        owners=owners.astype(np.int64),
        classes=classes,
        form=best.covariance_type,
        bic=tuple((one.n_components, one.covariance_type, float(bic)) for one, bic in zip(fits, bics)),
    )


def _expectation_maximisation(values: np.ndarray, means: np.ndarray, variance: float, form: str) -> Any:
    from sklearn.mixture import GaussianMixture

    count, features = means.shape
    unit = {
        "full": np.tile(np.eye(features), (count, 1, 1)),
        "tied": np.eye(features),
        "diag": np.ones(means.shape),
        "spherical": np.ones(count),
    }[form]
    return GaussianMixture(
        count,
        covariance_type=form,
        reg_covar=_LEAST_VARIANCE,
        init_params="random",  # unused, as everything is given; the default would run k-means
        weights_init=np.full(count, 1 / count),
        means_init=means,
        precisions_init=unit / variance,
        random_state=0,
    ).fit(values)


def _full_covariances(fitted: Any) -> np.ndarray:
    count, features = fitted.means_.shape
    if fitted.covariance_type in ("full", "tied"):
        return np.broadcast_to(fitted.covariances_, (count, features, features))
    return fitted.covariances_.reshape(count, -1, 1) * np.eye(features)
