// Paints what lies in the chart's rows: operations, pauses and the load of resources.

import { firstIndex } from "../common/plan.js";
import { paintDense } from "./paint-dense.js";
import { paintBlocked, paintPartlyAway, paintServices, paintUnattended } from "./paint-occupied.js";

const NARROWEST_BAR = 9; // pixels for each operation of a row, below which it is painted as a strip of colours
const FEW = 50;
const DIMMED = 0.4;
const LETTER_WIDTH = 6;

export function paintRow(context, colours, scene, row) {
  if (row.subject.kind === "resource") paintLoad(context, colours, scene, row);
  if (row.subject.kind === "order" && row.operations.length) {
    paintWait(context, colours, scene, row.operations[0].start, row.reach.at(-1), row.top + scene.inset);
  }
  paintSpans(context, scene, row, row.subject.overtime, colours.overtime);
  paintPartlyAway(context, colours, scene, row);
  paintBlocked(context, colours, scene, row);
  paintServices(context, colours, scene, row);
  const [first, after] = scene.placesIn(row);
  const room = () => scene.x(row.reach[after - 1]) - scene.x(row.operations[first].start);
  const dense = after - first > FEW && (after - first) * NARROWEST_BAR > Math.min(room(), scene.width);
  if (dense) paintDense(context, colours, scene, row, [first, after]);
  const bars = dense ? [] : row.operations.slice(first, after).map((operation) => toBar(scene, operation, row));
  for (const bar of bars) paintBar(context, colours, scene, bar);
  context.globalAlpha = 1;
  // Pauses are shaded over the bars, so work that stops for the night shows as stopped.
  for (const bar of bars) paintUnattended(context, colours, scene, bar);
  paintSpans(context, scene, row, row.subject.offShift, colours.offShift);
  paintSpans(context, scene, row, row.subject.downtime, colours.downHatch);
  context.font = colours.font(11, 500);
  for (const bar of bars) paintMarks(context, colours, scene, row, bar);
  context.globalAlpha = 1;
  if (row.subject.kind === "order" && row.subject.due != null) paintDue(context, colours, scene, row);
}

function toBar(scene, operation, row) {
  const left = Math.max(scene.x(operation.start), scene.left - 4);
  const width = Math.min(scene.x(operation.end), scene.width + 4) - left;
  const state = scene.plan.stateOf(operation, scene.now);
  const [top, height] = scene.laneOf(row, operation);
  const whole = row.top + scene.inset;
  return { operation, state, left, width, top, height, whole, alpha: scene.standsOut(operation) ? 1 : DIMMED };
}

function paintBar(context, colours, scene, { operation, state, left, width, top, height, whole, alpha }) {
  context.globalAlpha = alpha;
  if ((operation.start - scene.startOf(operation)) * scene.scale > 1.5)
    paintSetup(context, colours, scene, operation, whole);
  if (width < 0) return;
  const begun = state === "done" || state === "running";
  context.fillStyle = begun ? colours[state] : operation.order.lateBy ? colours.late : colours.planned;
  if (width > 16 && height > 8) {
    context.beginPath();
    context.roundRect(left, top, width - 1, height, 3);
    context.fill();
  } else {
    // On whole pixels: thousands of soft edges are slow to draw, and blur into each other.
    context.fillRect(Math.round(left), top, Math.max(Math.round(left + width) - Math.round(left) - 1, 1), height);
  }
  if (operation.isSetup) {
    context.fillStyle = colours.setupHatch;
    context.fillRect(left, top, Math.max(width - 1, 1), height);
  }
  if (operation.order.lateBy && width > 5) {
    const colour = state === "running" ? colours.late : colours.lateInk;
    paintCorner(context, colour, left + width - 1, top, Math.min(width - 1, height, 7));
  }
  if (operation.moved && scene.view.showMoves) {
    context.fillStyle = colours.moved;
    const thickness = Math.min(height / 4, 3);
    context.fillRect(left, top + height - thickness, Math.max(width - 1, 1), thickness);
  }
}

/** Paints what lies above the shading: a batch's frame, the notch of an overlap, a broken limit, and the name. */
function paintMarks(context, colours, scene, row, bar) {
  const { operation, left, width, top, height, whole } = bar;
  const batch = scene.view.grouping === "machine" && operation.batch?.length > 1 && operation.batch;
  context.globalAlpha = bar.alpha;
  if (batch && operation === batch.at(-1)) {
    context.strokeStyle = colours.ink;
    context.strokeRect(left + 0.5, whole - 0.5, Math.max(width - 2, 1), scene.barHeight + 1);
  }
  if (operation.passesOn !== null && width > 10) {
    const x = scene.x(operation.passesOn);
    context.fillStyle = bar.state === "running" ? colours.onRunning : colours.ink;
    context.beginPath();
    for (const [across, up] of [
      [-4, 0],
      [0, 5],
      [4, 0],
    ])
      context.lineTo(x + across, top + height - up);
    context.fill();
  }
  if (operation.violates) {
    context.strokeStyle = colours.downInk;
    context.lineWidth = 2;
    context.strokeRect(left + 1, top + 1, Math.max(width - 3, 1), height - 2);
    context.lineWidth = 1;
  }
  if (width <= 10) return;
  const name = nameOn(scene, operation, width);
  if (height >= 11) paintLabel(context, colours, scene, row, bar, name);
  else if (batch && operation === batch.at(-1)) {
    paintLabel(context, colours, scene, row, { ...bar, top: whole, height: scene.barHeight }, `×${batch.length}`);
  }
}

