// Shows why an order is late, as a bar of how its time is spent and as sentences with links into the chart.

import { counted, element, pick } from "../common/dom.js";

const TONES = {
  work: "work",
  setup: "work",
  lag: "work",
  queue: "queue",
  resource: "queue",
  closed: "closed",
  idle: "closed",
  breakdown: "down",
  maintenance: "down",
};
const toneOf = ({ cause, blocked, service }) =>
  blocked ? "blocked" : service ? "service" : (TONES[cause] ?? "waiting");
// These words are used where a cause has no name, as in the repair of a large plan.
const UNNAMED = {
  after: "other orders",
  breakdown: "breakdowns",
  maintenance: "maintenance",
  resource: "people, crews or tools",
  material: "material",
};

/** Lists the parts of an order's `why` in seconds, the longest first, and merges those that read the same. */
function partsOf(plan, order) {
  const parts = new Map();
  for (const { time, orders = [], ahead = 0, ...names } of order.why ?? []) {
    const key = JSON.stringify(Object.entries(names).sort());
    const part = parts.get(key) ?? { ...names, seconds: 0, ahead: 0, orders: [] };
    part.seconds += time * plan.time.unit;
    part.ahead += ahead;
    part.orders = [...new Set([...part.orders, ...orders])];
    parts.set(key, part);
  }
  return [...parts.values()].sort((one, other) => other.seconds - one.seconds);
}

/** Rounds the parts to whole minutes, and carries each remainder on so that they still add up. */
function inWholeMinutes(time, parts) {
  if (!time.clock || parts[0]?.seconds < 60) return parts;
  let sum = 0;
  const rounded = parts.map((part) => {
    const before = Math.round(sum / 60);
    sum += part.seconds;
    return { ...part, seconds: 60 * (Math.round(sum / 60) - before) };
  });
  return rounded.filter(({ seconds }) => seconds > 0);
}

export function whyBar(plan, order) {
  const piece = (part) =>
    element(`i.${toneOf(part)}`, {
      style: { flexGrow: part.seconds },
      title: clause(plan, part, (_, text) => text)
        .flat(Infinity)
        .join(""),
    });
  return order.why && element("div.why-bar", { role: "presentation" }, partsOf(plan, order).map(piece));
}

export function why(workspace, plan, order) {
  if (!order.why) return null;
  const parts = inWholeMinutes(plan.time, partsOf(plan, order));
  const total = parts.reduce((sum, { seconds }) => sum + seconds, 0);
  const item = (part) => {
    const link = (kind, text, id = text) =>
      pick(text, () => show(workspace, plan, order, part, kind, id), `why ${part.cause} ${kind} ${id}`);
    return element("li", {}, element(`i.${toneOf(part)}`), element("span", {}, clause(plan, part, link)));
  };
  return element(
    "section.why",
    { "aria-label": "Why it is late" },
    element("h3", {}, `Why it takes another ${plan.time.duration(total, true)}`),
    whyBar(plan, order),
    element("ul", {}, parts.map(item)),
  );
}

/** Follows a click on a name: for a machine, goes to where the order waits for it; else selects what is named. */
function show(workspace, plan, order, { machine }, kind, id) {
  const here = (operation) => operation.machine.id === machine && plan.stateOf(operation) !== "done";
  const place = order.operations.findIndex(here);
  if (kind === "machine" && place >= 0) {
    workspace.goTo({ kind: "order", id: order.id, step: order.operations[place].step });
    workspace.view.fit(Math.max(order.operations[place - 1]?.end ?? plan.now, plan.now), order.operations[place].end);
  } else {
    workspace.goTo({ kind, id, step: kind === "order" ? plan.orders.get(id)?.operations.find(here)?.step : undefined });
  }
}

/** Describes a wait for people. `skill` is what the step needs, which may also be one person. */
function forPeople(plan, { cause, skill, absent }, time, link, orders) {
  const isPerson = plan.people.has(skill);
  const needed = isPerson ? link("person", skill) : skill;
  if (cause === "resource") {
    const busy = orders.length ? [isPerson ? ", who is" : "; they are", " busy with ", orders] : "";
    return [`waits ${time} for `, isPerson ? "" : "someone for ", needed, busy];
  }
  if (!absent) return [time, " while ", isPerson ? [needed, " is off duty"] : ["too few for ", needed, " are on duty"]];
  const names = absent.map((id, place) => [place ? ", " : "", link("person", id)]);
  return [time, " while ", names, absent.length > 1 ? " are away" : " is away", isPerson ? "" : [" (", needed, ")"]];
}

function clause(plan, part, link) {
  const time = plan.time.duration(part.seconds, true);
  const centre = plan.machines.get(part.machine)?.centre;
  const machine = part.machine !== undefined && [link("machine", part.machine), centre ? ` (${centre})` : ""];
  const resource = part.resource !== undefined && link("resource", part.resource);
  const orders = part.orders.map((id, place) => [place ? ", " : "", link("order", id)]);
  const ahead = part.ahead > 1 ? [counted(part.ahead, "order"), part.ahead > orders.length ? ", lastly " : ": "] : "";
  const words = {
    work: () => [time, " of work"],
    setup: () => [time, " of setup"],
    lag: () => [time, " between steps"],
    release: () => [time, " until its release"],
    hold: () => [time, " on hold"],
    after: () => [`waits ${time} for `, orders],
    queue: () => (machine ? [`waits ${time} at `, machine, " behind ", ahead, orders] : [`waits ${time} in queues`]),
    closed: () =>
      resource || machine
        ? [time, " while ", resource ? [resource, " is off duty"] : [machine, " is closed"]]
        : [time, " outside working hours"],
    breakdown: () => [time, " for the breakdown of ", machine],
    maintenance: () => [time, " for maintenance on ", machine],
    resource: () => [`waits ${time} for `, resource, orders.length ? [", held by ", orders] : ""],
    material: () => [`waits ${time} for `, link("material", part.material)],
    pin: () => [time, " until its pinned start"],
    idle: () => (orders.length ? [`waits ${time} at `, machine, " for its batch with ", orders] : [time, " idle"]),
  };
  if (part.skill !== undefined) return forPeople(plan, part, time, link, orders);
  if (part.blocked)
    return [
      `waits ${time} while `,
      machine || "machines",
      " still ",
      machine ? ["holds ", orders] : "hold other orders",
    ];
  if (part.service) return [time, " for the service of ", machine || resource || "machines or tools"];
  if (part.cause === "maintenance" && resource) return [time, " for maintenance on ", resource];
  const named = machine || resource || part.material !== undefined || orders.length;
  return !named && part.cause in UNNAMED ? [time, ` for ${UNNAMED[part.cause]}`] : words[part.cause]();
}
