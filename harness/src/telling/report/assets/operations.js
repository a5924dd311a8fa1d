// The timeline: a lane for each client's operations, and one for each server that reports events.

const LANE = 28;
/** Lanes grow thinner rather than make the panel taller than this. */
const LANES_HEIGHT = 720;

/** What each lane holds, in order. @type {(Op|ServerReport)[][]} */
const laneItems = chart.lanes.map(() => []);
for (const item of [...operations, ...reports]) laneItems[item.lane].push(item);

/** Half a short label, such as `read k1 → 1…`, would mislead. With this much room, part of a long one helps. */
const CUT_LABEL_MIN = 150;
/** With less room than this, a transaction of a cycle has only its name. */
const NAMED_LABEL_MIN = 70;

/**
 * Labels a bar: inside if that fits, or else after it, up to the next thing in its row. The witness is labelled
 * whatever that covers, and on its left if need be.
 * @type {(surface: Surface, item: Item, bar: number[], y: number, next: number, ink: string) => void}
 */
function labelBar(surface, item, [x1, x2], y, next, ink) {
  const start = Math.max(x1, surface.left) + 5;
  const inside = { x: start, room: Math.min(x2, surface.right, item.role ? x2 : next) - start - 3 };
  const places = [inside, { x: x2 + 7, room: (item.role ? surface.right : next) - x2 - 12, halo: true }];
  if (!item.role && places.every(place => place.room < 30)) return;

  const text = signed(item.role, caption(item));
  const type = { ink: item.role ? ROLE_COLOURS[item.role] : ink, bold: Boolean(item.role) };
  // A cycle's arrows join the bars, so a name that stood over another bar would mislead.
  if (item.type === 'operation' && item.name) {
    if (inside.room >= NAMED_LABEL_MIN) return write(surface.pen, text, start, y, { ...type, room: inside.room });
    return write(surface.pen, item.name, start, y, { ...type, halo: true });
  }
  const width = measure(surface.pen, brief(text, 200), type);
  const wanted = item.role ? Math.min(width, 2 * CUT_LABEL_MIN) : width;
  if (item.role) {
    places[1].room = Math.min(places[1].room, wanted);
    places.push({ x: x1 - 8 - wanted, room: wanted });
  }
  /** @type {(place: {x: number, room: number}) => boolean} */
  const isFree = ({ x, room }) => surface.claim(x, y, Math.min(width, room));
  const place =
    places.find(each => each.room >= (each === inside ? Math.min(wanted, 240) : wanted) && isFree(each)) ??
    places.find(each => each.room >= CUT_LABEL_MIN / (item.type === 'fault' ? 2 : 1) && isFree(each));
  if (!place) return;
  if (item.role && place !== inside)
    box(surface.pen, place.x - 3, y - 10, wanted + 7, 20, { fills: [tint('paper', 0.78)] });
  write(surface.pen, text, place.x, y, { ...type, ...place });
}

/** @type {(surface: Surface, item: Op|ServerReport, bar: number[], y: number, height: number) => void} */
function drawInLane({ pen }, item, [x1, x2], y, height) {
  const role = item.role && ROLE_COLOURS[item.role];
  if (item.type === 'report')
    return marker(pen, item.f === 'vote' ? 'triangle' : 'diamond', x1, y, role ? 5 : 3.5, colour(role ?? 'hue-9'));
  if (!role && (x2 - x1 < 7 || height < 8)) {
    // Too small for a texture, so outcomes differ in height instead.
    const tall = height * { ok: 0.6, fail: 0.3, info: 1 }[item.outcome];
    return fill(pen, x1, y - tall / 2, x2 - x1, tall, tint(item.outcome, 0.7));
  }
  box(pen, x1, y - height / 2, x2 - x1, height, {
    ...outcomeLook(pen, item.outcome),
    ...(role && { edge: colour(role), weight: 2.5 }),
  });
}

/** @type {(item: Op|ServerReport) => ?Outcome} */
const outcomeOf = item => (item.type === 'operation' ? item.outcome : null);

/** @type {(item: Item) => number} */
const importance = item => (item.role ? ROLES.indexOf(item.role) : -1);

/** @type {(surface: Surface, items: (Op|ServerReport)[], y: number, height: number) => void} */
function drawLane(surface, items, y, height) {
  const thickness = Math.max(1, Math.min(height, LANE) * 0.72);
  /** @type {{item: Op|ServerReport, bar: number[]}[]} */
  const drawn = [];
  for (const item of items) {
    const bar = surface.ends(item, item.role ? 5 : 1.5);
    const last = drawn.at(-1);
    const isHidden = last && outcomeOf(last.item) === outcomeOf(item) && bar[1] - last.bar[1] < 1;
    if (!isHidden || item.role || item === view.pinned) drawn.push({ item, bar });
  }
  for (const { item, bar } of [...drawn.filter(each => !each.item.role), ...drawn.filter(each => each.item.role)]) {
    drawInLane(surface, item, bar, y, thickness);
    surface.spot(item, bar[0], y - thickness / 2, bar[1], y + thickness / 2);
  }
  if (height < 16) return;
  const labelled = drawn.map((each, position) => ({ ...each, next: drawn[position + 1]?.bar[0] ?? surface.right }));
  labelled.sort((one, other) => importance(other.item) - importance(one.item));
  for (const { item, bar, next } of labelled)
    labelBar(surface, item, bar, y + 0.5, next, witness.length > 0 ? 'quiet' : 'ink');
}

/**
 * The lanes to draw, clients first, each with what it has in view.
 * @type {() => {name: string, client: boolean, isWitness: boolean, items: (Op|ServerReport)[]}[]}
 */
function chosenLanes() {
  /** @type {(item: Op|ServerReport) => boolean} */
  const isShown = item => inView(item) && (item.type === 'report' ? hasKey(item) && hasText(item) : passes(item));
  const witnessed = new Set(witness.filter(item => item.type !== 'fault').map(item => item.lane));
  const lanes = [...chart.lanes.entries()]
    .filter(([lane]) => laneItems[lane].length > 0)
    .filter(([lane, { name, client }]) => (client ? (filter.client ?? lane) === lane : (filter.node ?? name) === name))
    .map(([lane, about]) => ({ ...about, isWitness: witnessed.has(lane), items: laneItems[lane].filter(isShown) }))
    .sort((one, other) => +other.client - +one.client || (one.client ? 0 : alphabetically(one.name, other.name)));
  // Lanes hold still while the view moves, unless the empty ones would squeeze the rest.
  return lanes.length * LANE > LANES_HEIGHT ? lanes.filter(lane => lane.items.length > 0) : lanes;
}

/** @type {(open: (height: number) => Surface) => string} */
function drawOperations(open) {
  const chosen = chosenLanes();
  const usual = Math.min(LANE, LANES_HEIGHT / chosen.length);
  const roomiest = failure?.cycle.length ? 2 * LANE : LANE;
  const witnessed = Math.max(usual, Math.min(roomiest, LANES_HEIGHT / chosen.filter(lane => lane.isWitness).length));
  let bottom = 0;
  const lanes = chosen.map(lane => {
    const height = lane.isWitness ? witnessed : usual;
    return { ...lane, height, y: (bottom += height) - height / 2 };
  });

  const surface = open(Math.max(bottom, LANE) + (failure?.cycle.length ? BOW : 0));
  let named = -FONT_SIZE / 2;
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
    drawCycle(surface);
  });
  const shown = lanes.reduce((sum, lane) => sum + (lane.client ? lane.items.length : 0), 0);
  return share(shown, chart.operations.total, 'operation');
}
