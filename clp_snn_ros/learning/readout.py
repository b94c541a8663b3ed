"""The learned readout: names compared in a space that is whitened by all that was taught.

It keeps the statistics of a ridge regression onto names, and no sample. docs/readout.md explains
the formulas.
"""

import math

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.evidence import (
    SAME_VECTOR,
    SAME_VIEW,
    TINY,
    check_with_prototypes,
    cotangent,
)
from clp_snn_ros.learning.jit import njit
from clp_snn_ros.learning.slots import UNNAMED, Slots
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.learning.whitening import PENALTY, Doubles, Whitening

_AMPLE_MASS = 25.0  # Past this many samples, a name gains little from more of the same.
_MASS_DISCOUNT = 0.12
_SPREAD_GAIN = 3.0
_WIDEST_SPREAD = 0.4
_BACKGROUND_LEEWAY = 0.9

# Calibration: a quarter of the taught frames should come with this evidence beforehand.
_USUAL_EVIDENCE = 1.5
_FEWEST_TO_JUDGE = 6.0
_BOOST_RATE = 0.02
_MOST_BOOST = 2.0

# The lead over the winner, on taught samples that only one of the two named right beforehand.
_WIN = 0.25  # A loss counts in full: a win is easy while one name is taught after another.
_LONGEST_LEAD = 100.0
_FEW_FEATURES = 32  # With no more, the winner is usually better, and starts with the longest lead.

# Corrections.
_SAME_OBJECT = 1.5  # Means this many times as far apart as two copies of a view are one thing's.
_CORRECTED_SHARE = 0.3
_LEAST_MASS = 0.1

# Format 1 of the memory file lacks these arrays. With them, it answers as when it was written.
_FORMAT_1 = {"lead": np.zeros(1), "same": np.array([SAME_VIEW]), "rejected": np.zeros(0)}


class ReadoutError(ClpSnnError, ValueError):
    """The stored arrays are not those of a readout."""


