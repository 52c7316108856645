// The page of true times: which standards are most wrong, the evidence for each, and how often machines fail.

import { badge, byId, cell, counted, element, fill, number, table, toast } from "../common/dom.js";
import { request } from "../common/server.js";
import { startTheme } from "../common/theme.js";
import { shopTime } from "../common/time.js";

const LISTED = 100;
const WIDEST_RATIO = 2.5;
const HEADINGS = ["Product", "Step", "Machine", "Operations", "True time", "", "Routing", "Estimate", ""];
const LEARNING = {
  advise: "The plan uses the routings. Take an estimate over to plan with it.",
  apply: "The plan already uses the estimates. Take one over to make it the routing's own time.",
};

let known, time, opened;

const keyOf = ({ product, step, machine }) => JSON.stringify([product, step, machine]);
const percent = (share) => `${number(100 * share, 0)}%`;
const difference = (ratio) => `${ratio < 1 ? "−" : "+"}${percent(Math.abs(ratio - 1))}`;
const length = (value) => time.duration(value * time.unit, true);
const when = (instant) => time.instant(typeof instant === "number" ? instant * time.unit : Date.parse(instant) / 1000);
const figure = (...children) => element("td.figure", {}, ...children);
const card = (kind, heading, ...children) =>
  element(`section.card.${kind}`, { "aria-label": heading }, element("h3", {}, heading), children);

/** Where a ratio lies on a logarithmic scale with 1 in its middle, from 0 to 100. */
const placeOf = (ratio) => 50 + 50 * Math.max(-1, Math.min(Math.log(ratio) / Math.log(WIDEST_RATIO), 1));

async function load() {
  byId("standards").ariaBusy = "true";
  try {
    known = await request("console/standards");
    time = shopTime(known.timebase, known.now);
    document.title = `${known.shop} · True times`;
    byId("shop").textContent = known.shop;
    byId("trouble").hidden = true;
    show();
  } catch (refusal) {
    Object.assign(byId("trouble"), { hidden: false, textContent: refusal.message });
  }
  byId("standards").ariaBusy = "false";
}

function show() {
  if (!known) return;
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const found = known.standards.filter((one) => words.every((word) => keyOf(one).toLowerCase().includes(word)));
  const none = known.standards.length
    ? "Nothing matches."
    : "No operation has had both its start and its finish reported yet.";
  fill(
    byId("standards"),
    element("h2", {}, "True times", element("small.faint", {}, LEARNING[known.learning])),
    keyFigures(known),
    card(
      "standards",
      "Standards, the most wrong first",
      found.length
        ? element("div.wide", {}, table(HEADINGS, found.slice(0, LISTED).flatMap(rowsOf)))
        : element("p.empty", {}, none),
      found.length > LISTED && element("p.note", {}, `And ${number(found.length - LISTED)} more.`),
    ),
    known.failures.length > 0 && card("failures", "Failures and repairs", failures(known.failures)),
  );
}

function keyFigures({ standards, trackRecord: { judged: count, held } }) {
  const operations = standards.reduce((sum, one) => sum + one.count, 0);
  const figures = [
    ["Clearly wrong", number(standards.filter((one) => one.wrong).length), `of ${counted(standards.length, "standard")}`],
    ["Measured", number(operations), "operations, reported or booked"],
    ["90% dates held", count ? percent(held / count) : "–", count ? `${held} of the last ${count}` : "none is due yet"],
  ];
  return element(
    "dl",
    { id: "figures" },
    figures.map(([name, value, aside]) =>
      element("div.card", {}, element("dt", {}, name), element("dd", {}, value), element("dd.faint", {}, aside)),
    ),
  );
}

function rowsOf(one) {
  const key = keyOf(one);
  const toggle = () => {
    opened = opened === key ? undefined : key;
    show();
  };
  // The ratio is an attribute so that a button is replaced when only its estimate has changed.
  const taking = { onclick: ({ target }) => takeOver(one, target), "data-key": `take ${key}`, "data-ratio": one.ratio };
  const span = { left: `${placeOf(one.low)}%`, width: `${placeOf(one.high) - placeOf(one.low)}%` };
  const bounds = `Nine times in ten between ${difference(one.low)} and ${difference(one.high)}`;
  const row = element(
    "tr",
    {},
    cell(one.product ?? "other orders"),
    cell(one.step),
    cell(
      one.machine,
      one.changed != null && [" ", badge("late", "changed")],
      one.setup?.wrong && [" ", badge("quiet", `setup ${difference(one.setup.ratio)}`)],
    ),
    figure(number(one.count)),
    figure(element(one.wrong ? "strong" : "span.faint", {}, difference(one.ratio))),
    cell(
      element(
        "div.interval",
        { role: "img", title: bounds, "aria-label": bounds },
        element(one.wrong ? "i.wrong" : "i", { style: span }),
      ),
    ),
    figure(inWords(one.standard)),
    figure(inWords(one.estimate)),
    cell(
      known.mayEdit && one.wrong && one.estimate && [element("button", taking, "Take over"), " "],
      element("button.plain", { onclick: toggle, "data-key": key, "aria-expanded": `${opened === key}` }, "Evidence"),
    ),
  );
  return opened === key ? [row, element("tr.evidence", {}, element("td", { colspan: HEADINGS.length }, evidence(one)))] : row;
}

