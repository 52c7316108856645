// Reads the style sheet's colours for the canvas, and makes hatchings of them.

const NAMES = [
  ...[
    "surface",
    "ink",
    "faint",
    "rule",
    "strong-rule",
    "accent",
    "chosen",
    "off-shift",
    "done",
    "running",
    "on-running",
  ],
  ...["planned", "late", "late-ink", "setup", "down", "down-wash", "down-ink", "moved", "load", "full-load"],
  ...["overtime", "blocked", "blocked-wash", "service", "service-lines", "service-wash"],
];

export function readPalette(context) {
  const style = getComputedStyle(document.body);
  const camel = (name) => name.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
  const palette = Object.fromEntries(NAMES.map((name) => [camel(name), style.getPropertyValue(`--${name}`).trim()]));
  const { fontFamily } = style;
  palette.font = (size, weight = 400) => `${weight} ${size}px ${fontFamily}`;
  palette.pixels = Object.fromEntries(NAMES.map(camel).map((name) => [name, pixelOf(palette[name])]));
  palette.setupHatch = hatching(context, 4, palette.setup);
  palette.downHatch = hatching(context, 9, palette.down, palette.downWash);
  palette.serviceHatch = hatching(context, 6, palette.serviceLines, palette.serviceWash);
  return palette;
}

/** Converts "#rrggbb" to the 32-bit pixel of an ImageData. */
function pixelOf(colour) {
  const bytes = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return new Uint32Array(Uint8Array.of(...bytes, 255).buffer)[0];
}

/** Makes a pattern of diagonal lines. With a `wash`, a background colour, they are crossed. */
function hatching(context, pitch, colour, wash) {
  const tile = document.createElement("canvas");
  const size = (tile.width = tile.height = Math.round(pitch * devicePixelRatio));
  const pen = tile.getContext("2d");
  pen.fillStyle = wash ?? "transparent";
  pen.fillRect(0, 0, size, size);
  pen.strokeStyle = colour;
  pen.lineWidth = devicePixelRatio;
  for (const shift of [-size, 0, size]) {
    pen.moveTo(shift, size);
    pen.lineTo(shift + size, 0);
    if (!wash) continue;
    pen.moveTo(shift, 0);
    pen.lineTo(shift + size, size);
  }
  pen.stroke();
  const pattern = context.createPattern(tile, "repeat");
  pattern.setTransform(new DOMMatrix().scale(pitch / size));
  return pattern;
}
