import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retakt.daemon.settings.signal_rules.rules import SignalRule
from retakt.daemon.settings.signal_rules.values import Unreadable
from retakt.daemon.signals import protobuf
from retakt.daemon.signals.reordering import REORDER_SECONDS
from retakt.daemon.signals.sparkplug import ANSWER_SECONDS, SECONDS_BETWEEN_REBIRTHS, SparkplugHost
from retakt.daemon.signals.tracker import Memory, Tracker
from tests.daemon.signals.payloads import PAYLOADS, STAMP

PACKML = {"sparkplug": "plant/+/{machine}", "metric": "Status/StateCurrent", "preset": "packml"}
REBIRTH = ["spBv1.0/plant/NCMD/edge"]


class Edge:
    """One edge node as retakt hears it."""

    def __init__(self, **keys):
        self.rules = [SignalRule(**keys or PACKML)]
        self.tracker, self.roster, self.now = Tracker(self.rules, Memory()), {}, STAMP + 100
        self.reconnect()

    def reconnect(self):
        self.warnings = []
        self.host = SparkplugHost(self.rules, self.roster, self.warnings.append)

    def sends(self, kind, payload, device="saw", retained=False, node="edge"):
        """Returns the changes that it makes."""
        topic = f"spBv1.0/plant/{kind}/{node}" + (f"/{device}" if kind[0] == "D" else "")
        return self._changes(self.host.read(topic, PAYLOADS.get(payload, payload), self.now, retained))

    def waits(self, seconds):
        self.now += seconds
        return self._changes(self.host.overdue(self.now))

    def unknown(self):
        return {cause: count for cause, count in self.host.unknown().items() if count}

    def _changes(self, readings):
        self.tracker.hear(readings, self.now)
        changes, self.tracker.memory.unsent = self.tracker.memory.unsent, []
        self.times = [change.time for change in changes]
        return [f"{change.machine} {'down' if change.down else 'up'}" for change in changes]

    def is_born(self, device_birth="birth in execute, seq 1", life=0):
        return self.sends("NBIRTH", f"node birth, life {life}, seq 0") + self.sends("DBIRTH", device_birth)

    def asked(self):
        return [topic for topic, _ in self.host.rebirth_requests(self.now)]


@pytest.fixture
def edge():
    edge = Edge()
    assert edge.is_born() == []
    return edge


def test_every_plain_type_is_decoded():
    metrics = protobuf.decode(PAYLOADS["birth of every type, seq 0"]).metrics
    assert {metric.name: protobuf.signed(metric.value, metric.datatype) for metric in metrics} == {
        "int8": -3,
        "int16": -300,
        "int32": -70_000,
        "int64": -(2**40),
        "uint8": 253,
        "uint64": 2**63,
        "float": 1.5,
        "double": -0.25,
        "boolean": False,
        "string": "manutenção",
        "bytes": None,
        "array": None,
        "null": None,
    }


def test_the_rebirth_request_is_byte_for_byte_that_of_another_implementation():
    assert protobuf.rebirth_request(STAMP) == PAYLOADS["rebirth request"]


def test_data_by_alias_is_dated_by_its_metric(edge):
    assert edge.sends("DDATA", "alias 1 aborted, seq 2") == ["saw down"]
    assert edge.times == [STAMP]
    assert edge.sends("DDATA", "alias 1 execute, seq 3") == ["saw up"]
    assert edge.asked() == []


def test_data_takes_its_type_from_the_birth():
    edge = Edge(sparkplug="plant/edge", metric="int8", machine="saw", down=(-1,), otherwise="up")
    assert edge.sends("NBIRTH", "birth of every type, seq 0") == []
    assert edge.sends("NDATA", "alias 1 minus one, seq 1") == ["saw down"]


def test_aliases_start_anew_with_each_birth(edge):
    edge.is_born("birth with aliases swapped, seq 1", life=1)
    assert edge.sends("DDATA", "alias 1 aborted, seq 2") == []
    assert edge.sends("DDATA", "alias 2 aborted, seq 3") == ["saw down"]


def test_historical_and_null_values_say_nothing():
    edge = Edge(**PACKML, otherwise="down")
    edge.is_born()
    assert edge.sends("DDATA", "alias 1 aborted in the past, seq 2") + edge.sends("DDATA", "alias 1 null, seq 3") == []


def test_a_templates_members_are_metrics():
    edge = Edge()
    edge.is_born("birth of a template, seq 1")
    assert edge.sends("DDATA", "template aborted, seq 2") == ["saw down"]


def test_the_sequence_starts_anywhere_and_wraps():
    edge = Edge()
    edge.sends("NBIRTH", "node birth, life 0, seq 254")
    edge.sends("DBIRTH", "birth in execute, seq 255")
    assert edge.sends("DDATA", "alias 1 aborted, seq 0") == ["saw down"]
    assert edge.sends("DDATA", "alias 1 aborted, seq 0") == []
    assert edge.asked() == []


