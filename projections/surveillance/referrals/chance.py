"""How likely a count is by chance, when each opportunity is taken with a probability of its own."""

from collections.abc import Iterable
from math import exp, floor, fsum, lgamma, log, log1p, log2

# No smaller probability is told apart. The terms that are dropped on the way are far below it.
SMALLEST = 1e-18
_NEGLIGIBLE = 1e-26
_BANDS_PER_DOUBLING = 4


class Chances:
    """Opportunities, in bands of nearly equal probability, so that any number of them takes the same room.

    Each then counts at its band's mean, which can only make a high count likelier (Hoeffding, 1956).
    """

    def __init__(self) -> None:
        # The opportunities in each band, and the sum of their probabilities.
        self._bands: dict[int, tuple[int, float]] = {}

    def add(self, probability: float, count: int = 1) -> None:
        if probability > 0:
            band = floor(_BANDS_PER_DOUBLING * log2(probability))
            so_far, total = self._bands.get(band, (0, 0.0))
            self._bands[band] = so_far + count, total + count * probability

    def update(self, other: "Chances") -> None:
        for band, (count, total) in other._bands.items():
            so_far, own = self._bands.get(band, (0, 0.0))
            self._bands[band] = so_far + count, own + total

    @property
    def opportunities(self) -> int:
        return sum(count for count, _ in self._bands.values())

    @property
    def expected(self) -> float:
        return fsum(total for _, total in self._bands.values())

    def of_at_least(self, seen: int) -> float:
        """The upper tail of the Poisson-binomial distribution."""
        least, masses = 0, [1.0]
        for _, (count, total) in sorted(self._bands.items()):
            start, terms = _trimmed(_binomial(count, total / count))
            product = [0.0] * (len(masses) + len(terms) - 1)
            for shift, term in enumerate(terms):
                for index, mass in enumerate(masses, shift):
                    product[index] += term * mass
            dropped, masses = _trimmed(product)
            least += start + dropped
        return min(1.0, max(SMALLEST, fsum(masses[max(0, seen - least) :])))


def _binomial(count: int, probability: float) -> list[float]:
    if probability >= 1:
        return [0.0] * count + [1.0]
    taken, missed, whole = log(probability), log1p(-probability), lgamma(count + 1)
    return [
        exp(whole - lgamma(k + 1) - lgamma(count - k + 1) + k * taken + (count - k) * missed)
        for k in range(count + 1)
    ]


def _trimmed(masses: Iterable[float]) -> tuple[int, list[float]]:
    """Less both negligible ends, with how many were dropped from the start."""
    kept = [(index, mass) for index, mass in enumerate(masses) if mass > _NEGLIGIBLE]
    return kept[0][0], [mass for _, mass in kept]