/** Returns a bar's label, which names what its row does not: in a person's row, the machine and then the order. */
function nameOn({ view }, { order, machine }, width) {
  if (view.grouping === "machine") return order.id;
  const both = `${machine.id} · ${order.id}`;
  return view.grouping === "person" && (both.length + 3) * LETTER_WIDTH < width ? both : machine.id;
}

function paintSetup(context, colours, scene, { setupStart, setupEnd, start }, top) {
  const left = Math.max(scene.x(setupStart), scene.left);
  const width = Math.min(scene.x(setupEnd), scene.width) - left;
  context.fillStyle = width > 3 ? colours.setupHatch : colours.strongRule;
  if (width > 0.5) context.fillRect(left, top + scene.barHeight / 4, width, scene.barHeight / 2);
  if (setupEnd < start) paintWait(context, colours, scene, setupEnd, start, top);
}

function paintWait(context, colours, scene, from, to, top) {
  context.fillStyle = colours.strongRule;
  context.fillRect(scene.x(from), Math.floor(top + scene.barHeight / 2), scene.x(to) - scene.x(from), 1);
}

function paintCorner(context, colour, right, top, size) {
  context.fillStyle = colour;
  context.beginPath();
  context.moveTo(right - size, top);
  context.lineTo(right, top);
  context.lineTo(right, top + size);
  context.fill();
}

function paintLabel(context, colours, scene, row, { operation, state, left, width, top, height, alpha }, name) {
  const mark = operation.violates ? "!" : ({ done: "✓", running: "▸" }[state] ?? (operation.pinned ? "⚑" : ""));
  const whole = mark ? `${mark} ${name}` : name;
  const edge = Math.max(left, scene.left);
  // The light letters of running work cannot be read on a pause's shading, so there they are dark.
  const labelWidth = Math.min(whole.length * LETTER_WIDTH, width);
  const pause = state === "running" ? firstPauseAt(scene, row, edge, labelWidth) : undefined;
  const x = (pause ?? edge) + 3;
  const room = left + width - x - 2;
  const letters = Math.floor(room / LETTER_WIDTH);
  // Of a name that is too long the end is kept: order numbers differ in their last digits.
  const cut = letters >= 5 ? `${mark}…${name.slice(2 + mark.length - letters)}` : mark;
  const text = whole.length <= letters ? whole : cut;
  if (!text || letters < 1) return;
  context.globalAlpha = alpha;
  const reversed = state === "running" && pause === undefined && alpha === 1;
  context.fillStyle = reversed ? colours.onRunning : state === "done" ? colours.faint : colours.ink;
  context.fillText(text, x, top + height / 2 + 0.5, room);
}

/** Returns where the first pause within `width` pixels of `left` begins. */
function firstPauseAt(scene, { subject }, left, width) {
  const pauses = [subject.offShift, subject.downtime].flatMap((spans) => scene.spansIn(spans ?? []));
  const near = pauses.filter(([from, to]) => scene.x(from) < left + width && scene.x(to) > left + width / 2);
  return near.length ? Math.max(left, Math.min(...near.map(([from]) => scene.x(from)))) : undefined;
}

function paintSpans(context, scene, row, spans, fill) {
  context.fillStyle = fill;
  for (const [from, to] of scene.spansIn(spans ?? [])) {
    const left = Math.max(scene.x(from), scene.left);
    context.fillRect(left, row.top, Math.max(Math.min(scene.x(to), scene.width) - left, 0.5), scene.rowHeight - 1);
  }
}

function paintDue(context, colours, scene, { subject, top }) {
  const x = Math.round(scene.x(subject.due));
  context.fillStyle = subject.lateBy ? colours.lateInk : colours.faint;
  context.fillRect(x, top + 2, 1.5, scene.rowHeight - 5);
  paintCorner(context, context.fillStyle, x, top + 2, 7);
}

/** Paints a resource's units in use, as steps below a dashed line at the capacity. */
function paintLoad(context, colours, scene, { subject, top }) {
  const { load } = subject;
  const floor = top + scene.rowHeight - 1;
  const unit = (scene.rowHeight - 7) / Math.max(subject.capacity, subject.laterCapacity, subject.peak, 1);
  context.font = colours.font(10, 500);
  const first = Math.max(firstIndex(load, ([at]) => at > scene.begin) - 1, 0);
  for (let place = first; place + 1 < load.length && load[place][0] < scene.end; place++) {
    const [at, units] = load[place];
    const left = Math.max(scene.x(at), scene.left);
    const width = Math.min(scene.x(load[place + 1][0]), scene.width) - left;
    context.fillStyle = units >= scene.plan.capacityOf(subject, at) ? colours.fullLoad : colours.load;
    context.fillRect(left, floor - units * unit, width, units * unit);
    context.fillStyle = colours.ink;
    if (width > 16 && units * unit > 11 && subject.peak > 1) context.fillText(units, left + 3, floor - 6);
  }
  const change = Math.min(Math.max(scene.x(subject.until ?? Infinity), scene.left), scene.width);
  context.strokeStyle = colours.strongRule;
  context.setLineDash([3, 3]);
  context.beginPath();
  context.moveTo(scene.left, floor - subject.capacity * unit - 0.5);
  context.lineTo(change, floor - subject.capacity * unit - 0.5);
  context.lineTo(change, floor - subject.laterCapacity * unit - 0.5);
  context.lineTo(scene.width, floor - subject.laterCapacity * unit - 0.5);
  context.stroke();
  context.setLineDash([]);
}