class LearnedReadout:
    """Names are numbered as in `Names`. A name's output for x is sum' P x."""

    def __init__(self, dim: int) -> None:
        self.whitening = Whitening.empty(dim)
        self._sums = np.zeros((0, dim))  # Of each name's weighted samples; spare rows follow.
        self._masses = np.zeros(0)  # The sums of the weights.
        self._energies = np.zeros(0)  # sum' P sum
        self._boost = 1.0
        self._lead = -_LONGEST_LEAD if dim <= _FEW_FEATURES else 0.0
        self._same = SAME_VECTOR  # From this match on, the name that was taught last holds.
        self.rejected: set[int] = set()  # Ids of unnamed prototypes whose answer was wrong.

    @property
    def trails(self) -> bool:
        """Whether the winner has proved better on these features."""
        return self._lead < 0

    def predict(
        self,
        sample: Floats,
        similarities: Floats,
        slots: Slots,
        background: int | None,
        coarse_copy: int | None = None,
    ) -> tuple[int, float]:
        """The best name and the evidence for it, given each prototype's similarity.

        If those come from int8, `coarse_copy` is the name of the sample's own imprint, or UNNAMED.
        """
        x = sample.astype(np.float64)
        product, leverage = self.whitening.apply(x)
        outputs = _dots(self._sums, product, len(self._masses))
        best = _best(outputs, self._masses, self._energies)
        evidence = self._evidence(best, outputs.item(best), leverage)
        evidence *= self._boost * self._leeway(best, background)
        mean_similarity = self._mean_similarity(best, x)
        if coarse_copy is not None and self._same > SAME_VIEW:
            # Int8 blurs all that is this near. Its word counts if one of the names reaches farther.
            similarities = np.minimum(similarities, SAME_VIEW)
            names = () if coarse_copy == UNNAMED else (best, coarse_copy)
            if any(self._mean_similarity(name, x) < SAME_VIEW for name in names):
                return coarse_copy, cotangent(SAME_VIEW)
        return check_with_prototypes(
            best, evidence, mean_similarity, similarities, slots, self._same
        )

    def _evidence(self, name: int, output: float, leverage: float) -> float:
        """From the whitened angle to the name's mean. With one sample taught, the plain angle."""
        cosine = output / math.sqrt(max(self._energies.item(name), TINY) * leverage)
        # The root of P's geometric mean eigenvalue undoes the scale that P has by itself.
        scale = math.exp(self.whitening.log_det / (2 * self.whitening.dim))
        mass = max(self._masses.item(name), TINY)
        discount = math.pow(min(mass, _AMPLE_MASS), _MASS_DISCOUNT)
        return cotangent(cosine) * scale * math.sqrt(mass) / discount

    def _leeway(self, name: int, background: int | None) -> float:
        """An object whose views differ more than the others' is allowed more difference."""
        if name == background:
            return _BACKGROUND_LEEWAY
        repeats = np.maximum(self._masses - 1, 0.0)  # A single sample says nothing about spread.
        if not repeats[name]:
            return 1.0
        if background is not None:
            repeats[background] = 0.0
        spreads = np.minimum(_spreads(self._sums, self._masses), _WIDEST_SPREAD)
        excess = spreads[name] - (spreads * repeats).sum() / repeats.sum()
        return math.exp(_SPREAD_GAIN * excess * repeats[name] / self._masses[name])

    def _mean_similarity(self, name: int, x: Doubles) -> float:
        return float(_dots(self._sums[name:], x, 1)[0] / max(self._masses[name], TINY))

    def learn(
        self, sample: Floats, name: int, winner: int = UNNAMED, same_view: float = SAME_VECTOR
    ) -> None:
        """Learn a sample, and keep score against the `winner`'s name for it, if there is one."""
        self._extend(name + 1)
        x = sample.astype(np.float64)
        product, leverage = self.whitening.apply(x)
        outputs = _dots(self._sums, product, len(self._masses))
        answer = _best(outputs, self._masses, self._energies)
        mass, output = self._masses.item(name), outputs.item(name)
        if mass and winner != UNNAMED and (answer == name) != (winner == name):
            lead = self._lead + (_WIN if answer == name else -1.0)
            self._lead = min(max(lead, -_LONGEST_LEAD), _LONGEST_LEAD)
        if mass >= _FEWEST_TO_JUDGE:
            self._calibrate(self._evidence(name, output, leverage))

        # A name that has been shown often learns only as far as the sample surprises it.
        weight = min(max((_AMPLE_MASS / max(mass, _AMPLE_MASS)) ** 2, 1 - output), 1.0)
        gain = self.whitening.add(product, leverage, weight)
        _accumulate(self._sums[name], weight, x, self._energies, gain, outputs)
        self._masses[name] += weight
        self._energies[name] += gain * (2 * output + weight * leverage)
        suspects = [answer]
        if same_view < SAME_VECTOR:
            means = _dots(self._sums, x, len(self._masses)) / np.maximum(self._masses, TINY)
            suspects = sorted({answer, *np.flatnonzero(means >= same_view).tolist()})
        for other in suspects:
            if other != name:
                self._correct(other, name, x, same_view)

    def is_repeat(self, sample: Floats, name: int, similarity: float) -> bool:
        """Whether a prototype of this similarity is far nearer than the name's samples are."""
        if name >= len(self._masses):
            return False
        return 1 - similarity < (1 - self._mean_similarity(name, sample.astype(np.float64))) / 2

    def learn_prototypes(self, weights: Floats, owners: Ints) -> None:
        """Learn each named prototype as one sample."""
        for row, owner in zip(weights, owners.tolist(), strict=True):
            if owner != UNNAMED and row.any():
                self.learn(row / np.linalg.norm(row), owner)

    def _calibrate(self, evidence: float) -> None:
        """Track a quantile, so that objects do not all turn unknown as the memory fills."""
        step = 0.25 if self._boost * evidence < _USUAL_EVIDENCE else -0.75
        self._boost = min(max(self._boost * (1 + _BOOST_RATE * step), 1.0), _MOST_BOOST)

    def _correct(self, wrong: int, right: int, x: Doubles, same_view: float) -> None:
        """Another name that stands for the very same thing was taught in error, and gives way."""
        spare = 1 - _LEAST_MASS / max(self._masses.item(wrong), _LEAST_MASS)
        if self._mean_similarity(wrong, x) >= same_view:
            self._hand_over(wrong, right, spare)
        elif self._masses[right] >= _FEWEST_TO_JUDGE:
            a, b = self._sums[wrong], self._sums[right]
            if a @ b > (1 - _SAME_OBJECT * (1 - same_view)) * math.sqrt((a @ a) * (b @ b)):
                self._hand_over(wrong, right, _CORRECTED_SHARE * spare)

    def _hand_over(self, source: int, target: int, share: float) -> None:
        for totals in self._sums, self._masses:
            totals[target] += share * totals[source]
            totals[source] *= 1 - share
        self._energies[source] *= (1 - share) ** 2
        self._energies[target] = self.whitening.apply(self._sums[target])[1]

    def merge(self, source: int, target: int) -> None:
        self._hand_over(source, target, 1.0)
        self._remove(source)

    def forget(self, name: int) -> None:
        """Take the name's mean out of the whitening too, or it would count against relearning."""
        product, energy = self.whitening.apply(self._sums[name])
        # The second term keeps P positive definite, whatever rounding and absorbing have done.
        mass = max(self._masses.item(name), energy + PENALTY * float(product @ product), TINY)
        gain = self.whitening.add(product, energy, -1 / mass)
        self._energies -= gain * _dots(self._sums, product, len(self._masses)) ** 2
        self._remove(name)
        if not len(self._masses):
            blank = LearnedReadout(self.whitening.dim)
            self.whitening, self._boost, self._lead = blank.whitening, blank._boost, blank._lead

    def absorb(self, other: "LearnedReadout", numbers: Ints, shares: Doubles) -> None:
        """Add a share of each of the other's names, to the name with the given number here."""
        sums, masses = other._sums[: len(shares)], np.maximum(other._masses, TINY)
        overall = np.average(shares, weights=masses)
        # Each name's mean can be taken by its own share; the scatter about the means cannot.
        gram = overall * other.whitening.gram() + sums.T * ((shares - overall) / masses) @ sums
        self.whitening = Whitening.from_gram(self.whitening.gram() + gram)
        self._boost = max(self._boost, other._boost)
        if not len(self._masses):
            self._lead, self._same = other._lead, other._same
        self._lead = min(self._lead, other._lead)
        self._extend(int(numbers.max()) + 1)
        np.add.at(self._sums, numbers, shares[:, None] * sums)
        np.add.at(self._masses, numbers, shares * other._masses)
        sums = self._sums[: len(self._masses)]
        self._energies = (sums @ self.whitening.matrix() * sums).sum(axis=1)

    def _extend(self, count: int) -> None:
        if count <= len(self._masses):
            return
        if count > len(self._sums):
            self._sums = np.vstack([self._sums, np.zeros((count, self.whitening.dim))])
        more = np.zeros(count - len(self._masses))
        self._masses = np.append(self._masses, more)
        self._energies = np.append(self._energies, more)

    def _remove(self, name: int) -> None:
        self._sums = np.delete(self._sums, name, axis=0)
        self._masses = np.delete(self._masses, name)
        self._energies = np.delete(self._energies, name)

    def arrays(self) -> dict[str, Doubles]:
        """The `state` without copies: the next sample changes it."""
        return {
            "precision": self.whitening.live_triangle(),
            "log_det": np.array([self.whitening.log_det]),
            "sums": self._sums[: len(self._masses)],
            "masses": self._masses,
            "energies": self._energies,
            "boost": np.array([self._boost]),
            "lead": np.array([self._lead]),
            "same": np.array([self._same]),
            "rejected": np.array(sorted(self.rejected), np.float64),
        }

    def state(self) -> dict[str, Doubles]:
        return {key: array.copy() for key, array in self.arrays().items()}

    @classmethod
    def from_state(cls, state: LearnerState) -> "LearnedReadout":
        """The stored readout, or else one that has learned the prototypes."""
        readout, stored = cls(state.dim), state.readout
        readout._extend(len(state.names))
        if not stored:
            readout.learn_prototypes(state.weights, state.owners)
            return readout
        stored = _FORMAT_1 | stored
        for key, blank in readout.arrays().items():
            array = stored.get(key)
            shape = (np.size(stored[key]),) if key == "rejected" else blank.shape
            if array is None or array.shape != shape or not np.isfinite(array).all():
                raise ReadoutError(f"The readout's array {key!r} is damaged. Restore a backup.")
        readout.whitening = Whitening(stored["precision"], stored["log_det"].item())
        readout._sums = stored["sums"].copy()
        readout._masses = stored["masses"].copy()
        readout._energies = stored["energies"].copy()
        readout._boost = stored["boost"].item()
        readout._lead, readout._same = stored["lead"].item(), stored["same"].item()
        readout.rejected = set(map(int, stored["rejected"]))
        return readout


