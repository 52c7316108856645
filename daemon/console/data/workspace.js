// Puts the chart together with its toolbar and panels, for the live console and for the self-contained file.

import { details } from "./panels/details.js";
import { byId, fill } from "./common/dom.js";
import { figureCards } from "./panels/figures.js";
import { Gantt } from "./chart/gantt.js";
import { Lists } from "./panels/lists.js";
import { LoadView } from "./panels/load.js";
import { matches } from "./common/plan.js";
import { startTheme } from "./common/theme.js";
import { View } from "./chart/view.js";
import { hint } from "./common/words.js";

const ZOOM_STEP = 1.5;
const PHASES = { repair: "repaired, searching…", improved: "improved, searching…", final: "final" };
// The legend names these only where the plan has them.
const RARE_MARKS = {
  overtime: ({ board }) =>
    [...board.machines, ...board.resources, ...board.people].some(({ overtime }) => overtime.length),
  blocked: ({ board }) => board.blocking.length > 0,
  service: ({ board }) => board.services.length > 0,
  batch: ({ board }) => board.machines.some(({ batch }) => batch != null),
  overlap: ({ operations }) => operations.some(({ passesOn }) => passesOn !== null),
  violates: ({ board }) => board.violations.length > 0,
  pinned: ({ board }) => board.orders.some(({ pinned }) => pinned.length),
};

export class Workspace {
  plan = null;
  trial = null; // a what-if's plan, while one is shown
  preview = null; // and its id
  view = new View();
  buttonsFor = () => [];
  feedButtons = () => null;
  personButton = () => null;
  undoButton = () => null;

  constructor({ live, fetchLoad }) {
    this.live = live;
    document.body.classList.toggle("live", live);
    startTheme(byId("theme"));
    this.chart = new Gantt(byId("plan-chart"), this.view);
    this.trialChart = new Gantt(byId("trial-chart"), this.view);
    this.lists = new Lists(this);
    this.load = new LoadView(this, fetchLoad);
    this.view.addEventListener("choice", () => this.#chosen());
    addEventListener("resize", () => this.plan && this.load.refresh());
    this.#wireToolbar();
    this.#scrollTogether(this.chart.scroller, this.trialChart.scroller);
  }

  show(plan) {
    if (!this.plan?.operations.length) this.view.open(plan);
    this.plan = plan;
    if (!this.#groupings.includes(this.view.grouping)) this.view.grouping = "machine";
    this.chart.show(plan);
    document.title = `${plan.board.shop} · retakt`;
    byId("shop").textContent = plan.board.shop;
    byId("version").textContent = `Version ${plan.board.version}, ${PHASES[plan.board.phase]}`;
    this.renderPanels();
  }

  get #groupings() {
    return ["machine", "order", ...(this.plan.people.size ? ["person"] : [])];
  }

  showTrial(plan, preview = null) {
    [this.trial, this.preview] = [plan, preview];
    this.trialChart.show(plan);
    if (plan) this.view.loadShown = false;
    for (const id of ["plan-caption", "trial-caption", "trial-chart"]) byId(id).hidden = !plan;
    this.renderPanels();
  }

  renderPanels() {
    if (!this.plan) return;
    const { grouping, loadShown } = this.view;
    for (const button of document.querySelectorAll("[data-grouping]")) {
      button.setAttribute("aria-pressed", !loadShown && button.dataset.grouping === grouping);
      button.hidden = !this.#groupings.includes(button.dataset.grouping);
    }
    byId("down-means").textContent = grouping === "person" ? "Away" : "Down";
    byId("show-load").setAttribute("aria-pressed", loadShown);
    byId("charts").classList.toggle("loaded", loadShown);
    this.load.refresh();
    fill(byId("figures"), figureCards(this.plan, this.trial, this.live));
    const plan = this.trial ?? this.plan;
    for (const item of document.querySelectorAll("[data-mark]")) item.hidden = !RARE_MARKS[item.dataset.mark](plan);
    const chosen = plan.find(this.view.selection);
    byId("details").hidden = !chosen.subject;
    fill(byId("details"), chosen.subject && details(this, plan, chosen));
    this.lists.render();
  }

  /** Selects, and brings what is selected into view. */
  goTo(selection) {
    const { grouping } = this.view;
    const hasNoRow = selection?.kind === "person" || (selection?.kind === "machine" && grouping === "person");
    this.view.choose({ selection, loadShown: false, grouping: hasNoRow ? selection.kind : grouping });
    const { subject, operation } = (this.trial ?? this.plan).find(selection);
    const path = operation ? [operation] : subject?.kind === "order" ? subject.operations : [];
    if (path.length) this.view.reveal(path[0].start, Math.max(...path.map(({ end }) => end)));
    (this.trial ? this.trialChart : this.chart).revealSelection();
  }

  #chosen() {
    if (!this.plan) return;
    this.renderPanels();
    const plan = this.trial ?? this.plan;
    byId("spoken").textContent = hint(plan, plan.find(this.view.selection)).join(". ");
  }

  #wireToolbar() {
    const { view } = this;
    const nextGrouping = () => this.#groupings[(this.#groupings.indexOf(view.grouping) + 1) % this.#groupings.length];
    const commands = [
      ["zoom-in", ["+", "="], () => view.zoom(ZOOM_STEP)],
      ["zoom-out", ["-"], () => view.zoom(1 / ZOOM_STEP)],
      ["fit", ["0"], () => view.fit(this.plan.begin, Math.max(this.plan.end, this.trial?.end ?? -Infinity))],
      ["go-to-now", ["n"], () => view.goToNow(this.plan.now)],
      ["show-keys", ["?"], () => byId("keys").showModal()],
      [null, ["g"], () => view.choose({ grouping: nextGrouping(), loadShown: false })],
      ["show-load", ["l"], () => view.choose({ loadShown: !view.loadShown })],
      [null, ["/"], () => byId("search").select()],
      [null, ["Escape"], () => view.choose({ selection: null, search: (byId("search").value = "") })],
    ];
    for (const [id, , run] of commands) if (id) byId(id).addEventListener("click", () => this.plan && run());
    addEventListener("keydown", (event) => {
      const typing = event.target === byId("search") && event.key !== "Escape";
      const elsewhere =
        typing || event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]");
      const command = commands.find(([, keys]) => keys.includes(event.key));
      if (!command || elsewhere || !this.plan) return;
      event.preventDefault();
      command[2]();
    });
    for (const button of document.querySelectorAll("[data-grouping]")) {
      button.addEventListener("click", () => view.choose({ grouping: button.dataset.grouping, loadShown: false }));
    }
    byId("show-moves").addEventListener("change", ({ target }) => view.choose({ showMoves: target.checked }));
    byId("search").addEventListener("input", ({ target }) =>
      view.choose({ search: target.value.trim().toLowerCase(), selection: null }),
    );
    byId("search").addEventListener("keydown", ({ key }) => key === "Enter" && this.plan && this.#goToNextFound());
  }

  #goToNextFound() {
    const plan = this.trial ?? this.plan;
    const found = [...plan.orders.values(), ...plan.machines.values(), ...plan.people.values()].filter((subject) =>
      matches(subject, this.view.search),
    );
    const next = found[(found.indexOf(plan.find(this.view.selection).subject) + 1) % found.length];
    if (next) this.goTo({ kind: next.kind, id: next.id });
  }

  #scrollTogether(one, other) {
    one.addEventListener("scroll", () => (other.scrollTop = one.scrollTop));
    other.addEventListener("scroll", () => this.trial && (one.scrollTop = other.scrollTop));
  }
}