function inWords(times) {
  if (!times) return "–";
  const perUnit = times.per_unit > 0 && `${number(times.per_unit, times.per_unit < 1 ? 4 : 2)} ${time.symbol} a unit`;
  return [times.fixed > 0 && length(times.fixed), perUnit].filter(Boolean).join(" + ");
}

function evidence(one) {
  const sentences = [
    `The estimate rests on ${number(one.used)} of ${counted(one.count, "operation")}, and on similar work.`,
    `One run varies by ${percent(one.spread)}.`,
    one.outliers > 0 && `It leaves out ${counted(one.outliers, "run")} too far off to believe, as when a finish is booked late.`,
    one.changed != null && `The process changed at ${when(one.changed)}, so earlier runs do not count.`,
    one.wrong && `In all, its runs took ${length(Math.abs(one.excess))} ${one.excess > 0 ? "more" : "less"} than planned.`,
    one.setup && `Its setups take ${percent(one.setup.ratio)} of their standard, by ${number(one.setup.count)}.`,
  ];
  const cells = ({ order, end, standard, worked, with_setup: withSetup, left_out: leftOut }) => [
    cell(order ?? "–"),
    cell(end == null ? "–" : when(end)),
    cell(length(standard), withSetup && " with setup"),
    cell(length(worked)),
    cell(leftOut && badge("quiet", leftOut)),
  ];
  const rows = one.evidence.toReversed().map((run) => element("tr", {}, cells(run)));
  return [
    element("p", {}, sentences.filter(Boolean).join(" ")),
    dots(one),
    element(
      "details",
      {},
      element("summary", {}, `The last ${counted(rows.length, "operation")}`),
      table(["Order", "Finished", "Standard", "Worked", ""], rows),
    ),
  ];
}

/** Each run's time over its standard, the oldest on the left. A run that does not count is hollow. */
function dots({ evidence: runs, ratio }) {
  const top = (value) => ({ top: `${100 - placeOf(value)}%` });
  const line = (selector, value, label) => element(selector, { style: top(value) }, element("small", {}, label));
  const dot = ({ order, standard, worked, left_out: leftOut }) => {
    const title = `${order ?? "Booked"}: ${length(worked)} for ${length(standard)}${leftOut ? `, ${leftOut}` : ""}`;
    return element("div", { title }, element(leftOut ? "i.left-out" : "i", { style: top(worked / standard) }));
  };
  return element(
    "div.dots",
    { role: "img", "aria-label": "The time of each run over its standard" },
    line("span", 1, "routing"),
    Math.abs(placeOf(ratio) - 50) > 10 ? line("span.estimate", ratio, `estimate ${difference(ratio)}`) : line("span.estimate", ratio),
    runs.map(dot),
  );
}

function failures(machines) {
  const hours = (value) => (time.fieldType === "number" ? length(value) : `${number((value * time.unit) / 3600, 1)} h`);
  const row = ({ machine, failures: count, mtbf, repair_time: repair }) =>
    element("tr", {}, cell(machine), figure(number(count)), figure(hours(mtbf)), figure(repair ? length(repair) : "–"));
  return [
    table(["Machine", "Failures", "Working time between two", "Repair"], machines.map(row)),
    element("p.note", {}, "A machine with few failures leans on the shop's rate."),
  ];
}

async function takeOver({ product, step, machine, ratio }, button) {
  button.disabled = true;
  try {
    const { standard } = await request("api/take-over", { product, step, machine, ratio });
    toast(`${step} of ${product} on ${machine} now takes ${inWords(standard)}.`);
  } catch (refusal) {
    toast(`Not taken over: ${refusal.message}.`);
  }
  await load();
}

startTheme(byId("theme"));
byId("search").addEventListener("input", show);
load();
