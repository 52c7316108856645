// Paints one frame of the chart: the grid, the rows in view, and the lines that cross rows.

import { awayAt } from "../common/people.js";
import { paintRow } from "./paint-rows.js";
import { AXIS_HEIGHT } from "./scene.js";

const MARK_SPACING = 84;
const MOST_TRACES = 150; // of more moves in view, only the underlines are drawn
const MOST_ARROWS = 12; // beyond that, only the selected order's moves are joined up: the rest would be a tangle

export function paint(context, colours, scene) {
  const marks = scene.plan.time.marks(scene.begin, scene.end, MARK_SPACING / scene.scale);
  context.textBaseline = "middle";
  context.lineWidth = 1;
  context.fillStyle = colours.surface;
  context.fillRect(0, 0, scene.width, scene.height);
  paintGrid(context, colours, scene, marks);
  for (const row of scene.visible) paintRow(context, colours, scene, row);
  if (scene.view.showMoves && scene.view.grouping !== "person") paintMoves(context, colours, scene);
  if (scene.chosen.subject?.kind === "order") paintPath(context, colours, scene, scene.chosen.subject);
  if (!scene.plan.operations.length) paintEmptiness(context, colours, scene);
  if (scene.move) paintMove(context, colours, scene, scene.move);
  paintNames(context, colours, scene);
  paintAxis(context, colours, scene, marks);
  const { time } = scene.plan;
  const { due, deadline } = scene.chosen.subject ?? {};
  if (due != null) paintInstant(context, colours, scene, due, `due ${time.due(due, due)}`, colours.lateInk, [4, 3]);
  if (deadline != null) {
    paintInstant(
      context,
      colours,
      scene,
      deadline,
      `deadline ${time.due(deadline, deadline)}`,
      colours.downInk,
      [4, 3],
    );
  }
  paintInstant(context, colours, scene, scene.now, `now ${time.brief(scene.now, scene.now)}`, colours.ink, []);
}

function paintGrid(context, colours, scene, marks) {
  for (const { subject, top } of scene.visible) {
    context.fillStyle = colours.chosen;
    if (subject === scene.chosen.subject) context.fillRect(0, top, scene.width, scene.rowHeight);
    context.fillStyle = colours.rule;
    context.fillRect(0, top + scene.rowHeight - 1, scene.width, 1);
  }
  for (const { at, major } of marks) {
    context.fillStyle = major ? colours.strongRule : colours.rule;
    context.fillRect(Math.round(scene.x(at)), 0, 1, scene.top(scene.rows.length));
  }
}

/** Paints a dotted outline where each moved operation stood before. */
function paintMoves(context, colours, scene) {
  const { plan, view, chosen } = scene;
  const tops = new Map(scene.visible.map((row) => [row.subject, row.top]));
  const narrowed = chosen.subject?.kind === "order";
  context.strokeStyle = context.fillStyle = colours.moved;
  const inView = ({ from }) => from && from[2] > scene.begin && from[1] < scene.end;
  const moved = plan.moved.length > MOST_ARROWS ? plan.moved.filter(inView) : plan.moved;
  for (const operation of narrowed ? chosen.subject.operations : moved.length > MOST_TRACES ? [] : moved) {
    if (!operation.from) continue;
    const [machine, start, end] = operation.from;
    const subject = view.grouping === "machine" ? plan.machines.get(machine) : operation.order;
    const [left, right] = [Math.max(scene.x(start), 0), Math.min(scene.x(end), scene.width)];
    const below = scene.inset + scene.barHeight + 2;
    if (tops.has(subject) && left <= right) {
      line(
        context,
        [left, tops.get(subject) + below],
        [Math.max(right, left + 2), tops.get(subject) + below],
        2,
        [2, 2],
      );
    }
    if (subject && (narrowed || plan.moved.length <= MOST_ARROWS)) {
      const from = [scene.x(start), scene.top(scene.placeOf(subject)) + below];
      arrow(context, from, [scene.x(operation.start), scene.top(scene.rowPlaceOf(operation)) + below - 3]);
    }
  }
}

