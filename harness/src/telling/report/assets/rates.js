// Latency and throughput, over the same axis and the same faults as the rest.

const OUTCOME_SHAPES = { ok: 'dot', fail: 'cross', info: 'triangle' };
/** The throughput has about a bar for every few operations in view, within these bounds. */
const [BUCKETS_MIN, BUCKETS_MAX] = [20, 100];

/** @typedef {Op & {end: Stamp}} Completed */

/** @type {(op: Op) => op is Completed} */
const hasEnded = op => op.end !== null;
const completed = operations.filter(hasEnded);
/** @type {(op: Completed) => number} */
const latency = op => op.end[1] - op.start[1];

/**
 * Names and rules some values of a vertical axis.
 * @type {(surface: Surface, marks: [text: string, y: number][]) => void}
 */
function drawLevels(surface, marks) {
  for (const [text, y] of marks) {
    surface.name(text, y, { size: 11 });
    fill(surface.pen, surface.left, Math.round(y), surface.right, 1, colour('rule'));
  }
}

/** The powers of ten that span every latency, so that the axis holds still while the view moves. @type {number[]} */
const decades = (() => {
  const powers = completed.map(latency).filter(Boolean).map(Math.log10);
  if (powers.length === 0) return [6, 7];
  const low = Math.floor(powers.reduce((least, power) => Math.min(least, power)));
  return [low, Math.max(low + 1, Math.ceil(powers.reduce((most, power) => Math.max(most, power))))];
})();

/** @type {(open: (height: number) => Surface) => string} */
function drawLatency(open) {
  const surface = open(116);
  const [low, high] = decades;
  /** @type {(power: number) => number} */
  const y = power => 108 - (100 * (Math.max(power, low) - low)) / (high - low);
  const powers = Array.from({ length: high - low + 1 }, (_, step) => low + step).filter(
    power => high - low < 8 || power % 2 === 0,
  );
  drawLevels(
    surface,
    powers.map(power => [duration(10 ** power), y(power)]),
  );
  const shown = completed.filter(op => op.a >= view.from && op.a <= view.to && passes(op));
  const radius = shown.length > 1000 ? 1.6 : 2.8;
  surface.plot(() => {
    surface.leftOut(chart.operations);
    /** @type {Set<string>} */
    const cells = new Set();
    for (const op of shown) {
      const [x, level] = [surface.x(op.a), y(Math.log10(latency(op)))];
      if (cells.size === cells.add(`${x >> 2} ${level >> 1} ${op.outcome}`).size && !op.role && op !== view.pinned)
        continue;
      marker(surface.pen, OUTCOME_SHAPES[op.outcome], x, level, radius, tint(op.outcome, 0.8));
      if (op.role) marker(surface.pen, 'ring', x, level, 6, colour(ROLE_COLOURS[op.role]));
      surface.spot(op, x - radius, level - radius, x + radius, level + radius);
    }
  });
  const sorted = Float64Array.from(
    shown.filter(op => op.outcome === 'ok'),
    latency,
  ).sort();
  /** @type {(fraction: number) => string} */
  const percentile = fraction => duration(sorted[Math.ceil(sorted.length * fraction) - 1]);
  if (sorted.length === 0) return 'no ok operation begins in view';
  return `by time of invocation; ok in view: median ${percentile(0.5)}, p99 ${percentile(0.99)}, most ${percentile(1)}`;
}

/** @typedef {Drawn<'bucket'> & {since: number, until: number, counts: Record<Outcome, number>}} Bucket */

/**
 * The completions in each `width` of time from `from` to `to`.
 * @type {(from: number, to: number, width: number) => Bucket[]}
 */
function buckets(from, to, width) {
  const first = Math.floor(from / width);
  /** @type {Bucket[]} */
  const found = Array.from({ length: Math.floor(to / width) - first + 1 }, (_, step) => {
    const [since, until] = [(first + step) * width, (first + step + 1) * width];
    return {
      type: 'bucket',
      a: view.scale.ofTime(since),
      b: view.scale.ofTime(until),
      since,
      until,
      counts: { ok: 0, fail: 0, info: 0 },
    };
  });
  for (const op of completed) {
    const bucket = found[Math.floor(op.end[1] / width) - first];
    if (bucket && passes(op)) bucket.counts[op.outcome]++;
  }
  return found;
}

/** @type {(open: (height: number) => Surface) => string} */
function drawThroughput(open) {
  const surface = open(96);
  const [from, to] = [view.from, view.to].map(view.scale.timeAt);
  const width = roundUp(
    Math.max(1000, (to - from) / clamp(completed.filter(inView).length / 4, BUCKETS_MIN, BUCKETS_MAX)),
  );
  const bars = buckets(from, to, width);
  const perSecond = 1e9 / width;
  const top = roundUp(Math.max(1, ...bars.map(({ counts }) => counts.ok + counts.fail + counts.info)) * perSecond);
  /** @type {(rate: number) => number} */
  const y = rate => 88 - (80 * rate) / top;
  drawLevels(
    surface,
    [0, top / 2, top].map(rate => [`${grouped(rate)}/s`, y(rate)]),
  );
  surface.plot(() => {
    surface.leftOut(chart.operations);
    for (const bucket of bars) {
      const [x1, x2] = surface.ends(bucket, 2);
      let rate = 0;
      for (const outcome of OUTCOMES.filter(each => bucket.counts[each] > 0)) {
        const base = y(rate);
        rate += bucket.counts[outcome] * perSecond;
        box(surface.pen, x1, y(rate), x2 - x1 - 1, Math.max(2, base - y(rate) + 1), outcomeLook(surface.pen, outcome));
      }
      if (rate > 0) surface.spot(bucket, x1, y(rate), x2, y(0));
    }
  });
  return `operations completed per second, in steps of ${duration(width)}`;
}
