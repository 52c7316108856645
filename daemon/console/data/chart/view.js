// Holds what the user is looking at: the stretch of time, the grouping, the search and the selection.
// The plan and a what-if share one View, so they move together.

const SHORTEST = 20;
const LONGEST = 250 * 365 * 86400;
const BARS_ACROSS = 36;

export class View extends EventTarget {
  begin = 0;
  span = 3600;
  following = true; // the window keeps up with the now line until the user moves it
  grouping = "machine";
  loadShown = false; // in place of the chart
  search = "";
  selection = null; // {kind, id, step?}; with `person` and `start` for one attendance of that step
  showMoves = true;

  /** Tells the charts ("paint") and the panels ("choice"). */
  choose(choices) {
    Object.assign(this, choices);
    this.dispatchEvent(new Event("choice"));
    this.dispatchEvent(new Event("paint"));
  }

  show(begin, span, following = false) {
    this.span = Math.min(Math.max(span, SHORTEST), LONGEST);
    this.begin = Math.min(Math.max(begin, -LONGEST), 2 * LONGEST);
    this.following = following;
    this.dispatchEvent(new Event("paint"));
  }

  /** By a share of the window. */
  pan(share) {
    this.show(this.begin + share * this.span, this.span);
  }

  /** The instant at `anchor`, a share of the window, stays where it is. */
  zoom(factor, anchor = 0.5) {
    const span = Math.min(Math.max(this.span / factor, SHORTEST), LONGEST);
    this.show(this.begin + anchor * (this.span - span), span);
  }

  fit(begin, end) {
    const span = end - begin || 3600;
    this.show(begin - 0.02 * span, 1.04 * span);
  }

  /** Moves, and zooms out if it must, until the stretch is in view. */
  reveal(begin, end) {
    if (begin >= this.begin && end <= this.begin + this.span) return;
    const span = Math.max(this.span, 1.1 * (end - begin));
    this.show((begin + end - span) / 2, span);
  }

  /** The first sight of a plan: all of it if its bars can still be read, else the work ahead. */
  open(plan) {
    const lengths = plan.operations.map(({ start, end }) => end - start).sort((one, other) => one - other);
    const readable = BARS_ACROSS * lengths[lengths.length >> 1] || 8 * 3600;
    if (lengths.length && plan.end - plan.begin <= 1.3 * readable) this.fit(plan.begin, plan.end);
    else this.show(Math.max(plan.now - 0.12 * readable, plan.begin - 0.02 * readable), readable);
    this.following = true;
  }

  goToNow(now) {
    this.show(now - 0.12 * this.span, this.span, true);
  }

  keepUp(now) {
    if (this.following && now > this.begin + 0.4 * this.span) this.goToNow(now);
  }
}
