// Runs the operator's page, which shows a machine's present and next work. Each usual report takes at most two taps.

import { badge, byId, element, fill, fillChoices, newId } from "../common/dom.js";
import { plainWords } from "../common/events.js";
import { loadLanguage, t, tn } from "../common/language.js";
import { namesInWords } from "../common/people.js";
import { follow, request } from "../common/server.js";
import { startTheme } from "../common/theme.js";
import { shopTime } from "../common/time.js";
import { Outbox } from "./outbox.js";
import { openPad, ignoreTapsBriefly } from "./pad.js";
import { askHowLong, askScrap, askToStart, askUnitsDone, askWhatGoesIn, askWhy, made, reasonInWords } from "./questions.js";
import * as reports from "./reports.js";
import { otherUpkeep, urgentUpkeep } from "./upkeep.js";

const NEXT_SHOWN = 6;
const UNDO_SHOWN = 60_000;
const REFRESH = 15_000;

await loadLanguage(byId("language"));
const outbox = new Outbox();
let fetched, fetchedAt, station, time, heard, last;

/** Returns the shop's time. The tablet's clock may be wrong, so it only measures the time since the last answer. */
const now = () => (fetched.clock === "wall" ? heard.seconds + (Date.now() - heard.at) / 1000 : fetched.now);

function report({ words, events }) {
  const stamped = events.map((event) => ({ id: newId("operator"), time: time.toEvent(now()), ...event }));
  last = { words, events: stamped, at: Date.now() };
  ignoreTapsBriefly();
  outbox.add(stamped, words);
}

function undoLast() {
  const { words, events } = last;
  last = null;
  if (outbox.withdraw(events)) return;
  const retractions = events.map(({ id }) => ({ id: newId("operator"), type: "event_retracted", event: id }));
  outbox.add(retractions.reverse(), t("Undo of “{report}”", { report: words }), 0);
}

const tap = (selector, label, onclick) => element(selector, { onclick }, label);

/** Finds a job in the latest data. A button that has not been redrawn may still refer to an older copy. */
const present = (job) => station.jobs.find(({ order, step }) => order === job.order && step === job.step) ?? job;

function render() {
  if (!fetched) return;
  station = reports.withEvents(fetched, outbox.unknownTo(fetchedAt));
  const { machine, jobs, breakdown, maintenanceUntil } = station;
  document.title = `${machine} · ${station.shop}`;
  fillChoices(byId("machines"), station.machines, machine);
  fill(byId("status"), !breakdown && tap("button.danger", t("Machine down"), () => askHowLong(station, time, report)));
  const begun = jobs.filter((job) => job.begun);
  fill(
    byId("current"),
    breakdown && breakdownCard(machine, breakdown),
    maintenanceUntil !== null && maintenanceCard(maintenanceUntil),
    station.room !== null && groups(begun).map((members) => members.length > 1 && batchCard(members)),
    begun.map(currentCard),
    urgentUpkeep(station, time, report),
  );
  fill(byId("counters"), otherUpkeep(station, time, report));
  const next = groups(jobs.filter((job) => !job.begun)).slice(0, NEXT_SHOWN);
  fill(
    byId("queue"),
    element("h3", {}, next.length ? t("Next") : t("Nothing more is planned on this machine.")),
    next.map((members, place) => nextCard(members, !place && !begun.length && !station.holds.length)),
  );
  renderOutbox();
}

function renderOutbox() {
  const count = outbox.waiting.filter(({ dueAt }) => dueAt < Date.now() - 1500).length;
  const textContent = tn("{count} report kept, to be sent", "{count} reports kept, to be sent", { count });
  Object.assign(byId("waiting"), { hidden: !count, textContent });
  const refusal = ({ words, reason }) =>
    element("p", {}, element("strong", {}, t("Not taken: {report}.", { report: words })), " ", plainWords(reason));
  fill(
    byId("refused"),
    outbox.refused.length > 0 &&
      element(
        "div.card.job.alarm",
        {},
        element("div", {}, outbox.refused.map(refusal)),
        tap("button", t("Seen"), () => outbox.dismiss()),
      ),
  );
  if (last && Date.now() - last.at > UNDO_SHOWN) last = null;
  byId("last").hidden = !last;
  fill(byId("last"), last && [element("span", {}, `✓ ${last.words}`), tap("button", t("Undo"), undoLast)]);
}

/** Puts the members of each batch together. */
function groups(jobs) {
  const found = new Map();
  for (const job of jobs) found.set(job.batch ?? job, [...(found.get(job.batch ?? job) ?? []), job]);
  return [...found.values()];
}

const byWhom = ({ people }) => people.length > 0 && ` · ${t("by {names}", { names: namesInWords(people) })}`;

