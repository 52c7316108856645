// Fills the tabs beside the chart: orders, machines, people and events.

import { byId, cell, element, fill, number, pick, table } from "../common/dom.js";
import { feedList } from "./feed.js";
import { plainWords } from "../common/events.js";
import { matches } from "../common/plan.js";
import { brokenLimit, machineBadge, orderBadge, personBadge } from "../common/words.js";
import { whyBar } from "./why.js";

const PAGE = 100;

export class Lists {
  #tab = "Orders";
  #shown = PAGE;

  constructor(workspace) {
    this.workspace = workspace;
    byId("tabs").addEventListener("keydown", ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (!step) return;
      this.#open(this.names.at((this.names.indexOf(this.#tab) + step) % this.names.length));
      byId("tabs").querySelector('[aria-selected="true"]').focus();
    });
  }

  get names() {
    const { plan, live } = this.workspace;
    return ["Orders", "Machines", plan.people.size > 0 && "People", live && "Events"].filter(Boolean);
  }

  #open(name) {
    [this.#tab, this.#shown, byId("list").scrollTop] = [name, PAGE, 0];
    this.render();
  }

  render() {
    if (!this.names.includes(this.#tab)) this.#tab = "Orders";
    const tab = (name) => {
      const open = name === this.#tab;
      const attributes = { role: "tab", "aria-selected": String(open), tabindex: open ? 0 : -1, "data-key": name };
      return element("button", { ...attributes, onclick: () => this.#open(name) }, name);
    };
    fill(byId("tabs"), this.names.map(tab));
    const content = {
      Orders: () => this.#orders(),
      Machines: () => this.#machines(),
      People: () => this.#people(),
      Events: () => [this.workspace.feedButtons(), feedList(this.workspace)],
    };
    fill(byId("list"), content[this.#tab]());
  }

  #orders() {
    const { plan, view } = this.workspace;
    const found = [...plan.orders.values()].filter((order) => matches(order, view.search));
    if (!found.length) return element("p.empty", {}, view.search ? "No order matches." : "There are no open orders.");
    const stuck = found.filter((order) => order.reason != null);
    const planned = found.filter((order) => order.reason == null);
    planned.sort((one, other) => other.lateBy - one.lateBy || one.finish - other.finish);
    const reason = (order) =>
      element(
        "li",
        {},
        element("p", {}, this.#name(order), " ", orderBadge(plan, order)),
        element("p.faint", {}, plainWords(order.reason)),
      );
    const breaking = found.filter((order) => order.violations.length);
    const limits = (order) =>
      element(
        "li",
        {},
        this.#name(order),
        order.violations.map((one) => element("p.faint", {}, brokenLimit(plan, one))),
      );
    const row = (order) =>
      this.#row(
        order,
        cell(order.due == null ? "–" : plan.time.due(order.due, plan.now)),
        cell(
          element("span.whole", {}, plan.time.brief(plan.time.roundedUp(order.finish), plan.now)),
          " ",
          orderBadge(plan, order),
          whyBar(plan, order),
        ),
      );
    return [
      breaking.length > 0 && element("h3", {}, `Broken limits: ${number(plan.board.violations.length)}`),
      breaking.length > 0 &&
        element("ul.entries", { "aria-label": "Broken limits" }, breaking.slice(0, this.#shown).map(limits)),
      stuck.length > 0 && element("h3", {}, `Unscheduled: ${number(stuck.length)}`),
      stuck.length > 0 &&
        element("ul.entries", { "aria-label": "Unscheduled orders" }, stuck.slice(0, this.#shown).map(reason)),
      planned.length > 0 && table(["Order", "Due", "Expected finish"], planned.slice(0, this.#shown).map(row)),
      this.#more(breaking, stuck, planned),
    ];
  }

  #machines() {
    const { plan } = this.workspace;
    const [machines, resources, materials] = [plan.machines, plan.resources, plan.materials].map((all) => [
      ...all.values(),
    ]);
    const materialRow = (material) =>
      this.#row(
        material,
        cell(number(material.stock)),
        cell(material.receipts.length ? plan.time.brief(material.receipts[0].at, plan.now) : "–"),
      );
    const waiting = (machine) => machine.operations.filter((operation) => plan.stateOf(operation) !== "done").length;
    const machineRow = (machine) =>
      this.#row(machine, cell(number(waiting(machine))), cell(machineBadge(plan, machine)));
    const resourceRow = (resource) =>
      this.#row(resource, cell(number(plan.capacityOf(resource))), cell(number(resource.peak)));
    return [
      table(["Machine", "Queue", "Now"], machines.slice(0, this.#shown).map(machineRow)),
      resources.length > 0 &&
        table(["Resource", "Capacity", "Peak load"], resources.slice(0, this.#shown).map(resourceRow)),
      materials.length > 0 &&
        table(["Material", "Stock", "Next receipt"], materials.slice(0, this.#shown).map(materialRow)),
      this.#more(machines, resources, materials),
    ];
  }

  #people() {
    const { workspace } = this;
    const { plan } = workspace;
    const people = [...plan.people.values()];
    const row = (person) =>
      this.#row(
        person,
        cell(personBadge(plan, person), element("small.faint.below", {}, person.skills.join(", "))),
        cell(workspace.personButton(plan, person)),
      );
    return [
      element("div.people", {}, table(["Person", "Now, and skills", ""], people.slice(0, this.#shown).map(row))),
      this.#more(people),
      workspace.live && element("p.more", {}, element("a", { href: "person?all" }, "Everyone's list for the shift")),
    ];
  }

  #name({ kind, id }) {
    return pick(id, () => this.workspace.goTo({ kind, id }), `${kind} ${id}`);
  }

  #row(subject, ...cells) {
    const { selection } = this.workspace.view;
    const chosen = selection?.kind === subject.kind && selection.id === subject.id;
    return element(chosen ? "tr.chosen" : "tr", {}, cell(this.#name(subject)), cells);
  }

  #more(...lists) {
    const left = lists.reduce((sum, list) => sum + Math.max(list.length - this.#shown, 0), 0);
    const onclick = () => {
      this.#shown += PAGE;
      this.render();
    };
    return left > 0 && element("button.more", { onclick, "data-key": "more" }, `Show more (${number(left)} left)`);
  }
}
