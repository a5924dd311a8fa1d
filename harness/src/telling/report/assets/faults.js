// Faults: a labelled bar each in their own panel, and a band behind every panel.

const FAULT_ROW = 20;
/** More overlapping faults of one kind than this share rows, and more kinds than this share the last. */
const FAULT_DEPTH = 7;
const FAULT_KINDS_MAX = 16;
/** The built-in kinds keep their colours from one report to the next. */
const FAULT_HUES = ['delay', 'partition', 'clock', 'crash', 'loss', 'pause', 'duplicate', 'disk', 'false-death'];

/** @type {string[]} */
const faultKinds = [...new Set(faults.map(fault => fault.kind))];
/** @type {Map<string, string>} */
const faultHues = new Map(
  faultKinds.map((kind, position) => [kind, hue(FAULT_HUES.includes(kind) ? FAULT_HUES.indexOf(kind) : position + 1)]),
);
/** @type {(kind: string) => string} */
const faultHue = kind => required(faultHues.get(kind));

/** @type {(surface: Surface) => void} */
function shadeFaults(surface) {
  const shown = faults.filter(fault => inView(fault) && (!fault.idle || fault === view.pinned));
  // Many bands at once would add up to mud, so they grow fainter with their depth.
  const covered = shown.reduce((sum, fault) => sum + Math.min(fault.b, view.to) - Math.max(fault.a, view.from), 0);
  const opacity = 0.09 / Math.max(1, covered / (view.to - view.from));
  for (const fault of shown) {
    const [x1, x2] = surface.ends(fault);
    fill(
      surface.pen,
      x1,
      0,
      x2 - x1,
      surface.height,
      tint(faultHue(fault.kind), fault === view.pinned ? 0.2 : opacity),
    );
    if (shown.length <= 40) fill(surface.pen, Math.round(x1), 0, 1, surface.height, tint(faultHue(fault.kind), 0.35));
  }
}

/**
 * Rows of faults that do not overlap, grouped by kind.
 * @type {() => {name: string, faults: Fault[]}[]}
 */
function faultRows() {
  const named = faultKinds.slice(0, FAULT_KINDS_MAX);
  /** @type {Map<string, Fault[][]>} */
  const groups = new Map();
  for (const fault of faults) {
    const name = named.includes(fault.kind) ? fault.kind : 'others';
    const rows = kept(groups, name, () => []);
    const free = rows.find(row => (row.at(-1)?.until ?? Infinity) <= fault.start[1]);
    if (free || rows.length === FAULT_DEPTH) (free ?? rows[FAULT_DEPTH - 1]).push(fault);
    else rows.push([fault]);
  }
  return [...groups].flatMap(([name, rows]) =>
    rows.map((row, depth) => ({ name: depth === 0 ? name : '', faults: row })),
  );
}

/** @type {(surface: Surface, fault: Fault, y: number, next?: Fault) => void} */
function drawFault(surface, fault, y, next) {
  const { pen } = surface;
  const name = faultHue(fault.kind);
  const [x1, x2] = surface.ends(fault, 3);
  if (fault.a === fault.b) marker(pen, fault.idle ? 'ring' : 'diamond', x1, y, 4, colour(name));
  else {
    const look = fault.idle ? { dashes: [2, 2] } : { fills: [colour('paper'), tint(name, 0.22)] };
    box(pen, x1, y - 8, x2 - x1, 17, { ...look, edge: colour(name) });
  }
  surface.spot(fault, x1, y - 8, x2, y + 9);
  labelBar(surface, fault, [x1, x2], y + 1, next ? surface.ends(next)[0] : surface.right, fault.idle ? 'quiet' : 'ink');
}

/** @type {() => void} */
function addFaults() {
  const rows = faultRows();
  panel('faults', open => {
    const surface = open(rows.length * FAULT_ROW + 2);
    /** @type {(row: number) => number} */
    const y = row => (row + 0.5) * FAULT_ROW;
    rows.forEach(({ name }, row) => surface.name(name, y(row)));
    surface.plot(() => {
      surface.leftOut(chart.faults);
      rows.forEach((row, at) =>
        row.faults.filter(inView).forEach((fault, index, all) => drawFault(surface, fault, y(at), all[index + 1])),
      );
    });
    return share(faults.filter(inView).length, chart.faults.total, 'fault');
  });
}
