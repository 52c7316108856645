// The parts of the report. What is only assumed is always marked, and never enters a ratio of reports.

import { badge, cell, counted, element, number, table } from "../common/dom.js";
import { bar, columns, legend } from "./plots.js";

const MOST_LISTED = 12;
const HOUR = 3600;
const DAY = 86400;
const MACHINE_TIMES = { worked: "Worked", setup: "Setup", down: "Down", idle: "Idle" };

const percent = (share) => (share == null ? "–" : `${number(100 * share, 0)}%`);
const assumed = (isAssumed) => isAssumed && [" ", badge("quiet", "assumed")];
const figure = (...children) => element("td.figure", {}, ...children);

const card = (kind, heading, ...children) =>
  element(`section.card.${kind}`, { "aria-label": heading }, element("h3", {}, heading), children);

/** A table of the first few rows, or a sentence if there is none. */
function listed(headings, rows, none, count = rows.length, most = MOST_LISTED) {
  if (!rows.length) return element("p.empty", {}, none);
  const shown = rows.slice(0, most).map((cells) => element("tr", {}, cells));
  return [table(headings, shown), count > most && element("p.note", {}, `And ${number(count - most)} more.`)];
}

export function sections(report, time, seconds, title, isShift) {
  const when = (instant) => time.brief(seconds(instant), seconds(report.to));
  const elapsed = (length) => time.duration(length * time.unit);
  // In days, working time would be taken for whole days of the calendar.
  const working = (length) => {
    if (!length) return "–";
    return time.fieldType !== "number" && length * time.unit >= DAY ? `${number((length * time.unit) / HOUR, 0)} h` : elapsed(length);
  };
  const shown = { time, seconds, when, elapsed, working };
  const atTheEnd = [stillRunning(report, shown), needsAttention(report, shown)];
  return [
    element("h2", {}, title, element("small.faint", {}, time.fieldType === "number" ? `in ${time.caption}` : time.caption)),
    keyFigures(report, shown),
    ...(isShift ? atTheEnd : []),
    ...overTime(report, shown),
    machines(report, shown),
    stops(report, shown),
    missed(report, shown),
    ...(isShift ? [signatures()] : atTheEnd),
  ];
}

function keyFigures({ orders, work_in_progress: underWay, adherence, stops }, { elapsed, working }) {
  const { finished, lead_time: lead } = orders;
  const sum = (key) => stops.reduce((total, stop) => total + stop[key], 0);
  const byAssumption = (count) => count > 0 && `${number(count)} only assumed`;
  const figures = [
    ["Orders finished", number(finished), byAssumption(orders.assumed), orders.cancelled > 0 && `${number(orders.cancelled)} cancelled`],
    [
      "On time and in full",
      percent(finished ? orders.otif / finished : null),
      finished > 0 && `${number(orders.on_time)} on time, ${number(orders.in_full)} in full`,
      orders.assumed > 0 && orders.reported.finished > 0 && `${percent(orders.reported.otif / orders.reported.finished)} of those reported`,
      orders.without_promise > 0 && `${number(orders.without_promise)} had no date`,
    ],
    ["Lead time", lead ? elapsed(lead.mean) : "–", lead && `median ${elapsed(lead.median)}`],
    ["Orders in progress", number(underWay.mean, 1), `from ${number(underWay.start)} to ${number(underWay.end)}`],
    [
      "Done as planned",
      percent(adherence?.share),
      adherence?.planned > 0 && `${number(adherence.done)} of ${counted(adherence.planned, "operation")}`,
      byAssumption(adherence?.assumed),
    ],
    ["Lost to stops", working(sum("time")), counted(sum("count"), "stop")],
  ];
  const shown = ([name, value, ...notes]) =>
    element("div.card", {}, element("dt", {}, name), element("dd", {}, value), element("dd.faint", {}, notes.filter(Boolean).join(" · ")));
  return element("dl", { id: "figures" }, figures.map(shown));
}

