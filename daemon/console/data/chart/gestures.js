// Handles the mouse, touch and the keyboard on a chart.

import { byId } from "../common/dom.js";
import { firstIndex, selectionOf } from "../common/plan.js";
import { Move } from "./move.js";

const CLICK_SLACK = 5; // pixels a pointer may wander and still click
const THINNEST_GRIP = 8; // pixels; a thinner bar must be selected before it can be dragged

export function listenToPointer(gantt) {
  const { canvas, view, scroller } = gantt;
  const pointers = new Map();
  let travelled = 0;
  let grip = null; // the operation under a pointer that went down, and where on it
  const found = (event) => gantt.scene?.at(event.offsetX, event.offsetY) ?? {};
  const share = (pixels) => pixels / (gantt.scene.width - gantt.scene.left);

  function drag(event) {
    const last = pointers.get(event.pointerId);
    const other = [...pointers.values()].find((pointer) => pointer !== last);
    pointers.set(event.pointerId, { x: event.offsetX, y: event.clientY });
    travelled += Math.hypot(event.offsetX - last.x, event.clientY - last.y);
    if (grip && travelled > CLICK_SLACK) {
      const { scene } = gantt;
      const move = gantt.move ?? new Move(gantt, grip.operation);
      move.to(
        scene.rowAt(event.offsetY)?.subject,
        scene.begin + share(event.offsetX - scene.left) * view.span - grip.offset,
      );
      gantt.hover({}, event);
    } else if (other) {
      const apart = (x) => Math.max(Math.abs(x - other.x), 20);
      view.zoom(apart(event.offsetX) / apart(last.x), share(other.x - gantt.scene.left));
    } else if (travelled > CLICK_SLACK) {
      view.pan(share(last.x - event.offsetX));
      scroller.scrollTop += last.y - event.clientY;
    }
  }

  /** A finger moves only the selected operation, so that it can still pan a full chart. */
  function gripOf(event) {
    const { scene } = gantt;
    const { operation } = found(event);
    if (!operation || !gantt.canMove || scene.plan.stateOf(operation) === "done") return null;
    const thin = (operation.end - operation.start) * scene.scale < THINNEST_GRIP;
    if ((thin || event.pointerType === "touch") && operation !== scene.chosen.operation) return null;
    return { operation, offset: scene.begin + share(event.offsetX - scene.left) * view.span - operation.start };
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button || !gantt.scene) return;
    travelled = pointers.size ? Infinity : 0;
    gantt.move?.cancel();
    grip = pointers.size ? null : gripOf(event);
    pointers.set(event.pointerId, { x: event.offsetX, y: event.clientY });
    canvas.setPointerCapture(event.pointerId);
    gantt.hover({});
  });
  canvas.addEventListener("pointermove", (event) => {
    if (pointers.has(event.pointerId)) drag(event);
    else gantt.hover(found(event), event);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId)) return;
    if (travelled > CLICK_SLACK) return gantt.move?.drop();
    const { operation, subject } = found(event);
    view.choose({
      selection: operation ? selectionOf(operation) : subject ? { kind: subject.kind, id: subject.id } : null,
    });
  });
  canvas.addEventListener("pointercancel", (event) => {
    pointers.delete(event.pointerId);
    gantt.move?.cancel();
  });
  canvas.addEventListener("keydown", ({ key }) => key === "Escape" && (grip = null));
  canvas.addEventListener("pointerleave", () => gantt.hover({}));

  function turn(event) {
    gantt.hover({});
    const zooming = event.ctrlKey || event.metaKey;
    const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!gantt.scene || !(zooming || sideways)) return;
    event.preventDefault();
    if (zooming) view.zoom(Math.exp(-event.deltaY / 300), Math.max(share(event.offsetX - gantt.scene.left), 0));
    else view.pan(share(event.deltaX || event.deltaY));
  }
  canvas.addEventListener("wheel", turn, { passive: false });
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function listenToKeys(gantt) {
  const { canvas, view, scroller } = gantt;
  canvas.addEventListener("blur", () => gantt.move?.cancel());
  canvas.addEventListener("keydown", (event) => {
    if (!gantt.scene || event.altKey || event.ctrlKey || event.metaKey) return;
    if (gantt.move || event.key === "m") return moveByKey(gantt, event);
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    const [across, down] = ARROWS[event.key];
    if (event.shiftKey) {
      view.pan(across * 0.15);
      scroller.scrollTop += down * 3 * gantt.scene.rowHeight;
      return;
    }
    const next = neighbour(gantt.scene, gantt.scene.chosenBar, across, down);
    if (!next) return;
    view.choose({ selection: selectionOf(next) });
    view.reveal(next.start, next.end);
    gantt.revealSelection();
  });
}

/** Moves the selected operation by keys: M begins, the arrows move it, Enter confirms and Escape cancels. */
function moveByKey(gantt, event) {
  const { operation } = gantt.plan.find(gantt.view.selection);
  if (!gantt.move && !(operation && gantt.canMove)) return;
  if (!ARROWS[event.key] && !["m", "Enter", "Escape"].includes(event.key)) return;
  event.preventDefault();
  event.stopPropagation();
  const move = gantt.move ?? new Move(gantt, operation);
  if (event.key === "Enter") return move.drop();
  if (event.key === "Escape") return move.cancel();
  const [across, down] = ARROWS[event.key] ?? [0, 0];
  move.nudge(across * (event.shiftKey ? 10 : 1), down);
  gantt.view.reveal(move.start, move.start + move.operation.end - move.operation.start);
  const subject = gantt.view.grouping === "machine" ? move.machine : move.operation.order;
  gantt.revealRow(subject);
  const { scene, canvas } = gantt;
  const { left, top } = canvas.getBoundingClientRect();
  const below = scene.top(scene.placeOf(subject)) + scene.barHeight;
  gantt.hover({}, { clientX: left + scene.x(move.start), clientY: top + below });
  byId("spoken").textContent = move.words.join(". ");
}

function neighbour(scene, operation, across, down) {
  const nearest = (row, instant) =>
    row.operations[firstIndex(row.reach, (end) => end > instant)] ?? row.operations.at(-1);
  if (!operation) {
    const row = [...scene.visible, ...scene.rows].find(({ operations }) => operations.length);
    return row && nearest(row, scene.begin);
  }
  const place = scene.rowPlaceOf(operation);
  const { operations } = scene.rows[place];
  if (across) return operations[operations.indexOf(operation) + across];
  const onward = down > 0 ? scene.rows.slice(place + 1) : scene.rows.slice(0, place).reverse();
  const row = onward.find((candidate) => candidate.operations.length);
  return row && nearest(row, (operation.start + operation.end) / 2);
}