function paintPath(context, colours, scene, order) {
  let before = null;
  for (const operation of order.operations.flatMap((one) => scene.barsOf(one))) {
    const place = scene.rowPlaceOf(operation);
    const [top, height] = scene.laneOf(scene.rows[place], operation, scene.top(place));
    const [left, right, middle] = [scene.x(operation.start), scene.x(operation.end), top + height / 2];
    context.strokeStyle = context.fillStyle = colours.accent;
    if (before && !(operation.person && before[0] > left)) arrow(context, before, [left, middle], 1.5);
    before = operation.passesOn === null ? [right, middle] : [scene.x(operation.passesOn), top + height];
    const chosen = operation === scene.chosenBar;
    context.strokeStyle = chosen ? colours.ink : colours.accent;
    context.lineWidth = chosen ? 2.5 : 1.5;
    context.beginPath();
    context.roundRect(left, top, Math.max(right - left - 1, 2), height, 3);
    context.stroke();
  }
}

/** Shows where the operation that is being moved would land, and fades the rows that cannot take it. */
function paintMove(context, colours, scene, { operation, machine, start, objection }) {
  const byMachine = scene.view.grouping === "machine";
  context.globalAlpha = 0.65;
  context.fillStyle = colours.surface;
  for (const { subject, top } of byMachine ? scene.visible : []) {
    if (!operation.eligible.includes(subject.id)) context.fillRect(0, top, scene.width, scene.rowHeight - 1);
  }
  const top = scene.top(scene.placeOf(byMachine ? machine : operation.order)) + scene.inset;
  const box = [scene.x(start), top, Math.max((operation.end - operation.start) * scene.scale, 4), scene.barHeight];
  context.strokeStyle = context.fillStyle = objection ? colours.downInk : colours.moved;
  context.globalAlpha = 0.35;
  context.fillRect(...box);
  context.globalAlpha = 1;
  context.lineWidth = 2;
  context.strokeRect(...box);
}

function paintEmptiness(context, colours, scene) {
  const words = "No work is planned.";
  context.font = colours.font(14);
  context.fillStyle = colours.faint;
  const left = (scene.left + scene.width - context.measureText(words).width) / 2;
  context.fillText(words, left, AXIS_HEIGHT + scene.rowHeight / 2);
}

function paintNames(context, colours, scene) {
  context.fillStyle = colours.surface;
  context.fillRect(0, 0, scene.left, scene.height);
  for (const { subject, top } of scene.visible) {
    const middle = top + scene.rowHeight / 2;
    context.fillStyle = colours.chosen;
    if (subject === scene.chosen.subject) context.fillRect(0, top, scene.left, scene.rowHeight);
    context.fillStyle = colours.rule;
    context.fillRect(0, top + scene.rowHeight - 1, scene.left, 1);
    const [note, colour] = noteOn(scene.plan, subject, colours);
    context.font = colours.font(10.5, 600);
    const noteWidth = note ? context.measureText(note).width + 6 : 0;
    context.fillStyle = colour;
    context.fillText(note, scene.left - noteWidth - 2, middle);
    context.font = colours.font(12, 500);
    context.fillStyle = subject.kind === "resource" ? colours.faint : colours.ink;
    context.fillText(shortened(context, subject.id, scene.left - 18 - noteWidth), 12, middle);
  }
  context.fillStyle = colours.strongRule;
  context.fillRect(scene.left - 1, 0, 1, scene.top(scene.rows.length));
  const firstResource = scene.rows.length - scene.plan.resources.size;
  if (scene.plan.resources.size) context.fillRect(0, scene.top(firstResource) - 2, scene.width, 2);
}