function overTime({ series }, { time, seconds }) {
  if (series.length < 2) return [];
  const start = seconds(series[0].from);
  const daily = time.day && (seconds(series.at(-1).to) - start) / series.length > DAY / 2;
  const label = ({ from }) => (daily ? time.day(seconds(from)) : time.brief(seconds(from), start));
  const finished = series.map((step) => ({
    label: label(step),
    words: `${label(step)}: ${step.otif} of ${step.finished} on time and in full`,
    parts: [["kept", step.otif], ["missed", step.finished - step.otif]],
  }));
  const underWay = series.map((step) => ({
    label: label(step),
    words: `${label(step)}: ${number(step.work_in_progress, 1)}`,
    parts: [["under-way", step.work_in_progress]],
  }));
  const kinds = legend({ kept: "On time and in full", missed: "Late or short" });
  return [
    card("half", "Orders finished", kinds, columns("Orders finished over time", finished)),
    card("half", "Orders in progress", columns("Orders in progress over time", underWay)),
  ];
}

function machines({ machines }, { working }) {
  const anyAssumed = machines.some((row) => row.assumed > 0);
  const times = ["planned", "worked", "setup", "down", ...(anyAssumed ? ["assumed"] : [])];
  const rows = machines.map((row) => [
    element("th", { scope: "row" }, row.machine),
    cell(bar(row.planned, Object.entries(MACHINE_TIMES).map(([key, name]) => [key, row[key], `${name}: ${working(row[key])}`]))),
    times.map((key) => figure(working(row[key]))),
    ["availability", "performance", "quality", "oee"].map((key) => figure(percent(row[key]))),
  ]);
  const headings = ["Machine", "Planned time", "Planned", "Worked", "Setup", "Down", ...(anyAssumed ? ["Assumed"] : [])];
  const notes = [
    "By ISO 22400, availability is the time worked over the time planned. Performance and quality count only what the floor has reported.",
    anyAssumed && "Assumed is the part of the work and setups that no reports bound.",
  ];
  return card(
    "machines",
    "Machines",
    legend(MACHINE_TIMES),
    element("div.wide", {}, listed([...headings, "Availability", "Performance", "Quality", "OEE"], rows, "", 0, Infinity)),
    element("p.note", {}, notes.filter(Boolean).join(" ")),
  );
}

function stops({ stops }, { working }) {
  const rows = stops.map((stop) => [
    cell(stop.reason ?? element("span.faint", {}, "No reason given")),
    cell(
      bar(stops[0].time, [
        ["down", stop.time - stop.assumed, stop.machines.join(", ")],
        ["estimated", stop.assumed, `${working(stop.assumed)} by estimates`],
      ]),
    ),
    figure(working(stop.time)),
    figure(number(stop.count)),
  ]);
  const kinds = stops.some((stop) => stop.assumed > 0) && legend({ down: "Reported", estimated: "End only estimated" });
  return card("half.stops", "Stops by reason", kinds, listed(["Reason", "", "Time", "Stops"], rows, "No machine was down."));
}

function missed({ orders }, { when, elapsed }) {
  const rows = orders.missed.map((order) => [
    cell(order.order),
    cell(when(order.end), assumed(order.assumed)),
    cell(order.late > 0 && badge("late", `${elapsed(order.late)} late`), " ", order.short > 0 && badge("down", `${number(order.short)} short`)),
  ]);
  const none = orders.finished ? "Every order was on time and in full." : "No order was finished.";
  return card("half", "Late or short", listed(["Order", "Ended", "By"], rows, none, orders.finished - orders.otif));
}

function stillRunning({ at_the_end: { running } }, { when }) {
  const rows = running.map((job) => [
    cell(job.machine),
    cell(job.order, element("span.faint", {}, ` ${job.step}`)),
    cell(when(job.since), assumed(job.assumed), element("span.faint", {}, ` ${job.people.join(", ")}`)),
  ]);
  return card("half", "On the machines at the end", listed(["Machine", "Order", "Since"], rows, "Nothing was running.", 0, Infinity));
}

function needsAttention({ at_the_end: { down, overdue, overdue_count: count } }, { time, seconds, when }) {
  const rows = [
    ...down.map((stop) => [
      cell(stop.machine),
      cell(badge("down", "down"), ` since ${when(stop.since)}`, stop.reason && `: ${stop.reason}`, stop.person && ` (${stop.person})`),
    ]),
    ...overdue.map((order) => [cell(order.order), cell(badge("late", "overdue"), ` promised for ${time.due(seconds(order.promised))}`)]),
  ];
  const none = "No machine was down, and no order overdue.";
  const shown = listed(["Machine or order", "Trouble"], rows, none, down.length + count, down.length + MOST_LISTED);
  return card("half", "Open troubles at the end", shown);
}

const signatures = () =>
  element("footer", {}, ["Remarks", "Handed over by", "Taken over by"].map((name) => element("p", {}, name)));
