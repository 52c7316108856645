"""Tests whole tasks of operators on a shop of 60 orders: mistakes, a furnace, scrap, and another language."""

import re

from playwright.sync_api import expect

from retakt.daemon.journal.recovery import read_state
from tests.daemon.console.browser.browsing import press, reported, shoot, sign_in, taps, visit
from tests.daemon.console.served import SIXTY
from tests.daemon.harness import operation_of, until


def tablet(new_page, **options):
    page = new_page(1024, 768, **options)
    page.clock.install()
    return page


def floor_of(daemon):
    state = read_state(daemon.settings.db_path)
    return {name: entry.begun for name, entry in state.orders.items()}, {
        name: one.outage for name, one in state.machines.items()
    }


def cut_and_turned(order):
    for step, machine in (("cut", "saw"), ("turn", "lathe-1")):
        yield {"type": "operation_started", "order": order, "step": step, "machine": machine}
        yield {"type": "operation_finished", "order": order, "step": step}


def test_a_slip_is_taken_back_whole_also_after_a_restart(new_page, start_daemon):
    daemon, page = start_daemon(shop=SIXTY, progress="reported"), tablet(new_page)
    daemon.send({"type": "machine_down", "machine": "drill"})
    before = floor_of(daemon)
    visit(page, daemon, "operator?machine=drill")
    expect(page.locator("#current")).to_contain_text("It is not known for how long.")
    taps(page, "Start")
    expect(page.locator("#pad")).to_contain_text(re.compile(r"has not been through these steps yet: \w+"))
    shoot(page, "ask")
    taps(page, "They are done: start")
    reported(page, daemon, 2)
    assert floor_of(daemon) != before
    daemon.restart()
    taps(page, "Undo")
    assert reported(page, daemon, 3)[-1].outcome == "accepted"
    assert floor_of(daemon) == before
    expect(page.locator("#current article")).to_have_text([re.compile("drill is down")])

    page.context.set_offline(True)
    page.get_by_label("Machine", exact=True).select_option("saw")
    expect(page.locator("#pad")).to_contain_text("saw cannot be opened now")


def test_a_furnace_is_loaded_and_unloaded_order_by_order_in_portuguese(new_page, start_daemon):
    daemon = start_daemon(shop=SIXTY, progress="reported", roles=True)
    daemon.send(*cut_and_turned("WO-1"), *cut_and_turned("WO-7"))
    page = tablet(new_page, locale="pt-BR")
    sign_in(page, daemon, "viewer", "operator?machine=furnace")
    expect(page.get_by_role("alert")).to_have_text("Esta página exige outro código.")
    expect(page.get_by_role("link", name="Voltar ao plano")).to_be_visible()
    sign_in(page, daemon, "operator ", "operator?machine=furnace")
    expect(page.locator("#connection")).to_have_text("Conectado")
    taps(page, "Carregar")
    for order in ("WO-1", "WO-7"):
        choice = page.locator("#pad .choice").filter(has_text=re.compile(f"{order}Operação harden: 30 × shaft$"))  # noqa: RUF001
        if choice.get_attribute("aria-pressed") == "false":
            choice.tap()
    shoot(page, "furnace")
    taps(page, "Carregar 2 ordens")
    count = len(reported(page, daemon, 10))
    daemon.send({"type": "tick", "time": "2027-03-05T07:50"})
    loaded = floor_of(daemon)
    assert {name for name, begun in loaded[0].items() if begun} == {"WO-1", "WO-7"}
    shoot(page, "loaded")

    taps(page, "Concluir todas, sem refugo")
    reported(page, daemon, count + 3)
    taps(page, "Desfazer")
    reported(page, daemon, count + 5)
    assert floor_of(daemon) == loaded

    page.locator("#current article").filter(has_text=re.compile("^WO-1 ")).get_by_text("Concluir").tap()
    page.clock.fast_forward(400)
    taps(page, "Outro…")
    expect(page.locator("#pad h2")).to_have_text("WO-1: unidades refugadas")
    expect(page.locator("#pad").get_by_role("button", name=".", exact=True)).to_have_count(0)
    shoot(page, "keypad")
    taps(page, "3", "Apontar")
    reported(page, daemon, count + 6)
    expect(page.locator("#current article")).to_have_text([re.compile("WO-7.*Informe o resultado")])
    taps(page, "Concluir", "Tudo bom (30)")
    press(page, "header", "Sair")
    expect(page.get_by_label("Código de acesso")).to_be_visible()
    assert (daemon.journal()[-1].type, daemon.journal()[-1].sent["order"]) == ("operation_finished", "WO-7")

    grind = until(lambda: (one := operation_of(daemon.final(), "WO-1", "grind"))["quantity"] == 27 and one)
    sheet = new_page(locale="de")
    sign_in(sheet, daemon, "viewer", f"machine?id={grind['machine']}")
    expect(sheet.locator("#dispatch tr").filter(has_text=re.compile("WO-1 "))).to_contain_text("27 × shaft")  # noqa: RUF001
    whole = sheet.locator("#dispatch tr").count()
    sheet.get_by_label("Zeitraum").select_option(label="Eine Schicht")
    expect(sheet.locator("#as-of")).to_contain_text("22:00 beginnt")
    assert sheet.locator("#dispatch tr").count() < whole
    shoot(sheet, "machine")
    sheet.goto(daemon.url)
    press(sheet, "#list", "WO-1")
    expect(sheet.locator("#details")).to_contain_text("27 good, 3 scrapped")
    expect(sheet.locator("#details")).to_contain_text("3 of its 30 units will be missing")
    shoot(sheet, "order")


def test_maintenance_and_a_start_on_a_cancelled_order_are_shown_for_what_they_are(new_page, start_daemon):
    daemon, page = start_daemon(shop=SIXTY, progress="reported"), tablet(new_page)
    daemon.send({"type": "maintenance", "machine": "saw", "from": "2027-03-05T06:00", "to": "2027-03-05T06:30"})
    visit(page, daemon, "operator?machine=saw")
    expect(page.locator("#current")).to_have_text("Maintenance until 06:30")
    page.context.set_offline(True)
    taps(page, "Start")
    daemon.send({"type": "order_cancelled", "order": page.locator("#current h2").last.inner_text().strip()})
    page.context.set_offline(False)
    reported(page, daemon, 3)
    expect(page.locator("main .alarm").filter(has_text="cancelled")).to_be_visible()
    shoot(page, "cancelled")


def test_the_language_in_the_settings_overrules_the_browser_but_not_a_choice(new_page, start_daemon):
    daemon, page = start_daemon(roles=True, language="pt"), new_page(locale="de-DE")
    sign_in(page, daemon, "viewer", "operator")
    expect(page.get_by_role("alert")).to_have_text("Esta página exige outro código.")
    page.goto(daemon.url + "machine")
    expect(page.locator("#connection")).to_have_text("Conectado")
    page.locator("#language").select_option("en")
    expect(page.locator("#connection")).to_have_text("Live")
