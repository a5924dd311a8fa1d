// What parties noted, as marks on their lines in the space-time diagram.

const NOTES_LABELLED = 12;
/** From most to least telling. @type {Note['kind'][]} */
const NOTE_KINDS = ['note', 'role', 'probe', 'fact'];
const NOTE_SHAPES = { note: 'diamond', role: 'triangle', probe: 'ring', fact: 'square' };

/** @type {(pen: Pen, kind: Note['kind'], x: number, y: number, size?: number) => void} */
function noteMarker(pen, kind, x, y, size = 1) {
  const isMinor = kind === 'probe' || kind === 'fact';
  marker(pen, NOTE_SHAPES[kind], x, y, (isMinor ? 2.4 : 3.5) * size, colour(isMinor ? 'quiet' : 'ink'));
}

/** @type {(surface: Surface, shown: Note[], ys: number[]) => void} */
function drawNotes(surface, shown, ys) {
  /** @type {Set<string>} */
  const columns = new Set();
  for (const note of shown) {
    const [x, y] = [surface.x(note.a), ys[note.party]];
    const column = `${x >> 1} ${y} ${note.kind}`;
    if (!columns.has(column)) noteMarker(surface.pen, note.kind, x, y, shown.length > 300 ? 0.6 : 1);
    columns.add(column);
    surface.spot(note, x - 4, y - 4, x + 4, y + 4);
  }
}

/**
 * How many messages a label would cover.
 * @type {(flights: Spot[], x: number, y: number, width: number) => number}
 */
function crossings(flights, x, y, width) {
  return flights.filter(({ x1, y1, x2, y2 }) => {
    const along = (y - y1) / (y2 - y1);
    return along > 0 && along < 1 && Math.abs(x1 + (x2 - x1) * along - x - width / 2) < width / 2 + 8;
  }).length;
}

/**
 * Writes out a few of the most telling kind of note in view.
 * @type {(surface: Surface, shown: Note[], ys: number[], flights: Spot[]) => void}
 */
function labelNotes(surface, shown, ys, flights) {
  const { pen } = surface;
  const telling =
    NOTE_KINDS.map(kind => shown.filter(note => note.kind === kind)).find(found => found.length > 0) ?? [];
  if (telling.length > NOTES_LABELLED * 10) return;
  telling.sort(byNearness());
  for (const note of telling.slice(0, NOTES_LABELLED)) {
    const [text, type] = [brief(caption(note), 72), { size: 11 }];
    const [x, y, width] = [surface.x(note.a), ys[note.party], measure(pen, text, type)];
    const neighbours = telling.filter(other => other.party === note.party).map(other => surface.x(other.a));
    /**
     * A label beside another note's mark could be taken for that one's.
     * @type {(at: number[]) => number}
     */
    const cost = ([start, row]) =>
      crossings(flights, start, row, width) +
      3 * neighbours.filter(other => other > start && other < start + width).length;
    const starts = [x - 3, x + 3 - width, x - width / 2];
    const place = [-15, 16]
      .flatMap(rise => starts.map(start => [start, y + rise]))
      .sort((one, other) => cost(one) - cost(other))
      .find(at => at[1] < surface.height - 8 && surface.claim(at[0] - 4, at[1], width + 8));
    if (!place) continue;
    line(pen, x, y, x, place[1], colour('ink'));
    box(pen, place[0] - 4, place[1] - 8, width + 9, 16, { fills: [tint('paper', 0.94)], edge: tint('quiet', 0.5) });
    write(pen, text, place[0], place[1], type);
  }
}
