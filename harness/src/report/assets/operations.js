// The timeline: a lane for each client's operations, and one for each server that reports events.

const LANE = 28;
/** Lanes grow thinner rather than make the panel taller than this. */
const LANES_HEIGHT = 720;

/** What each lane holds, in order. @type {(Op|Report)[][]} */
const laneItems = chart.lanes.map(() => []);
for (const item of [...operations, ...reports]) laneItems[item.lane].push(item);

/**
 * Labels a bar: inside if that fits, or else on whichever side has room before the next thing in its row.
 * @type {(surface: Surface, item: Item, bar: number[], y: number, free: number[], ink: string) => number} where it ends
 */
function labelBar(surface, item, [x1, x2], y, [before, after], ink) {
  const start = Math.max(x1, surface.left);
  const places = [
    { x: start + 5, room: Math.min(x2, surface.right) - start - 8, align: 'left' },
    { x: x2 + 5, room: after - x2 - 10, align: 'left', halo: true },
    { x: x1 - 6, room: x1 - before - 12, align: 'right', halo: true },
  ];
  const widest = places.reduce((best, place) => (place.room > best.room ? place : best));
  if (widest.room < 34) return x2;
  const [text, type] = [signed(item), { ink: roleColour(item) ?? ink, bold: Boolean(item.role) }];
  const width = measure(surface.pen, brief(text, 200), type);
  // Beside its bar a label could be taken for a neighbour's, so most of it inside is better.
  const place = places.find(({ room }, side) => room >= (side === 0 ? Math.min(width, 240) : width)) ?? widest;
  write(surface.pen, text, place.x, y, { ...type, ...place });
  return place === places[1] ? x2 + 5 + Math.min(width, place.room) : x2;
}

/** @type {(surface: Surface, item: Op|Report, bar: number[], y: number, height: number) => void} */
function drawInLane({ pen }, item, [x1, x2], y, height) {
  const role = roleColour(item);
  if (item.type === 'report') return marker(pen, item.f === 'vote' ? 'triangle' : 'diamond', x1, y, role ? 5 : 3.5, colour(role ?? 'hue-9'));
  if (!role && (x2 - x1 < 4 || height < 8)) {
    // Too small for a texture, so outcomes differ in height instead.
    const tall = height * { ok: 0.6, fail: 0.3, info: 1 }[item.outcome];
    return fill(pen, x1, y - tall / 2, x2 - x1, tall, tint(item.outcome, 0.7));
  }
  box(pen, x1, y - height / 2, x2 - x1, height, { ...outcomeLook(pen, item.outcome), ...(role && { edge: colour(role), weight: 2.5 }) });
}

/** @type {(surface: Surface, items: (Op|Report)[], y: number, height: number) => void} */
function drawLane(surface, items, y, height) {
  const thickness = Math.max(1, height * 0.72);
  const drawn = [];
  for (const item of items) {
    const bar = surface.ends(item, item.role ? 5 : 1.5);
    const last = drawn.at(-1);
    const isHidden = last && last.item.outcome === item.outcome && bar[1] - last.bar[1] < 1;
    if (!isHidden || item.role || item === view.pinned) drawn.push({ item, bar });
  }
  for (const { item, bar } of [...drawn.filter(each => !each.item.role), ...drawn.filter(each => each.item.role)]) {
    drawInLane(surface, item, bar, y, thickness);
    surface.spot(item, bar[0], y - thickness / 2, bar[1], y + thickness / 2);
  }
  if (height < 16) return;
  let edge = surface.left;
  drawn.forEach(({ item, bar }, position) => {
    // Only the witness may be labelled on its left, where the reader would not look for a label.
    const free = [item.role ? edge : bar[0], drawn[position + 1]?.bar[0] ?? surface.right];
    edge = labelBar(surface, item, bar, y + 0.5, free, witness.length > 0 ? 'quiet' : 'ink');
  });
}

/** @type {(open: (height: number) => Surface) => string} */
function drawOperations(open) {
  const lanes = chart.lanes
    .map(({ name, client }, lane) => ({ name, client, lane, isWitness: witness.some(item => item.lane === lane) }))
    .filter(({ name, client, lane }) => laneItems[lane].length > 0 && (client ? (filter.client ?? lane) === lane : (filter.node ?? name) === name));
  const usual = Math.min(LANE, LANES_HEIGHT / lanes.length);
  const witnessed = Math.max(usual, Math.min(LANE, LANES_HEIGHT / lanes.filter(lane => lane.isWitness).length));
  let bottom = 0;
  for (const lane of lanes) {
    lane.height = lane.isWitness ? witnessed : usual;
    lane.y = (bottom += lane.height) - lane.height / 2;
    lane.items = laneItems[lane.lane].filter(item => inView(item) && (item.type === 'report' ? hasKey(item) && hasText(item) : passes(item)));
  }

  const surface = open(Math.max(bottom, LANE));
  let named = -Infinity;
  for (const { name, y, isWitness } of lanes) {
    if (y - named < FONT_SIZE) continue;
    surface.name(name, (named = y), { ink: 'ink', bold: isWitness });
  }
  surface.plot(() => {
    surface.leftOut(chart.operations);
    surface.leftOut(chart.reports);
    for (const { items, y, height } of lanes) {
      if (height >= 8) fill(surface.pen, surface.left, Math.round(y), surface.right, 1, colour('rule'));
      drawLane(surface, items, y, height);
    }
  });
  const shown = lanes.reduce((sum, lane) => sum + (lane.client ? lane.items.length : 0), 0);
  return share(shown, chart.operations.total, 'operation');
}
