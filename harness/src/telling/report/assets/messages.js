// The space-time diagram: a line for each party, with messages slanting between them.

const [SERVER_ROW, CLIENT_ROW] = [58, 32];
/** More clients than this share one line. */
const CLIENT_LINES_MAX = 8;
/** More messages than this in view are thinned, and with no more than that they get arrowheads and labels. */
const [MESSAGES_MAX, MESSAGES_LABELLED] = [3000, 400];
/** A message that never arrives stops this many pixels short of its receiver, which shows whom it was for. */
const SHORT_BY = 13;

/** The kinds of message that occur. Colours go to these alone, so that few need share one. @type {number[]} */
const messageKinds = [...new Set(messages.map(message => message.kind))].sort((one, other) => one - other);
/** @type {(kind: number) => string} */
const kindHue = kind => hue(messageKinds.indexOf(kind));

/**
 * The parties' lines, and the height of each party on them.
 * @type {() => {lines: {name: string, y: number}[], ys: number[], height: number}}
 */
function lifelines() {
  const isCrowd = filter.client === null && parties.length - serverCount > CLIENT_LINES_MAX;
  /** @type {{name: string, y: number}[]} */
  const lines = [];
  /** @type {number[]} */
  const ys = [];
  let y = 0;
  parties.forEach((name, party) => {
    const isServer = party < serverCount;
    if (!isServer && filter.client !== null && party !== serverCount + filter.client) return;
    if (isServer || !isCrowd || party === serverCount) {
      y += party === 0 ? 32 : party <= serverCount ? clamp(720 / serverCount, 16, SERVER_ROW) : CLIENT_ROW;
      lines.push({ name: !isServer && isCrowd ? 'clients' : name, y });
    }
    ys[party] = y;
  });
  return { lines, ys, height: y + 20 };
}

/** @type {(message: Message) => string} */
const fate = message => (message.lost ? 'lost' : message.duplicate ? 'duplicate' : 'delivered');

/** @type {(message: Message) => boolean} */
function isWanted(message) {
  const ends = [message.from, message.to];
  return (
    (filter.node === null || ends.some(party => parties[party] === filter.node)) &&
    (filter.client === null || ends.includes(serverCount + filter.client)) &&
    !filter.off.has(`kind ${message.kind}`) &&
    !filter.off.has(`fate ${fate(message)}`) &&
    hasText(message)
  );
}

/** @type {(pen: Pen, fate: string, ends: number[], style: string, hasHead: boolean, bow?: number) => void} */
function arrow(pen, fate, [x1, y1, x2, y2], style, hasHead, bow = 0) {
  const [viaX, viaY] = [(x1 + x2) / 2, (y1 + y2) / 2 - bow];
  Object.assign(pen, { strokeStyle: style, lineWidth: 1 });
  pen.setLineDash({ lost: [4, 3], duplicate: [1.5, 2.5] }[fate] ?? []);
  pen.beginPath();
  pen.moveTo(x1, y1);
  if (bow) pen.quadraticCurveTo(viaX, viaY, x2, y2);
  else pen.lineTo(x2, y2);
  pen.stroke();
  if (fate === 'lost') return marker(pen, 'cross', x2, y2, hasHead ? 3 : 2, colour('invalid'));
  if (!hasHead) return;
  const angle = Math.atan2(y2 - viaY, x2 - viaX);
  pen.beginPath();
  pen.moveTo(x2, y2);
  for (const turn of [-0.4, 0.4]) pen.lineTo(x2 - 7 * Math.cos(angle + turn), y2 - 7 * Math.sin(angle + turn));
  pen.fillStyle = style;
  pen.fill();
}

/**
 * A message's line, cut to the plot.
 * @type {(surface: Surface, message: Message, ys: number[]) => number[]}
 */
function course(surface, message, ys) {
  const [x1, y1] = [surface.x(message.a), ys[message.from]];
  const gap = ys[message.to] - y1;
  const rise =
    message.lost || message.landed === null ? gap - Math.sign(gap) * Math.min(SHORT_BY, Math.abs(gap) * 0.4) : gap;
  const run = surface.x(message.b) - x1;
  const [start, end] = run > 0 ? [surface.left - 9, surface.right + 9].map(x => clamp((x - x1) / run, 0, 1)) : [0, 1];
  return [x1 + run * start, y1 + rise * start, x1 + run * end, y1 + rise * end];
}

