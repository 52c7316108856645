"""Draws true times that differ from the routing's standards. Only the simulated factory knows them."""

from random import Random

from msgspec import Struct

from retakt.shop.formats.documents.forms import Field, ListOf, MapOf, Record
from retakt.shop.formats.documents.values import Duration, Number, Reference
from retakt.shop.formats.syntax.problems import Invalid
from retakt.shop.learning.corrections import product_of
from retakt.shop.model.factory import Order, Step
from retakt.shop.model.state import LearnedTimes, State
from retakt.shop.model.timebase import FOREVER


class Bias(Struct, frozen=True, kw_only=True):
    """How the mean true times differ from the routing's. All are ratios, and they multiply."""

    runs: tuple[float, float] = (1, 1)
    setups: tuple[float, float] = (1, 1)
    machines: dict[str, float] = {}
    seed: int = 0
    changes_after: int | None = None
    learned: LearnedTimes | None = None  # from a daemon's journal


class TrueTimes:
    """Holds one simulated plant's ratios of true to standard time.

    They are the same every day, so they can be learned.
    """

    def __init__(self, bias: Bias, state: State) -> None:
        self._bias = bias
        self._learned = bias.learned or LearnedTimes()
        self._change = state.now + (bias.changes_after or FOREVER)

    def run(self, order: Order, step: Step, machine: str, now: int) -> float:
        """Return the ratio of the step's mean true working time to the routing's."""
        product = product_of(order)
        return self.run_ratio(product, step.id, machine, now) * self._learned.ratios(product, step.id, machine).run

    def run_ratio(self, product: str, step: str, machine: str, now: int) -> float:
        """Return the ratio that the scenario's bias gives to one product's step on one machine."""
        ratio, (low, high) = self._bias.machines.get(machine, 1), self._bias.runs
        if low == high:
            return ratio * low
        own = self._random(now >= self._change, machine, product, step)
        return ratio * (own if own.random() < 0.5 else self._random(now >= self._change, machine)).uniform(low, high)

    def setup_ratio(self, machine: str) -> float:
        """Return the ratio that the scenario's bias gives to a machine's setups."""
        low, high = self._bias.setups
        return low if low == high else self._random("setup", machine).uniform(low, high)

    def setup(self, order: Order, step: Step, machine: str, seconds: int) -> int:
        """Return the true time of a setup that takes that long by the routing."""
        learned = self._learned.ratios(product_of(order), step.id, machine).setup
        return max(round(seconds * self.setup_ratio(machine) * learned), 1)

    def _random(self, *key: object) -> Random:
        return Random(repr((self._bias.seed, *key)))


def _bias(**fields: object) -> Bias:
    for name in ("runs", "setups"):
        if isinstance(bounds := fields.get(name), tuple) and (len(bounds) != 2 or bounds[0] > bounds[1]):
            raise Invalid("expected two numbers, the lower first", name)
    return Bias(**fields)  # type: ignore[arg-type]


_RATIO = Number(0.1, 10)
BIAS = Record(
    _bias,
    {
        "runs": Field(ListOf(_RATIO), "The bounds between which each standard's true ratio is drawn."),
        "setups": Field(ListOf(_RATIO), "The same for each machine's setups."),
        "machines": Field(MapOf(Reference("machine"), _RATIO), "A further ratio for all runs of a machine."),
        "seed": Field(Number(0, 2**62, whole=True), "Chooses the ratios."),
        "changes_after": Field(Duration(positive=True), "The time after which the ratios of runs are drawn anew."),
    },
)
