// The colours, textures and marks that the panels and their legends share. No meaning rests on colour alone.

/** @typedef {CanvasRenderingContext2D} Pen */

const FONT_SIZE = 12;
const ROLE_COLOURS = { witness: 'witness', culprit: 'invalid' };
/** @type {Map<string, string>} */
const palette = new Map();
/** @type {Map<string, CanvasPattern>} */
const hatches = new Map();

/**
 * A variable of the style sheet.
 * @type {(name: string) => string}
 */
const colour = name => kept(palette, name, () => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim());

/** @type {(name: string, opacity: number) => string} */
const tint = (name, opacity) =>
  colour(name) +
  Math.round(opacity * 255)
    .toString(16)
    .padStart(2, '0');

/** @type {(position: number) => string} */
const hue = position => `hue-${position % 13}`;

/**
 * Slanting lines, or upright ones.
 * @type {(pen: Pen, name: string, upright?: boolean) => CanvasPattern}
 */
function hatch(pen, name, upright = false) {
  return kept(hatches, `${colour(name)} ${upright}`, () => {
    const tile = element('canvas', { width: 6, height: 6 });
    const [x1, y1, x2, y2] = upright ? [2.5, 0, 2.5, 6] : [0, 6, 6, 0];
    line(required(tile.getContext('2d')), x1, y1, x2, y2, tint(name, 0.5));
    return required(pen.createPattern(tile, 'repeat'));
  });
}

/**
 * Sizes a canvas for the screen, and clears it.
 * @type {(canvas: HTMLCanvasElement, width: number, height: number) => Pen}
 */
function prepare(canvas, width, height) {
  canvas.style.height = `${height}px`;
  Object.assign(canvas, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
  const pen = required(canvas.getContext('2d'));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = 'middle';
  return pen;
}

/**
 * @type {(pen: Pen, x1: number, y1: number, x2: number, y2: number, style: string, width?: number, dashes?: number[])
 *   => void}
 */
function line(pen, x1, y1, x2, y2, style, width = 1, dashes = []) {
  Object.assign(pen, { strokeStyle: style, lineWidth: width });
  pen.setLineDash(dashes);
  pen.beginPath();
  pen.moveTo(x1, y1);
  pen.lineTo(x2, y2);
  pen.stroke();
}

/** @type {(pen: Pen, x: number, y: number, width: number, height: number, style: string|CanvasPattern) => void} */
function fill(pen, x, y, width, height, style) {
  pen.fillStyle = style;
  pen.fillRect(x, y, width, height);
}

/** @typedef {{fills?: (string|CanvasPattern)[], edge?: string, weight?: number, dashes?: number[]}} Look */

/** @type {(pen: Pen, x: number, y: number, width: number, height: number, look: Look) => void} */
function box(pen, x, y, width, height, { fills = [], edge, weight = 1, dashes = [] }) {
  pen.beginPath();
  pen.roundRect(
    Math.round(x) + 0.5,
    Math.round(y) + 0.5,
    Math.max(1, Math.round(width) - 1),
    Math.round(height) - 1,
    3,
  );
  for (const style of fills) {
    pen.fillStyle = style;
    pen.fill();
  }
  if (!edge) return;
  Object.assign(pen, { strokeStyle: edge, lineWidth: weight });
  pen.setLineDash(dashes);
  pen.stroke();
}

/** @type {(pen: Pen, outcome: Outcome) => Look} */
function outcomeLook(pen, outcome) {
  const inside = outcome === 'fail' ? hatch(pen, 'fail') : tint(outcome, outcome === 'ok' ? 0.24 : 0.1);
  return { fills: [colour('paper'), inside], edge: colour(outcome), dashes: outcome === 'info' ? [4, 2] : [] };
}

/** @type {(pen: Pen, state: State['state']) => Look} */
function stateLook(pen, state) {
  if (state === 'down') return { fills: [tint('ink', 0.72)] };
  const name = state === 'paused' ? 'hue-5' : 'hue-1';
  return { fills: [tint(name, 0.1), hatch(pen, name, state === 'paused')], edge: tint(name, 0.7) };
}

/** The corners of each marker, for a radius of one. @type {Record<string, [number, number][]>} */
const OUTLINES = {
  triangle: [
    [0, -1.2],
    [1.2, 0.9],
    [-1.2, 0.9],
  ],
  diamond: [
    [0, -1.25],
    [1.25, 0],
    [0, 1.25],
    [-1.25, 0],
  ],
  square: [
    [-0.8, -0.8],
    [0.8, -0.8],
    [0.8, 0.8],
    [-0.8, 0.8],
  ],
};

/** @type {(pen: Pen, shape: string, x: number, y: number, radius: number, style: string) => void} */
function marker(pen, shape, x, y, radius, style) {
  if (shape === 'cross') {
    for (const slope of [radius, -radius]) line(pen, x - radius, y - slope, x + radius, y + slope, style, 1.6);
    return;
  }
  Object.assign(pen, { fillStyle: style, strokeStyle: style, lineWidth: 1.6 });
  pen.setLineDash([]);
  pen.beginPath();
  if (shape in OUTLINES) OUTLINES[shape].forEach(([dx, dy]) => pen.lineTo(x + dx * radius, y + dy * radius));
  else pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (shape === 'ring') pen.stroke();
  else pen.fill();
}

/**
 * @typedef {{ink?: string, bold?: boolean, size?: number, align?: CanvasTextAlign, room?: number, halo?: boolean}}
 *   Type
 */

/** @type {(pen: Pen, text: string, type?: Type) => number} */
function measure(pen, text, { bold = false, size = FONT_SIZE } = {}) {
  pen.font = `${bold ? 600 : 400} ${size}px ${colour('sans')}`;
  return pen.measureText(text).width;
}

/**
 * Writes as much as there is room for.
 * @type {(pen: Pen, text: string, x: number, y: number, type?: Type) => void}
 */
function write(pen, text, x, y, type = {}) {
  const { ink = 'ink', align = 'left', room = Infinity, halo = false } = type;
  let shown = brief(text, 200);
  for (let width = measure(pen, shown, type); width > room; width = pen.measureText(shown).width) {
    const length = Math.min(shown.length - 1, Math.floor((shown.length * room) / width));
    if (length < 4) return;
    shown = brief(text, length);
  }
  Object.assign(pen, {
    fillStyle: colour(ink),
    textAlign: align,
    strokeStyle: tint('paper', 0.85),
    lineWidth: 3,
    lineJoin: 'round',
  });
  pen.setLineDash([]);
  if (halo) pen.strokeText(shown, x, y);
  pen.fillText(shown, x, y);
}