@pytest.mark.parametrize(
    ("payload", "changes"), [("alias 1 aborted, seq 7", ["saw down"]), ("alias 9 aborted, seq 2", [])]
)
def test_a_gap_or_an_unknown_alias_asks_for_a_rebirth(edge, payload, changes):
    assert edge.sends("DDATA", payload) + edge.waits(REORDER_SECONDS) == changes
    assert edge.asked() == REBIRTH


def test_requests_are_spaced_but_not_dropped(edge):
    edge.sends("DDATA", "alias 1 aborted, seq 7")
    edge.waits(REORDER_SECONDS)
    assert edge.asked() == REBIRTH
    edge.sends("DDATA", "alias 1 execute, seq 3")
    assert edge.asked() == []
    edge.now += SECONDS_BETWEEN_REBIRTHS
    assert edge.asked() == REBIRTH
    edge.now += SECONDS_BETWEEN_REBIRTHS
    assert edge.asked() == []


def test_a_node_born_before_we_listened_is_asked_and_its_named_data_is_used():
    edge = Edge()
    assert edge.asked() == []
    assert edge.sends("DDATA", "aborted by name, seq 2") == ["saw down"]
    assert edge.asked() == REBIRTH


def test_nodes_that_are_named_or_were_met_before_are_asked_on_connecting(edge):
    assert Edge(sparkplug="plant/edge/{machine}").asked() == REBIRTH
    edge.reconnect()
    assert edge.asked() == REBIRTH


def test_a_retained_birth_is_not_believed():
    edge = Edge()
    assert edge.sends("DBIRTH", "birth in aborted, seq 1", retained=True) == []
    assert edge.asked() == REBIRTH


@pytest.fixture
def strict():
    """One whose machines count as down without it."""
    edge = Edge(**PACKML, offline="down")
    assert edge.is_born() == []
    return edge


def test_a_device_dies_alone_and_a_node_with_all_its_devices_if_the_rule_says_so(strict):
    edge = strict
    edge.sends("DBIRTH", "birth in execute, seq 2", device="mill")
    assert edge.sends("DDEATH", "device death, seq 3") == ["saw down"]
    assert edge.sends("NDEATH", "node death, life 0") == ["mill down"]
    assert edge.times == [edge.now]
    assert edge.is_born(life=1) == ["saw up"]


def test_a_late_will_does_not_kill_a_newer_session(strict):
    edge = strict
    edge.is_born(life=1)
    assert edge.sends("NDEATH", "node death, life 0") == []
    assert edge.sends("NDEATH", "node death, life 1") == ["saw down"]


def test_a_death_is_understood_after_reconnecting(strict):
    edge = strict
    edge.reconnect()
    assert edge.sends("NDEATH", "node death, life 0") == ["saw down"]


@pytest.mark.parametrize(("birth", "changes"), [("aborted", []), ("stopped", ["saw up"]), ("execute", ["saw up"])])
def test_a_device_is_reborn_in_the_state_that_it_reports(strict, birth, changes):
    edge = strict
    edge.sends("NDEATH", "node death, life 0")
    assert edge.is_born(f"birth in {birth}, seq 1", life=1) == changes


def test_deaths_may_be_ignored():
    edge = Edge(**PACKML, offline="ignore")
    edge.is_born()
    assert edge.sends("DDEATH", "device death, seq 2") + edge.sends("NDEATH", "node death, life 0") == []


def test_without_its_gateway_a_machine_stays_as_it_was(edge):
    edge.sends("DDATA", "alias 1 aborted, seq 2")
    assert edge.sends("NDEATH", "node death, life 0") + edge.waits(1000) == []
    assert edge.unknown() == {"gateway_lost": 1}
    assert edge.is_born(life=1) == ["saw up"]
    assert edge.unknown() == {}
    assert edge.sends("NDEATH", "node death, life 1") + edge.waits(1000) == []


def test_a_rule_without_a_metric_counts_a_nodes_death_as_a_stop():
    edge = Edge(sparkplug="plant/edge", machine="saw")
    edge.sends("NBIRTH", "node birth, life 0, seq 0")
    assert edge.sends("NDEATH", "node death, life 0") == ["saw down"]
    assert edge.unknown() == {}


def test_a_device_that_is_not_reborn_is_offline(edge):
    edge.sends("DBIRTH", "birth in execute, seq 2", device="mill")
    assert edge.is_born(life=1) + edge.waits(ANSWER_SECONDS - 1) == []
    assert edge.waits(1) == ["mill down"]
    assert edge.sends("DBIRTH", "birth in execute, seq 2", device="mill") == ["mill up"]


def test_a_birth_that_was_lost_or_came_early_is_asked_for_and_no_absence(edge):
    edge.sends("NBIRTH", "node birth, life 1, seq 0")
    edge.sends("DBIRTH", "birth in execute, seq 2", device="mill")
    assert edge.waits(60) == []
    assert edge.asked() == REBIRTH
    edge.sends("DBIRTH", "birth in execute, seq 1")
    edge.sends("NBIRTH", "node birth, life 1, seq 0")
    assert edge.waits(60) == []
    assert edge.asked() == REBIRTH