/** @type {(surface: Surface, shown: Message[], ys: number[]) => Spot<Message>[]} */
function drawFlights(surface, shown, ys) {
  const opacity = clamp(9 / Math.sqrt(shown.length), 0.25, 0.9);
  return shown.map(message => {
    const [x1, y1, x2, y2] = course(surface, message, ys);
    // A message that ends on the line it left, as a node's to itself does, would be lost along it.
    const bow = ys[message.from] === ys[message.to] ? 22 : 0;
    const style = tint(kindHue(message.kind), opacity);
    arrow(surface.pen, fate(message), [x1, y1, x2, y2], style, shown.length <= MESSAGES_LABELLED, bow);
    return surface.spot(message, x1, y1 - bow / 2, x2, y2 - bow / 2, true);
  });
}

/**
 * Puts first what is nearest the failure, or else the middle of the view.
 * @type {() => (one: Item, other: Item) => number}
 */
function byNearness() {
  const failed = failurePosition() ?? -Infinity;
  const focus = inView({ a: failed, b: failed }) ? failed : (view.from + view.to) / 2;
  return (one, other) => Math.abs(one.a - focus) - Math.abs(other.a - focus);
}

/**
 * Names messages where there is room, the rarest kinds first since heartbeats say least.
 * @type {(surface: Surface, flights: Spot<Message>[]) => void}
 */
function labelFlights(surface, flights) {
  /** @type {number[]} */
  const counts = [];
  for (const { item } of flights) counts[item.kind] = (counts[item.kind] ?? 0) + 1;
  const allowance = counts.map(() => (flights.length <= 60 ? Infinity : 2));
  const nearer = byNearness();
  const ranked = [...flights].sort(
    ({ item: one }, { item: other }) => counts[one.kind] - counts[other.kind] || nearer(one, other),
  );
  for (const { item, x1, y1, x2, y2 } of ranked) {
    const text = brief(flights.length <= 12 ? item.text : kindName(item.kind), 60);
    const type = { ink: kindHue(item.kind), size: 11, halo: true };
    const along = Math.min(0.5, 22 / Math.abs(y2 - y1));
    const [x, y] = [x1 + (x2 - x1) * along + 3, y1 + (y2 - y1) * along];
    if (allowance[item.kind] === 0 || !surface.claim(x, y, measure(surface.pen, text, type))) continue;
    allowance[item.kind]--;
    write(surface.pen, text, x, y, type);
  }
}

/** @type {(surface: Surface, ys: number[]) => void} */
function drawStates(surface, ys) {
  for (const state of states.filter(each => inView(each) && each.party in ys)) {
    const [[x1, x2], y] = [surface.ends(state, 3), ys[state.party]];
    const reach = { cut: 8, paused: 6, down: 4 }[state.state];
    box(surface.pen, x1, y - reach, x2 - x1, 2 * reach + 1, stateLook(surface.pen, state.state));
    surface.spot(state, x1, y - reach, x2, y + reach);
  }
  for (const op of witness) {
    if (op.type !== 'operation' || !inView(op) || !(serverCount + op.lane in ys)) continue;
    const [[x1, x2], y] = [surface.ends(op, 4), ys[serverCount + op.lane]];
    box(surface.pen, x1, y - 3, x2 - x1, 7, { fills: [colour(ROLE_COLOURS[op.role])] });
    surface.spot(op, x1, y - 3, x2, y + 4);
  }
}

/** @type {(open: (height: number) => Surface, network: Network) => string} */
function drawMessages(open, network) {
  const { lines, ys, height } = lifelines();
  const surface = open(height);
  const wanted = messages.filter(message => inView(message) && isWanted(message));
  const stride = Math.ceil(wanted.length / MESSAGES_MAX);
  /** @type {(note: Note) => boolean} */
  const isNoted = note =>
    inView(note) &&
    note.party in ys &&
    !filter.off.has(`note ${note.kind}`) &&
    hasText(note) &&
    (filter.node ?? parties[note.party]) === parties[note.party];
  for (const { name, y } of lines) surface.name(name, y, { ink: 'ink', bold: name === filter.node });
  surface.plot(() => {
    surface.leftOut(network.messages);
    for (const { y } of lines) fill(surface.pen, surface.left, Math.round(y), surface.right, 1, tint('quiet', 0.7));
    // Stepping by the golden ratio cannot fall into step with a protocol's rounds, as a plain stride would.
    const flights = drawFlights(
      surface,
      wanted.filter((_, position) => (position * 0.6180339887) % 1 < 1 / stride),
      ys,
    );
    drawStates(surface, ys);
    const noted = notes.filter(isNoted);
    drawNotes(surface, noted, ys);
    labelNotes(surface, noted, ys, flights);
    if (flights.length <= MESSAGES_LABELLED) labelFlights(surface, flights);
  });
  return (
    share(wanted.length, network.messages.total, 'message') +
    (stride > 1 ? `; 1 in ${stride} drawn until you zoom in` : '')
  );
}
