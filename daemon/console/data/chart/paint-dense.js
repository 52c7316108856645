// Paints a row that has more operations than can be told apart, as one line of pixels stretched to a bar's height.
// That takes a single call to the canvas where bars would take thousands.

const strip = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
const [BARS, MOVES] = [0, 1];
const TONES = ["planned", "late", "downInk"];
const [MOVED, BEGUN] = [4, 8];
const packed = new WeakMap();
let image, pixels;

export function paintDense(context, colours, scene, row, [first, after]) {
  const ratio = devicePixelRatio;
  const width = Math.ceil(scene.width * ratio);
  if (image?.width !== width) {
    Object.assign(strip.canvas, { width, height: 2 });
    image = strip.createImageData(width, 2);
    pixels = new Uint32Array(image.data.buffer);
  }
  pixels.fill(0);
  const { starts, ends, flags } = packedOf(row.operations);
  const { begin, now, view } = scene;
  const [origin, scale] = [scene.left * ratio + 0.5, scene.scale * ratio];
  const tones = TONES.map((name) => colours.pixels[name]);
  const { done, moved } = colours.pixels;
  const narrowed = scene.chosen.subject?.kind === "order" || view.search !== "";
  for (let place = first; place < after; place++) {
    const left = Math.max(origin + (starts[place] - begin) * scale, 0) | 0;
    const right = Math.min(origin + (ends[place] - begin) * scale, width) | 0;
    const end = Math.min(right - left > 3 ? right - 1 : Math.max(right, left + 1), width);
    let tone = tones[flags[place] & 3];
    if (flags[place] & BEGUN || starts[place] <= now) {
      const state = scene.plan.stateOf(row.operations[place], now);
      if (state === "done" || state === "running") tone = colours.pixels[state];
    }
    if (narrowed && !scene.standsOut(row.operations[place])) tone = done;
    for (let x = left; x < end; x++) pixels[x] = tone;
    if (flags[place] & MOVED && view.showMoves) pixels.fill(moved, MOVES * width + left, MOVES * width + end);
  }
  strip.putImageData(image, 0, 0);
  context.imageSmoothingEnabled = false;
  const top = row.top + scene.inset;
  context.drawImage(strip.canvas, 0, BARS, width, 1, 0, top, width / ratio, scene.barHeight);
  context.drawImage(strip.canvas, 0, MOVES, width, 1, 0, top + scene.barHeight - 3, width / ratio, 3);
}

/** Packs what painting needs of a row's operations into typed arrays. */
function packedOf(operations) {
  if (!packed.has(operations)) {
    const flagsOf = (one) =>
      (one.violates ? 2 : one.order.lateBy ? 1 : 0) | (one.moved ? MOVED : 0) | (one.state === "planned" ? 0 : BEGUN);
    packed.set(operations, {
      starts: new Float64Array(operations.map(({ start }) => start)),
      ends: new Float64Array(operations.map(({ end }) => end)),
      flags: new Uint8Array(operations.map(flagsOf)),
    });
  }
  return packed.get(operations);
}