function noteOn(plan, subject, colours) {
  if (subject.kind === "resource") return [subject.mounted ? "tool" : `max ${plan.capacityOf(subject)}`, colours.faint];
  if (subject.kind === "order" && subject.reason != null) return ["no plan", colours.downInk];
  if (subject.kind === "order") return [subject.lateBy ? "late" : "", colours.lateInk];
  if (subject.kind === "person") {
    const away = awayAt(subject, plan.now);
    if (subject.count === 1) return [away ? "away" : "", colours.downInk];
    return away
      ? [`${subject.count - away} of ${subject.count}`, colours.downInk]
      : [`×${subject.count}`, colours.faint];
  }
  if (plan.downUntil(subject) !== undefined) return ["down", colours.downInk];
  if (plan.occupantsOf(subject).length) return ["blocked", colours.blocked];
  const kind = subject.batch != null ? "batch" : subject.unlimited ? "∞" : "";
  return [subject.speed === 1 ? kind : `×${subject.speed}`, colours.faint];
}

function shortened(context, text, room) {
  const width = context.measureText(text).width;
  return width <= room ? text : `${text.slice(0, Math.max(Math.floor((text.length * room) / width) - 2, 1))}…`;
}

function paintAxis(context, colours, scene, marks) {
  const { time } = scene.plan;
  context.fillStyle = colours.surface;
  context.fillRect(0, 0, scene.width, AXIS_HEIGHT);
  context.fillStyle = colours.strongRule;
  context.fillRect(0, AXIS_HEIGHT - 1, scene.width, 1);
  for (const { at, label, major } of marks) {
    const x = Math.round(scene.x(at));
    context.fillStyle = colours.strongRule;
    context.fillRect(x, AXIS_HEIGHT - 20, 1, 20);
    context.font = colours.font(11, major ? 600 : 400);
    context.fillStyle = major ? colours.ink : colours.faint;
    if (x + 5 + context.measureText(label).width < scene.width) context.fillText(label, x + 5, AXIS_HEIGHT - 12);
  }
  context.font = colours.font(11, 600);
  context.fillStyle = colours.ink;
  if (time.day) context.fillText(time.day(scene.begin), 12, AXIS_HEIGHT - 12, scene.left - 16);
  context.font = colours.font(11);
  context.fillStyle = colours.faint;
  context.fillText(time.caption, 12, time.day ? 14 : AXIS_HEIGHT - 12, scene.left - 16);
}

/** Paints a line down the chart, with a flag in the axis. */
function paintInstant(context, colours, scene, instant, label, colour, dashes) {
  if (instant < scene.begin || instant > scene.end) return;
  const x = Math.round(scene.x(instant));
  context.font = colours.font(10.5, 600);
  const width = context.measureText(label).width + 12;
  const left = Math.min(Math.max(x - width / 2, scene.left), scene.width - width);
  context.strokeStyle = context.fillStyle = colour;
  line(context, [x, 20], [x, 25], 1.5);
  line(context, [x, AXIS_HEIGHT - 5], [x, scene.top(scene.rows.length)], 1.5, dashes);
  context.beginPath();
  context.roundRect(left, 4, width, 17, 8.5);
  context.fill();
  context.fillStyle = colours.surface;
  context.fillText(label, left + 6, 13);
}

function line(context, from, to, width, dashes = []) {
  context.lineWidth = width;
  context.setLineDash(dashes);
  context.beginPath();
  context.moveTo(...from);
  context.lineTo(...to);
  context.stroke();
  context.setLineDash([]);
}

function arrow(context, from, to, width = 1) {
  line(context, from, to, width);
  if (Math.hypot(to[0] - from[0], to[1] - from[1]) < 8) return;
  const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
  context.beginPath();
  context.moveTo(...to);
  for (const side of [-0.45, 0.45])
    context.lineTo(to[0] - 7 * Math.cos(angle + side), to[1] - 7 * Math.sin(angle + side));
  context.fill();
}
