// The axis, and the strip above it that shows the whole history.

/** The least space between ticks, in pixels. */
const TICK_GAP = 84;

/** @type {(surface: Surface) => {x: number, text: string}[]} */
function ticks(surface) {
  const step = Math.max(1, roundUp(((view.to - view.from) * TICK_GAP) / (surface.right - surface.left)));
  const last = Math.min(view.to, view.scale === BY_TIME ? chart.end : knots.length - 1);
  const found = [];
  // Counted rather than stepped, as adding a small step to a huge time may change nothing.
  for (
    let count = 0, first = Math.max(0, Math.ceil(view.from / step));
    count < 100 && (first + count) * step <= last;
    count++
  ) {
    const position = (first + count) * step;
    const grain = (view.scale.timeAt(view.to) - view.scale.timeAt(view.from)) / 1000;
    found.push({
      x: surface.x(position),
      text: moment(view.scale.timeAt(position), view.scale === BY_TIME ? step : grain),
    });
  }
  return found;
}

/** @type {(open: (height: number) => Surface) => undefined} */
function drawRuler(open) {
  const surface = open(24);
  const { pen, left, right } = surface;
  fill(pen, 0, 23, right, 1, colour('quiet'));
  surface.name(view.scale === BY_TIME ? 'time' : 'in order', 11);
  /** @type {(text: string, x: number, ink: string) => void} */
  const label = (text, x, ink) => {
    if (x < left || x > right) return;
    const type = { ink, bold: ink !== 'quiet', size: 11 };
    const width = measure(pen, text, type);
    const start = clamp(x - width / 2, left, right - width - 1);
    fill(pen, Math.round(x), 18, 1, 5, colour(ink));
    if (surface.claim(start, 11, width)) write(pen, text, start, 11, type);
  };
  const failed = failurePosition();
  if (failure && failed !== null) label(`! ${brief(failure.property, 32)}`, surface.x(failed), 'invalid');
  if (chart.calm !== null) label('calm begins', surface.x(view.scale.ofTime(chart.calm)), 'valid');
  for (const { x, text } of ticks(surface)) label(text, x, 'quiet');
}

/** @type {(canvas: HTMLCanvasElement) => void} */
function drawOverview(canvas) {
  const surface = new Surface(canvas, 22);
  const { pen, left, right, height } = surface;
  const [first, last] = view.extent;
  /** @type {(position: number) => number} */
  const x = position => left + ((position - first) / (last - first)) * (right - left);
  surface.name('overview', height / 2);
  fill(pen, left, 0, right - left, height, colour('page'));

  /** @type {number[]} */
  const counts = new Array(Math.ceil(right / 3) + 1).fill(0);
  for (const op of operations) if (op.outcome === 'ok') counts[Math.floor(x(op.b) / 3)]++;
  const unit = (height - 7) / Math.max(1, ...counts);
  counts.forEach((count, column) => fill(pen, column * 3, height - count * unit, 3, count * unit, tint('ok', 0.5)));
  for (const fault of faults)
    fill(pen, x(fault.a), 1, Math.max(2, x(fault.b) - x(fault.a)), 3, colour(faultHue(fault.kind)));
  const failed = failurePosition();
  if (failed !== null) fill(pen, x(failed) - 1, 0, 2, height, colour('invalid'));
  const width = Math.max(4, x(view.to) - x(view.from));
  box(pen, Math.min(x(view.from), right - width), 0, width, height, {
    fills: [tint('link', 0.08)],
    edge: colour('link'),
  });
}

/**
 * A click on the strip moves the view there, and a drag along it chooses the range.
 * @type {() => void}
 */
function addOverview() {
  const canvas = lookUp('#overview > canvas', HTMLCanvasElement);
  /** @type {(x: number) => number} */
  const position = x =>
    view.extent[0] + clamp((x - GUTTER) / (canvas.clientWidth - GUTTER), 0, 1) * (view.extent[1] - view.extent[0]);
  /** @type {?number} */
  let start = null;
  canvas.style.cursor = 'col-resize';
  canvas.onpointerdown = event => {
    start = event.offsetX;
    canvas.setPointerCapture(event.pointerId);
    pan((position(start) - view.from) / (view.to - view.from) - 0.5);
  };
  canvas.onpointermove = ({ offsetX }) => {
    if (start !== null && Math.abs(offsetX - start) > REACH)
      show(position(Math.min(start, offsetX)), position(Math.max(start, offsetX)));
  };
  canvas.onlostpointercapture = () => (start = null);
  painters.push(() => drawOverview(canvas));
}