@njit(cache=True)
def _accumulate(
    total: Doubles, weight: float, x: Doubles, energies: Doubles, gain: float, outputs: Doubles
) -> None:
    for j in range(len(x)):
        total[j] += weight * x[j]
    for i in range(len(outputs)):
        energies[i] -= gain * outputs[i] * outputs[i]


@njit(cache=True)
def _best(outputs: Doubles, masses: Doubles, energies: Doubles) -> int:
    """The largest output, with most of ridge regression's favour for large names taken away."""
    return int(np.argmax(outputs * np.sqrt((masses + _AMPLE_MASS) / np.maximum(energies, TINY))))


@njit(cache=True, fastmath={"reassoc", "contract"})
def _dots(rows: Doubles, x: Doubles, count: int) -> Doubles:
    """rows[:count] @ x, with the same bits however many threads BLAS would use."""
    dots = np.empty(count)
    for i in range(count):
        total = 0.0
        for j in range(len(x)):
            total += rows[i, j] * x[j]
        dots[i] = total
    return dots


@njit(cache=True, fastmath={"reassoc", "contract"})
def _spreads(sums: Doubles, masses: Doubles) -> Doubles:
    """For each name, the mean squared distance of its unit samples from their mean."""
    spreads = np.zeros(len(masses))
    for i in range(len(masses)):
        total = 0.0
        for j in range(sums.shape[1]):
            total += sums[i, j] * sums[i, j]
        if total < masses[i] ** 2:
            spreads[i] = 1 - total / masses[i] ** 2
    return spreads
