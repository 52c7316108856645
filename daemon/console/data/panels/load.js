// Work against capacity, period by period, and the stock of each material.

import { badge, byId, element, fill, number, pick } from "../common/dom.js";

const COLUMN_WIDTH = 88; // pixels
const MARGINS = 270; // for the names and the totals
const DAY = 86400;
const FULL = 0.95;
const TAGS = { resource: "crew", skill: "skill", person: "person" };
const TAKEN = { blocked: "blocked", service: "in service" };

export class LoadView {
  #period;
  #first = 0;
  #load;
  #asked;
  #fetching = false;

  /** `fetchLoad(period, preview)` gives the load of the plan in force, or of the what-if with that id. */
  constructor(workspace, fetchLoad) {
    Object.assign(this, { workspace, fetchLoad });
  }

  async refresh() {
    const { plan, preview, view } = this.workspace;
    if (!view.loadShown || this.#fetching) return;
    const period = this.#period ?? (plan.end - plan.now > 2 * DAY ? "day" : "hour");
    const wanted = `${preview ?? plan.board.version} ${period}`;
    if (wanted === this.#asked) return this.#render();
    this.#fetching = true;
    try {
      [this.#load, this.#asked] = [await this.fetchLoad(period, preview), wanted];
    } catch (refusal) {
      return fill(byId("load"), element("p.empty", {}, refusal.message));
    } finally {
      this.#fetching = false;
    }
    this.#render();
    this.refresh();
  }

  #render() {
    const { period, bounds, rows, bottleneck, stock } = this.#load;
    const count = bounds.length - 1;
    const columns = Math.max(Math.floor((byId("load").clientWidth - MARGINS) / COLUMN_WIDTH), 3);
    this.#first = Math.min(this.#first, Math.floor((count - 1) / columns) * columns);
    const places = [...Array(count).keys()].slice(this.#first, this.#first + columns);
    const button = (text, attributes, change) =>
      element("button", { ...attributes, "data-key": text, onclick: () => (change(), this.refresh()) }, text);
    const periods = ["hour", "day", "week"].map((name) =>
      button(
        `By ${name}`,
        { "aria-pressed": String(name === period) },
        () => ([this.#period, this.#first] = [name, 0]),
      ),
    );
    const paging = count > columns && [
      button("Earlier", { disabled: !this.#first }, () => (this.#first -= columns)),
      button("Later", { disabled: this.#first + columns >= count }, () => (this.#first += columns)),
    ];
    const verdict = bottleneck
      ? [
          "The bottleneck is ",
          element("strong", {}, bottleneck.id),
          `: ${percent(bottleneck.share)} of its time is used until the plan ends.`,
        ]
      : "No work is planned.";
    const headings = places.map((place) => element("th", { scope: "col" }, this.#heading(place, places[0])));
    fill(
      byId("load"),
      element(
        "div.toolbar",
        {},
        element("span.segments", {}, periods),
        element("p", {}, this.workspace.trial && [badge("late", "what-if, not applied"), " "], verdict),
        element("span.segments.last", {}, paging),
      ),
      element(
        "table",
        {},
        element(
          "thead",
          {},
          element("tr", {}, element("th", {}, "Work of capacity"), headings, element("th", {}, "In all")),
        ),
        element(
          "tbody",
          {},
          rows.map((row) => this.#row(row, places)),
          Object.entries(stock).map(([id, levels]) => this.#stock(id, levels, places)),
        ),
      ),
    );
  }

  /** An hour also names its day where that begins, and in the first column. */
  #heading(place, first) {
    const { time } = this.workspace.plan;
    const { bounds, period } = this.#load;
    if (!time.day) return time.instant(bounds[place]);
    const day = time.day(bounds[place]);
    if (period !== "hour") return day;
    const isNew = place === first || day !== time.day(bounds[place - 1]);
    return [element("small", {}, isNew ? day : "\u00a0"), time.clock(bounds[place], false)];
  }

  #row({ kind, id, centre, work, blocked, service, capacity, share }, places) {
    const { workspace } = this;
    const { time } = workspace.plan;
    const { bounds, bottleneck } = this.#load;
    const hours = (seconds) => (time.day ? `${number(seconds / 3600, 1)} h` : time.duration(seconds));
    const isGroup = kind === "centre" || kind === "skill";
    const gauge = (place) => {
      if (!capacity[place]) return element("td.shut", {}, "–");
      const parts = [
        ["", work],
        ["blocked", blocked],
        ["service", service],
      ].map(([name, all]) => [name, all?.[place] ?? 0]);
      const used = parts.reduce((sum, [, seconds]) => sum + seconds, 0) / capacity[place];
      const onclick = () => {
        workspace.goTo(isGroup ? null : { kind, id });
        if (kind === "skill") workspace.view.choose({ grouping: "person" });
        workspace.view.fit(bounds[place], bounds[place + 1]);
      };
      const more = parts
        .slice(1)
        .flatMap(([name, seconds]) => (seconds ? `, and ${hours(seconds)} ${TAKEN[name]}` : []));
      const title = `${id}: ${hours(work[place])} of ${hours(capacity[place])}${more.join("")}`;
      let left = 0;
      const level = parts.map(([name, seconds]) => {
        const style = { left: percent(left), width: percent(Math.min(seconds / capacity[place], 1)) };
        left += seconds / capacity[place];
        return seconds > 0 && element(name ? `i.${name}` : "i", { style });
      });
      const figures = element("span", {}, percent(used), " ", element("small", {}, `of ${hours(capacity[place])}`));
      return element(
        "td",
        {},
        element(used >= FULL ? "button.gauge.full" : "button.gauge", { title, onclick }, level, figures),
      );
    };
    const tag = workspace.plan.resources.get(id)?.mounted && kind === "resource" ? "tool" : TAGS[kind];
    const name = isGroup ? element("strong", {}, id) : pick(id, () => workspace.goTo({ kind, id }), `${kind} ${id}`);
    const beside = (name, all) => {
      const total = (all ?? []).reduce((sum, seconds) => sum + seconds, 0);
      return total > 0 && [" ", badge(name, `${hours(total)} ${TAKEN[name]}`)];
    };
    const marked = bottleneck?.kind === kind && bottleneck.id === id;
    return element(
      centre == null ? "tr" : "tr.member",
      {},
      element("th", { scope: "row" }, name, " ", marked ? badge("late", "bottleneck") : tag && badge("quiet", tag)),
      places.map(gauge),
      element("td", {}, element("strong", {}, percent(share)), beside("blocked", blocked), beside("service", service)),
    );
  }

  /** Steps under the same columns: each period is one unit wide. */
  #stock(id, levels, places) {
    const { bounds, short } = this.#load;
    const missing = new Map(short).get(id);
    const { time, now } = this.workspace.plan;
    const x = (instant) => {
      const place = Math.max(
        bounds.findLastIndex((bound, at) => bound <= instant && at < bounds.length - 1),
        0,
      );
      return Math.min(place + (instant - bounds[place]) / (bounds[place + 1] - bounds[place]), bounds.length - 1);
    };
    const [most, [lowestAt, lowest]] = [
      levels.reduce((high, [, level]) => Math.max(high, level), 0),
      levels.reduce((low, point) => (point[1] < low[1] ? point : low)),
    ];
    const steps = levels.map(([at, level]) => `H${x(at).toFixed(4)}V${(1 - level / (most || 1)).toFixed(4)}`).join("");
    const box = {
      viewBox: `${places[0]} -0.1 ${places.length} 1.1`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": `Stock of ${id}`,
    };
    return element(
      "tr.stock",
      {},
      element(
        "th",
        { scope: "row" },
        pick(id, () => this.workspace.view.choose({ selection: { kind: "material", id } }), `material ${id}`),
        " ",
        missing ? badge("down", `${number(missing)} short`) : badge("quiet", "stock"),
        element(
          "small",
          {},
          missing ? "for the orders without a plan" : `lowest ${number(lowest)}, ${time.brief(lowestAt, now)}`,
        ),
      ),
      element(
        "td",
        { colspan: places.length },
        element("svg", box, element("path", { d: `M0 1${steps}H${bounds.length - 1}V1` })),
      ),
      element("td", {}, element("small", {}, `peak ${number(most)}`)),
    );
  }
}

const percent = (share) => `${Math.round(100 * share)}%`;
