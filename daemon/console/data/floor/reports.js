// Builds the reports that an operator can make. Each is `{words, events}`.

import { t } from "../common/language.js";

const about = ({ order, step }, type, more) => ({ type: `operation_${type}`, order, step, ...more });
const names = (jobs) => jobs.map(({ order }) => order).join(", ");

/** Reports that the jobs have started. On a batch machine, no other planned member is taken to have started. */
export const start = (jobs, { machine, room }) => ({
  words: t("{orders} started", { orders: names(jobs) }),
  events: jobs.map((job) =>
    about(job, "started", { machine, route: job.route, ...(room !== null && { alone: true }) }),
  ),
});

export const unitsDone = (job, done) => ({
  words: `${job.order}: ${t("{count} done", { count: done })}`,
  events: [about(job, "progress", { done })],
});

export const pause = (job) => ({
  words: t("{orders} paused", { orders: job.order }),
  events: [about(job, "paused")],
});

/** A finish without a count books the expected yield, so a step that has one is given its count even with no scrap. */
const counted = (job, scrap) => (scrap || (scrap === 0 && job.yield < 1) ? { quantity: job.quantity - scrap } : {});

export const finish = (jobs, scrap) => ({
  words:
    t("{orders} finished", { orders: names(jobs) }) + (scrap ? `, ${t("{count} scrapped", { count: scrap })}` : ""),
  events: jobs.map((job) => about(job, "finished", counted(job, scrap))),
});

export const down = (machine, details) => ({
  words: t("{machine} is down", { machine }),
  events: [{ type: "machine_down", machine, ...details }],
});

export const up = (machine) => ({
  words: t("{machine} is up again", { machine }),
  events: [{ type: "machine_up", machine }],
});

export const emptied = (machine) => ({
  words: t("{machine} is emptied", { machine }),
  events: [{ type: "machine_released", machine }],
});

/** Reports a service. `kind` is "machine" or "resource". */
export const serviced = (kind, name) => ({
  words: t("{name} is serviced", { name }),
  events: [{ type: "serviced", [kind]: name }],
});

/** Returns the machine's data as it will be after these events, so that the page also works offline. */
export function withEvents(station, events) {
  let { jobs, breakdown, holds, counters } = station;
  const retracted = new Set(events.map(({ event }) => event));
  for (const event of events.filter(({ id }) => !retracted.has(id))) {
    const isIt = (job) => job.order === event.order && job.step === event.step;
    const change = (fields) => (jobs = jobs.map((job) => (isIt(job) ? { ...job, ...fields } : job)));
    const here = event.machine === station.machine;
    if (event.type === "machine_down" && here) breakdown = { until: null, ...breakdown, reason: event.reason };
    if ((event.type === "machine_up" || event.type === "operation_started") && here) breakdown = null;
    if (event.type === "operation_started" && here) {
      const stays = (job) => !job.begun || station.unlimited || (station.room !== null && job.reported);
      jobs = jobs.map((job) => (stays(job) ? job : { ...job, begun: false }));
      change({ begun: true, reported: true, paused: false, unmade: [] });
    }
    if (["machine_released", "operation_started"].includes(event.type) && here) holds = [];
    if (
      event.type === "operation_finished" &&
      jobs.some((job) => isIt(job) && job.blocks && !holds.includes(job.order))
    ) {
      holds = [...holds, event.order];
    }
    if (event.type === "serviced") {
      counters = counters.map((one) => (event[one.kind] === one.id ? { ...one, used: 0, due: false } : one));
    }
    if (event.type === "operation_progress") change({ done: event.done });
    if (event.type === "operation_paused") change({ begun: false, paused: true });
    if (event.type === "operation_finished") jobs = jobs.filter((job) => !isIt(job));
  }
  return { ...station, breakdown, jobs, holds, counters };
}
