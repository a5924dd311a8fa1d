// Where things fall on the axis: by their time, or evenly spaced in their order.

/**
 * The evenly spaced moments: every event, and each other time at which something was noted.
 * @type {{time: number, event?: number}[]}
 */
const knots = (() => {
  /** @type {Map<number, number>} */
  const times = new Map();
  for (const item of byEvent.values()) {
    times.set(...item.start);
    const last = ending(item);
    if (last) times.set(...last);
  }
  const taken = new Set(times.values());
  const noted = notes.filter(note => note.kind === 'note' || note.kind === 'role').map(note => note.time);
  const others = new Set([...noted, ...(network ? [0] : []), chart.end].filter(time => !taken.has(time)));
  const events = [...times].map(([event, time]) => ({ time, event })).sort((one, other) => one.event - other.event);
  // The sort is stable, so events that share a time stay in their order.
  return [...events, ...[...others].map(time => ({ time }))].sort((one, other) => one.time - other.time);
})();

/** @type {Map<number|undefined, number>} */
const knotOfEvent = new Map(knots.map((knot, position) => [knot.event, position]));

/**
 * The first position in `list` at which `isPast` holds.
 * @type {<T>(list: T[], isPast: (item: T) => boolean) => number}
 */
function bisect(list, isPast) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(list[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/**
 * @typedef {object} Scale
 * @property {(time: number) => number} ofTime
 * @property {(stamp: Stamp) => number} ofStamp
 * @property {(position: number) => number} timeAt
 * @property {number} narrowest The least that the view may span.
 */

/** @type {Scale} */
const BY_TIME = { ofTime: time => time, ofStamp: stamp => stamp[1], timeAt: position => position, narrowest: 100 };

/** @type {Scale} */
const BY_ORDER = {
  ofTime(time) {
    const [first, after] = [bisect(knots, knot => knot.time >= time), bisect(knots, knot => knot.time > time)];
    if (first < after) return (first + after - 1) / 2;
    if (first === 0 || first === knots.length) return Math.max(0, first - 1);
    return first - (knots[first].time - time) / (knots[first].time - knots[first - 1].time);
  },
  ofStamp: ([event, time]) => knotOfEvent.get(event) ?? BY_ORDER.ofTime(time),
  timeAt(position) {
    const at = clamp(position, 0, knots.length - 1);
    const [before, after] = [knots[Math.floor(at)].time, knots[Math.ceil(at)].time];
    return before + (after - before) * (at % 1);
  },
  narrowest: 0.05,
};

/**
 * Gives every item its ends on `scale`, and returns the ends of the whole.
 * @type {(scale: Scale) => [number, number]}
 */
function layOut(scale) {
  const [first, last] = scale === BY_TIME ? [network ? 0 : knots[0].time, chart.end] : [0, knots.length - 1];
  const margin = Math.max(last - first, scale === BY_TIME ? 1e3 : 1) * 0.02;
  /** @type {(time: ?number) => number} */
  const until = time => (time === null ? last + margin : scale.ofTime(time));
  /** @type {<T extends Span>(items: T[], ends: (item: T) => number[]) => void} */
  const place = (items, ends) => items.forEach(item => ([item.a, item.b = item.a] = ends(item)));

  place([...operations, ...transactions], ({ start, end }) => [
    scale.ofStamp(start),
    end ? scale.ofStamp(end) : until(null),
  ]);
  place(reports, report => [scale.ofStamp(report.start)]);
  place(faults, fault => {
    const start = scale.ofStamp(fault.start);
    if (fault.healed !== null) return [start, scale.ofStamp([fault.healed, fault.until])];
    return [start, fault.until === fault.start[1] ? start : until(fault.until)];
  });
  place(messages, message => [scale.ofTime(message.sent), until(message.landed)]);
  place(states, state => [scale.ofTime(state.since), until(state.until)]);
  place(notes, note => [scale.ofTime(note.time)]);
  return [first - margin, last + margin];
}

/**
 * The least of 1, 2, 5, 10, 20 and so on that is at least `rough`.
 * @type {(rough: number) => number}
 */
function roundUp(rough) {
  const unit = 10 ** Math.floor(Math.log10(rough));
  return unit * ([1, 2, 5].find(factor => factor * unit >= rough) ?? 10);
}
