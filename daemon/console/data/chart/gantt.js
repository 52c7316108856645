// Shows a Gantt chart. The canvas is only as large as what is in view; the element around it scrolls the rows.

import { element, fill } from "../common/dom.js";
import { listenToKeys, listenToPointer } from "./gestures.js";
import { paint } from "./paint.js";
import { readPalette } from "./palette.js";
import { AXIS_HEIGHT, Scene } from "./scene.js";
import { hint } from "../common/words.js";

const HELP = "Gantt chart. Arrow keys go from one operation to the next, M moves it, plus and minus zoom.";

export class Gantt {
  plan = null;
  scene = null; // of the last frame
  move = null; // while an operation is being moved
  onDrop = null; // takes a Move; without it, nothing can be moved
  #frame = 0;

  constructor(scroller, view) {
    this.scroller = scroller;
    this.view = view;
    this.canvas = element("canvas", { tabindex: 0, role: "application", "aria-label": HELP });
    this.canvas.width = 0; // until there is a plan to paint, it would be a black box
    this.track = element("div", {}, this.canvas);
    this.tooltip = element("div.tooltip", { hidden: true });
    scroller.append(this.track, this.tooltip);
    this.context = this.canvas.getContext("2d", { alpha: false });
    const repaint = () => this.repaint();
    view.addEventListener("paint", repaint);
    scroller.addEventListener("scroll", repaint);
    new ResizeObserver(repaint).observe(scroller);
    addEventListener("themechange", () => {
      this.colours = null;
      repaint();
    });
    listenToPointer(this);
    listenToKeys(this);
  }

  show(plan) {
    this.plan = plan;
    if (this.move) this.move.carryOver(plan);
    this.repaint();
  }

  repaint() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (!this.#layOut()) return;
      paint(this.context, (this.colours ??= readPalette(this.context)), this.scene);
    });
  }

  #layOut() {
    const { plan, view, scroller, canvas } = this;
    const height = scroller.clientHeight;
    if (!plan || !height) return false;
    const rows = plan.rows(view.grouping);
    const rowHeight = Math.min(Math.max(Math.floor((height - AXIS_HEIGHT) / rows.length), 22), 60);
    this.track.style.height = `${Math.max(AXIS_HEIGHT + rows.length * rowHeight, height)}px`;
    const width = scroller.clientWidth;
    const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    const longest = [...plan.machines.keys(), ...plan.people.keys()].reduce((most, id) => Math.max(most, id.length), 0);
    const left = Math.round(Math.min(Math.max(56 + 7 * longest, 124), 220, width / 3));
    this.scene = new Scene({
      plan,
      view,
      width,
      height,
      left,
      rowHeight,
      scrollTop: scroller.scrollTop,
      move: this.move,
    });
    return true;
  }

  /** Scrolls to the row of what is selected. */
  revealSelection() {
    if (!this.#layOut()) return;
    const { scene } = this;
    const { subject } = scene.chosen;
    const path = subject?.kind === "order" ? subject.operations : [];
    const first = scene.chosenBar ?? path.flatMap((operation) => scene.barsOf(operation))[0];
    this.revealRow(first ? first[this.view.grouping] : subject);
  }

  revealRow(subject) {
    if (!this.#layOut()) return;
    const { scene, scroller } = this;
    const place = scene.placeOf(subject);
    const top = scene.top(place);
    if (place >= 0 && (top < AXIS_HEIGHT || top + scene.rowHeight > scene.height)) {
      scroller.scrollTop += top - (scene.height + AXIS_HEIGHT - scene.rowHeight) / 2;
    }
  }

  get canMove() {
    return this.onDrop !== null && this.view.grouping !== "person" && document.body.dataset.role === "planner";
  }

  hover(found, event) {
    const lines = this.move?.words ?? hint(this.plan, found);
    this.canvas.classList.toggle("pointing", lines.length > 0);
    this.tooltip.hidden = !lines.length;
    if (!lines.length || !event) return;
    fill(
      this.tooltip,
      lines.map((line) => element("div", {}, line)),
    );
    const { offsetWidth, offsetHeight, style } = this.tooltip;
    style.left = `${Math.min(event.clientX + 14, innerWidth - offsetWidth - 8)}px`;
    style.top = `${event.clientY + (event.clientY + offsetHeight + 24 > innerHeight ? -offsetHeight - 10 : 18)}px`;
  }
}
