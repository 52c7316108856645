// Paints the time in which a machine or a tool is taken but does no work: blocked, in service, or without people.

import { pausesOf } from "../common/people.js";

const SMALLEST_LABEL = 46; // pixels

/** Paints a thin outlined bar from an operation's end until its machine is free. */
export function paintBlocked(context, colours, scene, row) {
  for (const operation of row.subject.blocking ?? []) {
    if (operation.released < scene.begin || operation.end > scene.end) continue;
    const [top, height] = scene.laneOf(row, operation);
    const [left, width] = across(scene, operation.end, operation.released);
    context.globalAlpha = scene.standsOut(operation) ? 1 : 0.4;
    context.fillStyle = colours.blockedWash;
    context.strokeStyle = colours.blocked;
    context.fillRect(left - 1, top + height / 4, width, height / 2);
    context.strokeRect(left - 0.5, top + height / 4 + 0.5, Math.max(width - 1, 1), height / 2 - 1);
    if (height >= 20) label(context, colours, "blocked", left, width, top + height / 2);
  }
  context.globalAlpha = 1;
}

export function paintServices(context, colours, scene, { subject, top }) {
  for (const [from, to] of scene.spansIn(subject.services ?? [])) {
    const [left, width] = across(scene, from, to);
    context.fillStyle = colours.serviceHatch;
    context.strokeStyle = colours.service;
    context.fillRect(left, top + scene.inset, width, scene.barHeight);
    context.strokeRect(left + 0.5, top + scene.inset + 0.5, Math.max(width - 2, 1), scene.barHeight - 1);
    label(context, colours, "service", left, width, top + scene.inset + scene.barHeight / 2);
  }
}

/** Shades the parts of a bar in which its work waits for people. */
export function paintUnattended(context, colours, scene, { operation, top, height }) {
  if (operation.person) return;
  context.fillStyle = colours.offShift;
  for (const [from, to] of scene.spansIn(pausesOf(operation, scene.plan.board.now))) {
    const [left, width] = across(scene, from, to);
    context.fillRect(left, top, width, height);
  }
}

/** Hatches as much of a crew's row as is away. A person who is away altogether has downtime instead. */
export function paintPartlyAway(context, colours, scene, { subject, top }) {
  context.fillStyle = colours.downHatch;
  for (const [from, to, away] of subject.absences ?? []) {
    if (away >= subject.count || to < scene.begin || from > scene.end) continue;
    const [left, width] = across(scene, from, to);
    const height = (scene.rowHeight * away) / subject.count;
    context.fillRect(left, top + scene.rowHeight - 1 - height, width, height);
  }
}

function across(scene, from, to) {
  const left = Math.max(scene.x(from), scene.left);
  return [left, Math.max(Math.min(scene.x(to), scene.width + 2) - left, 1)];
}

function label(context, colours, text, left, width, middle) {
  if (width < SMALLEST_LABEL) return;
  context.font = colours.font(10, 500);
  context.fillStyle = colours.ink;
  context.fillText(text, left + 4, middle + 0.5);
}
