from unittest.mock import Mock

import pytest

from retakt.daemon.console.access.roles import Role, roles_by_token
from retakt.daemon.console.app import route_table
from retakt.daemon.settings.sources import load_settings
from retakt.shop.errors import InputError
from tests.daemon.console.served import bearer
from tests.shop.insight.plans import floor, order

VIEWERS = {"/", "/machine", "/person", "/api/schedule", "/api/schedule.csv", "/api/load"}
VIEWERS |= {"/console/board", "/console/stream", "/console/load"}
VIEWERS |= {"/report", "/api/report", "/api/completed"}
VIEWERS |= {"/standards", "/console/standards", "/api/standards", "/api/standards.csv"}
OPERATORS = VIEWERS | {"/operator", "/console/station", "/api/events"}
PLANNERS = OPERATORS | {"/shop", "/api/shop", "/api/what-if", "/api/advice", "/api/apply"}
PLANNERS |= {"/console/what-if", "/console/preview/1", "/console/shop", "/console/edit", "/console/upload"}
PLANNERS |= {"/console/preview/1/load", "/console/apply", "/api/take-over"}


def step(kind, order, name, **fields):
    return {"type": f"operation_{kind}", "order": order, "step": name, **fields}


def test_every_route_against_every_role(start_daemon):
    daemon = start_daemon(roles=True)
    daemon.final()
    routes = {path.format(ending="csv", id=1): method for method, path, *_ in route_table(Mock())}
    assert set(routes) == PLANNERS
    for token, allowed in [("viewer", VIEWERS), ("operator", OPERATORS), ("saws", OPERATORS), ("planner", PLANNERS)]:
        for path, method in routes.items():
            status = daemon.ask(path, b"{" if method == "POST" else None, bearer(token)).status
            assert status in ((200, 404, 422) if path in allowed else (403,)), (token, path)
    for path, method in routes.items():
        for headers in ({}, bearer("wrong")):
            assert daemon.ask(path, b"{" if method == "POST" else None, headers).status == 401, path


def test_an_operator_only_reports_and_only_for_its_machines_and_the_journal_says_who(start_daemon):
    daemon = start_daemon(roles=True, progress="reported")
    daemon.final()
    for token, event, status in [
        ("operator", {"type": "order_cancelled", "order": "A"}, 403),
        ("operator", step("pinned", "A", "cut"), 403),
        ("saws", {"type": "machine_down", "machine": "polisher"}, 403),
        ("saws", step("started", "A", "polish", machine="polisher"), 403),
        ("saws", step("finished", "A", "polish"), 403),
        ("saws", [step("started", "A", "cut", machine="saw-2"), step("finished", "A", "cut")], 200),
        ("operator", {"type": "machine_down", "machine": "polisher"}, 200),
        ("planner", {"type": "order_cancelled", "order": "B"}, 200),
    ]:
        assert daemon.ask("/api/events", event, bearer(token)).status == status, (token, event)
    assert [record.role for record in daemon.journal()] == [*["operator saws"] * 2, "operator any", "planner"]
    assert daemon.ask("/console/station", headers=bearer("saws")).json["machines"] == ["saw-1", "saw-2"]
    assert daemon.ask("/console/station?machine=polisher", headers=bearer("saws")).status == 404


def test_an_operator_reports_services_only_of_their_machines_and_of_the_tools_that_those_use():
    tools = [{"id": name, "capacity": 1, "mounted": True} for name in ("blade", "disc")]
    steps = [
        {"machines": {machine: 1}, "needs": {tool: 1}} for machine, tool in (("saw", "blade"), ("polisher", "disc"))
    ]
    state = floor(machines=[{"id": "saw"}, {"id": "polisher"}], resources=tools, orders=[order("A", *steps)])
    sawyer = Role("operator", "saws", ("saw",))
    for kind, key, own, other in [
        ("serviced", "machine", "saw", "polisher"),
        ("serviced", "resource", "blade", "disc"),
        ("machine_released", "machine", "saw", "polisher"),
    ]:
        events = [{"type": kind, key: name} for name in (own, other)]
        assert [sawyer.objection(state, event) for event in events] == [None, "this token reports only for saw"]
        assert [sawyer.may_take_back(state, event) for event in events] == [True, False]


def test_token_files_count_from_the_settings_file_and_two_roles_cannot_share_one(tmp_path, monkeypatch):
    monkeypatch.delenv("RETAKT_CONSOLE_TOKEN", raising=False)
    (tmp_path / "one").write_text("secret\n")
    settings = tmp_path / "retakt.toml"
    settings.write_text('[[console.operators]]\nname = "saws"\ntoken_file = "one"\nmachines = ["saw-1"]\n')
    role = roles_by_token(load_settings(settings).console)["secret"]
    assert (str(role), role.machines) == ("operator saws", ("saw-1",))
    monkeypatch.setenv("RETAKT_CONSOLE_TOKEN", "secret")
    with pytest.raises(InputError, match="the operator saws has the same token as the planner"):
        roles_by_token(load_settings(settings).console)


def test_an_operator_takes_back_only_the_reports_of_their_own_machines(start_daemon):
    daemon = start_daemon(roles=True, progress="reported")
    daemon.send(
        {"id": "saw", "type": "operation_started", "order": "A", "step": "cut", "machine": "saw-1"},
        {"id": "polisher", "type": "machine_down", "machine": "polisher"},
        {"id": "planner", "type": "order_held", "order": "B"},
    )
    statuses = {
        event: daemon.ask("/api/events", {"type": "event_retracted", "event": event}, bearer("saws")).status
        for event in ("polisher", "planner", "unknown", "saw")
    }
    assert statuses == {"polisher": 403, "planner": 403, "unknown": 403, "saw": 200}