def test_a_device_that_has_moved_to_another_node_is_not_absent(edge):
    edge.sends("NBIRTH", "node birth, life 0, seq 0", node="other")
    edge.sends("DBIRTH", "birth in execute, seq 1", node="other")
    edge.sends("NBIRTH", "node birth, life 1, seq 0")
    assert edge.waits(60) == []


@pytest.mark.parametrize("quality", ["bad", "stale"])
def test_a_value_of_poor_quality_is_not_read(edge, quality):
    edge.sends("DDATA", "alias 1 aborted, seq 2")
    assert edge.sends("DDATA", f"alias 1 execute but {quality}, seq 3") == []
    assert edge.unknown() == {"bad_quality": 1}
    assert edge.sends("DDATA", "alias 1 execute and good, seq 4") == ["saw up"]
    assert edge.unknown() == {}


def test_a_birth_of_bad_quality_ends_no_death(edge):
    edge.sends("DDEATH", "device death, seq 2")
    assert edge.is_born("birth in execute but bad, seq 1", life=1) == []
    assert edge.sends("DDATA", "alias 1 execute, seq 2") == ["saw up"]


def test_bad_quality_is_a_stop_if_the_rule_says_so(strict):
    strict.sends("DDATA", "alias 1 execute, seq 2")
    assert strict.sends("DDATA", "alias 1 execute but bad, seq 3") == ["saw down"]
    assert strict.sends("DDATA", "alias 1 execute and good, seq 4") == ["saw up"]


def test_messages_that_have_changed_places_are_put_in_order(edge):
    assert edge.sends("DDATA", "alias 1 aborted, seq 3") == []
    assert edge.sends("DDATA", "alias 1 execute, seq 2") == ["saw down"]
    assert edge.waits(60) + edge.asked() == []


def test_a_message_that_comes_too_late_overwrites_nothing_newer(edge):
    assert edge.sends("DDATA", "alias 1 aborted, seq 3") + edge.waits(REORDER_SECONDS) == ["saw down"]
    assert edge.sends("DDATA", "alias 1 execute, seq 2") + edge.waits(60) == []


def test_what_only_the_late_message_tells_is_read(edge):
    edge.sends("DDATA", "alias 2 aborted, seq 3")
    edge.waits(REORDER_SECONDS)
    assert edge.sends("DDATA", "alias 1 aborted, seq 2") == ["saw down"]


def test_a_request_that_is_not_answered_is_told_and_repeated():
    edge = Edge()
    assert edge.sends("DDATA", "alias 1 aborted, seq 2") == []
    assert edge.asked() == REBIRTH
    edge.waits(ANSWER_SECONDS)
    assert edge.unknown() == {"rebirth_unanswered": 1}
    assert ["alias" in edge.warnings[0], "ACL" in edge.warnings[1]] == [True, True]
    edge.waits(60)
    assert edge.asked() == REBIRTH
    edge.is_born()
    assert edge.unknown() == {}


def test_without_a_metric_only_births_and_deaths_count():
    edge = Edge(sparkplug="plant/edge/{machine}")
    assert edge.is_born("birth in aborted, seq 1") == []
    assert edge.sends("DDEATH", "device death, seq 2") == ["saw down"]
    assert edge.is_born() == ["saw up"]


def test_a_gateway_names_its_machines_in_its_metrics():
    edge = Edge(sparkplug="plant/edge", metric="{machine}/Fault", down=(True,), up=(False,), offline="down")
    assert edge.sends("NBIRTH", "gateway birth, seq 0") == []
    assert edge.sends("NDATA", "gateway alias 2 true, seq 1") == ["mill down"]
    assert edge.sends("NDEATH", "node death, life 0") == ["saw down"]


@pytest.mark.parametrize("topic", ["spBv1.0/STATE/scada", "spBv1.0/plant/NCMD/edge", "spBv1.0/other/NDATA/edge", "a"])
def test_other_topics_are_not_read(edge, topic):
    assert edge.host.read(topic, b"not protobuf", edge.now) == []
    assert edge.asked() == []


def test_other_payloads_are_unreadable(edge):
    with pytest.raises(Unreadable, match="not Sparkplug B"):
        edge.sends("DDATA", b'{"state": 9}')


@settings(max_examples=150)
@given(st.sampled_from(["NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"]), st.data())
def test_a_birth_puts_right_whatever_a_damaged_payload_did(kind, data):
    payload = bytearray(PAYLOADS[data.draw(st.sampled_from(sorted(PAYLOADS)))])
    payload[data.draw(st.integers(0, len(payload) - 1))] = data.draw(st.integers(0, 255))
    edge = Edge()
    edge.is_born()
    try:
        changes = edge.sends(kind, bytes(payload))
    except Unreadable:
        changes = []
    assert changes + edge.is_born("birth in aborted, seq 1", life=1) == ["saw down"]
