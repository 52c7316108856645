// Builds the list of work, in the order of time, that a machine's page and a person's page both show.

import { byId, element, table } from "../common/dom.js";
import { followPlan } from "../common/follow-plan.js";
import { t } from "../common/language.js";
import { startTheme } from "../common/theme.js";

const REFRESH = 5000;
const HOUR = 3600;

export const asked = (key) => new URLSearchParams(location.search).get(key);
export const small = (text) => (text ? element("small", {}, text) : null);

/** Calls `render` with the plan whenever that or a choice changes. `picker` is the select that sets the `id`. */
export function startListPage(picker, render, usualSpan = "") {
  let plan;
  // The page has the whole plan, so another choice needs no network.
  const choose = (key, value) => {
    const address = new URL(location);
    if (key === "id") address.searchParams.delete("all");
    address.searchParams.set(key, value);
    history.replaceState(null, "", address);
    if (plan) render(plan);
  };
  startTheme(byId("theme"));
  byId("print").addEventListener("click", () => print());
  picker.addEventListener("change", () => (picker.value ? choose("id", picker.value) : choose("all", "")));
  byId("span").addEventListener("change", ({ target }) => choose("span", target.value));
  byId("span").value = asked("span") ?? usualSpan;
  followPlan((latest) => render((plan = latest)));
  setInterval(() => plan?.board.clock === "wall" && render(plan), REFRESH);
}

/** Returns when the list ends: with this shift or the next, after some hours, or never. */
export function endOfList(plan, { calendar, overtime }) {
  const span = byId("span").value;
  if (span !== "shift") return Number(span) > 0 ? plan.now + span * HOUR : Infinity;
  const withOvertime = (end) => overtime.find(([from, to]) => from <= end && end < to)?.[1] ?? end;
  return plan.board.shiftEnds[calendar]?.map(withOvertime).find((end) => end > plan.now) ?? Infinity;
}

export function asOf({ board: { shop, version }, time, now }, end) {
  const values = { shop, version: String(version), time: time.instant(now), zone: time.caption };
  const until = end < Infinity && t("work that begins before {time}", { time: time.instant(end) });
  return [t("{shop}, version {version}, as of {time} ({zone})", values), until].filter(Boolean).join(" · ");
}

/** Makes a table of the `entries`, which are `[start, row]`, that begin before `end`, each under its day. */
export function listByDay(plan, headings, entries, end, nothing) {
  let dayBefore;
  const listed = entries.filter(([start]) => start < end).sort(([one], [other]) => one - other);
  const rows = listed.flatMap(([start, row]) => {
    const day = plan.time.day?.(start);
    const heading = day !== dayBefore && element("tr.day", {}, element("th", { colspan: headings.length }, day));
    dayBefore = day;
    return heading ? [heading, row] : [row];
  });
  return rows.length ? table(headings, rows) : element("p.empty", {}, nothing);
}

/** Makes an entry for a stretch without work, such as a breakdown or a service. */
export function noteEntry(plan, kind, from, headings, ...words) {
  const start = element("td.time", {}, element("strong", {}, plan.time.brief(from, from)));
  return [from, element(`tr.${kind}`, {}, start, element("td", { colspan: headings.length - 1 }, words))];
}
