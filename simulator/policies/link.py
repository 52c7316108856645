"""Connects the simulated factory to a daemon through a broker.

The two go in step: the floor reports, waits for the daemon's `final`, and gets the queues after the simulated time that
solving takes. So the daemon must run by the event clock, with progress reported.
"""

import asyncio
import secrets
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import msgspec
from msgspec.structs import replace

from retakt.shop.errors import InputError, RetaktError
from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.event_document import event_document
from retakt.shop.formats.documents.schedule_document import parse_operation, parse_schedule
from retakt.shop.model.events import Event, Tick
from retakt.shop.model.factory import Shop
from retakt.shop.model.schedule import Operation, Schedule
from retakt.shop.model.state import State
from retakt.shop.topics import Topics

from ..factory.outcome import Outcome, outcome_of
from ..factory.plant import Factory, queues_of
from .local import Trial

PATIENCE_SECONDS = 120
_HOW_TO_START = "start one on a new database with `retakt run --clock events --progress reported`"

Listener = Callable[[Factory, Sequence[Event], Sequence[Schedule]], None]
"""It is called with the events of one instant and the schedules that answered them."""


class BrokerConnection(Protocol):
    """What the factory needs of an MQTT client."""

    async def subscribe(self, *topics: str) -> None:
        """Subscribe at QoS 1."""

    async def publish(self, topic: str, payload: bytes) -> None:
        """Publish at QoS 1."""

    async def receive(self) -> Any:
        """Return the next message, which has a `topic` and a `payload`."""


class DaemonLink:
    """The factory's end of the connection."""

    def __init__(
        self, client: BrokerConnection, topics: Topics, shop: Shop, patience: float = PATIENCE_SECONDS
    ) -> None:
        self._client = client
        self._topics = topics
        self._shop = shop
        self._patience = patience
        self._name = f"sim-{secrets.token_hex(3)}"
        self._queues: dict[str, list[Operation]] = {name: [] for name in shop.machines}
        self._schedules: list[Schedule] = []  # since the last events were sent

    async def open(self) -> tuple[State, Schedule]:
        """Wait for the daemon's first plan, which the day starts from."""
        # Some brokers bring a retained message only to a subscription without a wildcard.
        queues = map(self._topics.queue, self._shop.machines)
        await self._client.subscribe(self._topics.rejected, *queues, self._topics.schedule)
        plan = await self._wait_for_final(
            lambda _: True, f"no daemon publishes on {self._topics.schedule}: {_HOW_TO_START}"
        )
        begin = plan.now if self._shop.start is None else self._shop.start
        if plan.last_event is not None or plan.now != begin:
            raise InputError(f"the daemon on {self._topics.prefix} is not at the start of the day: {_HOW_TO_START}")
        return initial_state(self._shop, begin, "reported"), plan

    async def play(
        self,
        trial: Trial,
        listener: Listener | None = None,
        pace: Callable[[int], float] | None = None,
    ) -> Outcome:
        """Run the day. `pace` gives the seconds of real time to wait before reporting an instant."""
        factory = Factory(trial.state, trial.day(), name=self._name)
        factory.receive(self._queues, 0, trial.plan.services)
        timing = trial.scenario.scheduler
        while events := factory.advance():
            if pace:
                await asyncio.sleep(pace(factory.now))
            await self.exchange(events)
            searched = len(self._schedules) > 1
            delay = timing.latency + (timing.solve_time if searched else 0)
            factory.receive(dict(self._queues), delay, self._schedules[-1].services)
            if listener:
                listener(factory, events, self._schedules)
        return outcome_of(factory)

    async def exchange(self, events: Sequence[Event]) -> None:
        """Send the events of one instant, and wait for the daemon's whole answer."""
        self._schedules = []
        sent = events[-1].id
        while True:
            payload = msgspec.json.encode([event_document(event, self._shop) for event in events])
            await self._client.publish(f"{self._topics.events}/simulator", payload)
            final = await self._wait_for_final(self._is_answer_to(sent), "the daemon has stopped answering")
            if final.last_event == sent:
                return
            # Someone else's event came last, so the answer does not say whether ours are in it. Ask again.
            sent = f"{self._name}-tick-{final.version}"
            events = [Tick(id=sent, time=events[-1].time)]

    async def send(self, events: Iterable[Event]) -> None:
        """Send events that are not the factory's, and wait for the plan that has them."""
        await self.exchange([replace(event, id=f"{self._name}-more-{number}") for number, event in enumerate(events)])

    def _is_answer_to(self, sent: str | None) -> Callable[[Schedule], bool]:
        return lambda final: final.last_event == sent or not (final.last_event or self._name).startswith(self._name)

    async def _wait_for_final(self, wanted: Callable[[Schedule], bool], timeout_message: str) -> Schedule:
        """Read on until a wanted `final` has come, and the machines' queues agree with it."""
        queues = None
        try:
            async with asyncio.timeout(self._patience):
                while queues != self._queues:
                    if schedule := self._read_message(await self._client.receive()):
                        is_it = schedule.phase == "final" and wanted(schedule)
                        queues = queues_of(schedule, self._shop.machines) if is_it else None
        except TimeoutError:
            raise RetaktError(timeout_message) from None
        return self._schedules[-1]

    def _read_message(self, message: Any) -> Schedule | None:
        topic = message.topic
        if not message.payload:
            return None
        try:
            document: Any = msgspec.json.decode(message.payload)
            if topic == self._topics.schedule:
                if document.get("clock") != "events":
                    raise RetaktError(f"the daemon on {self._topics.prefix} runs by the wall clock: {_HOW_TO_START}")
                self._schedules.append(parse_schedule(document, self._shop))
                return self._schedules[-1]
            if topic != self._topics.rejected:
                if document["machine"] in self._queues:
                    queue = [parse_operation(entry, self._shop) for entry in document["operations"]]
                    self._queues[document["machine"]] = queue
            elif str(document["id"]).startswith(self._name):
                raise RetaktError(f"the daemon refused an event: {document['reason']}. For this shop, {_HOW_TO_START}")
        except (msgspec.DecodeError, InputError, AttributeError, KeyError, TypeError) as error:
            raise RetaktError(f"{topic} is not from a daemon that runs this shop: {error}") from None
        return None
