// The report's page. Its address holds the period; with none, it shows the last shift as the handover.

import { byId, element } from "../common/dom.js";
import { request } from "../common/server.js";
import { startTheme } from "../common/theme.js";
import { shopTime } from "../common/time.js";
import { sections } from "./sections.js";

const DAY = 86400;
const RECENT = { "Last 24 hours": DAY, "Last 7 days": 7 * DAY, "Last 30 days": 30 * DAY, "Last 365 days": 365 * DAY };
const UNITS = { seconds: 1, minutes: 60, hours: 3600, days: DAY };

let time, asked;

/** An instant of the report, in seconds. */
const seconds = (value, unit = time.unit) => (typeof value === "number" ? value * unit : Date.parse(value) / 1000);

async function show() {
  const address = new URLSearchParams(location.search);
  const query = (asked = address.has("all") ? "" : location.search.slice(1) || "shift=last");
  byId("report").ariaBusy = "true";
  try {
    const report = await request(`api/report?${query}`);
    if (query !== asked) return;
    time = shopTime(report, seconds(report.now, UNITS[report.time_unit]));
    const span = ({ from, to }) => `${time.instant(seconds(from))} to ${time.brief(seconds(to), seconds(from))}`;
    const isShift = query.startsWith("shift=") || report.shifts.some((one) => one.from === report.from && one.to === report.to);
    const title = `${isShift ? "Shift handover" : "Report"}: ${span(report)}`;
    document.title = `${report.shop} · ${title}`;
    byId("shop").textContent = report.shop;
    byId("json").href = `api/report?${query}`;
    byId("trouble").hidden = true;
    byId("report").replaceChildren(...sections(report, time, seconds, title, isShift));
    showChoices(report, span);
  } catch (refusal) {
    Object.assign(byId("trouble"), { hidden: false, textContent: refusal.message });
  }
  byId("report").ariaBusy = "false";
}

function showChoices(report, span) {
  const option = (label, query) => element("option", { value: new URLSearchParams(query) }, label);
  const since = ([label, length]) => option(label, { from: time.toEvent(seconds(report.now) - length) });
  const choices = byId("choices");
  choices.replaceChildren(
    option("Last shift", { shift: "last" }),
    option("This shift so far", { shift: "current" }),
    ...Object.entries(RECENT).map(since),
    option("All that is kept", "all="),
    element("optgroup", { label: "Shifts" }, report.shifts.map((shift) => option(span(shift), shift))),
    element("option", { value: "", hidden: true }, "Other period"),
  );
  choices.value = location.search.slice(1) || "shift=last";
  if (choices.selectedIndex < 0) choices.value = "";
  for (const name of ["from", "to"]) {
    Object.assign(byId(name), { type: time.fieldType, value: time.toField(seconds(report[name])) });
  }
}

function go(query) {
  history.pushState(null, "", `?${query}`);
  show();
}

function showTyped(event) {
  event.preventDefault();
  const typed = ["from", "to"].filter((name) => byId(name).value);
  go(typed.length ? new URLSearchParams(typed.map((name) => [name, time.fromField(byId(name).value)])) : "all=");
}

startTheme(byId("theme"));
byId("choices").addEventListener("change", ({ target }) => go(target.value));
byId("period").addEventListener("submit", showTyped);
byId("print").addEventListener("click", () => print());
addEventListener("popstate", show);
show();