function currentCard(job) {
  const done = job.done ?? 0;
  const progress = [
    element(
      "p.faint",
      {},
      t("{count} done", { count: done }),
      " · ",
      job.unmannedUntil > now() && `${t("nobody is free until {time}", { time: time.brief(job.unmannedUntil, now()) })} · `,
      t("planned to end {time}", { time: time.brief(job.end, now()) }),
    ),
    element("progress", { max: job.quantity, value: done, "aria-label": t("Units done") }),
  ];
  return element(
    job.cancelled ? "article.card.job.alarm" : "article.card.job",
    {},
    element(
      "div",
      {},
      element("h2", {}, job.order, " ", !job.reported && badge("quiet", t("by the plan"))),
      job.cancelled &&
        element("p", {}, element("strong", {}, t("This order is cancelled. Ask the planner before you go on."))),
      element("p", {}, made(job), byWhom(job)),
      job.unloaded ? element("p.faint", {}, t("Its batch is over. Report how it came out.")) : progress,
    ),
    element(
      "div.taps",
      {},
      !job.unloaded && [
        !job.reported && tap("button", t("Start"), () => askToStart([present(job)], station, report)),
        tap("button", t("Units done"), () => askUnitsDone(present(job), report)),
        tap("button", t("Pause"), () => report(reports.pause(job))),
      ],
      tap("button.primary", t("Finish"), () => askScrap(present(job), report)),
    ),
  );
}

function batchCard(members) {
  return element(
    "article.card.job",
    {},
    element(
      "div",
      {},
      element("h2", {}, t("A batch of {count}", { count: members.length })),
      members.map(({ order }) => order).join(", "),
    ),
    tap("button.primary", t("Finish all, no scrap"), () => report(reports.finish(members, 0))),
  );
}

function nextCard(members, first) {
  const [job] = members;
  const line = (member) =>
    element(
      "p",
      {},
      members.length > 1 && `${member.order} · `,
      made(member),
      byWhom(member),
      member.done > 0 && ` · ${t("{count} done", { count: member.done })}`,
      element(
        "span.faint",
        {},
        ` · ${time.brief(member.start, now())}`,
        member.waitsFor !== null && ` · ${t("waits for {machine}", { machine: member.waitsFor })}`,
      ),
    );
  const isLoaded = station.room !== null && !job.paused;
  const ask = () => (isLoaded ? askWhatGoesIn : askToStart)(members.map(present), station, report);
  return element(
    "article.card.job",
    {},
    element(
      "div",
      {},
      element("h2", {}, members.map(({ order }) => order).join(", "), " ", job.paused && badge("late", t("paused"))),
      members.map(line),
    ),
    tap(first ? "button.primary" : "button", job.paused ? t("Resume") : isLoaded ? t("Load") : t("Start"), ask),
  );
}

function breakdownCard(machine, { until, unknown, reason }) {
  return element(
    "article.card.job.alarm",
    {},
    element(
      "div",
      {},
      element("h2", {}, t("{machine} is down", { machine })),
      reason && element("p", {}, element("strong", {}, reasonInWords(reason))),
      until !== null && element("p", {}, t("Expected back {time}", { time: time.brief(until, now()) })),
      unknown && element("p", {}, t("It is not known for how long.")),
    ),
    // Until the daemon has the report, the page does not know the end that a reason must leave as it is.
    unknown !== undefined && station.reasons.length > 0 && tap("button", t("Why?"), () => askWhy(station, time, report)),
    tap("button.primary", t("Machine up"), () => report(reports.up(machine))),
  );
}

const maintenanceCard = (until) =>
  element(
    "article.card.job.alarm",
    {},
    element("h2", {}, t("Maintenance until {time}", { time: time.brief(until, now()) })),
  );

const tell = (title, text) => openPad(title, [text, []]);

/** Opens another machine's page, but only if the daemon answers: the browser's error page would take no reports. */
async function changeMachine({ target }) {
  const query = new URLSearchParams(location.search);
  query.set("machine", target.value);
  try {
    await request(`console/station?${query}`);
    location.search = query;
  } catch (refusal) {
    tell(t("{machine} cannot be opened now", { machine: target.value }), refusal.message);
    target.value = station.machine;
  }
}

async function signOut(event) {
  event.preventDefault();
  if (await outbox.sendAll()) event.target.submit();
  else tell(t("You are still signed in"), t("A report has not been taken yet."));
}

startTheme(byId("theme"));
byId("machines").addEventListener("change", changeMachine);
byId("sign-out").addEventListener("submit", signOut);
const setClock = (seconds) => (heard = { seconds, at: Date.now() });
const onStation = (answer, seconds, asOf) => {
  [fetched, fetchedAt, time] = [answer, asOf, shopTime(answer.timebase, answer.now)];
  setClock(seconds);
  render();
};
const fetchAgain = follow(`console/station${location.search}`, onStation, setClock);
outbox.addEventListener("change", render);
outbox.addEventListener("sent", fetchAgain);
setInterval(() => fetched && renderOutbox(), 1000);
setInterval(() => fetched?.clock === "wall" && navigator.onLine && fetchAgain(), REFRESH);
