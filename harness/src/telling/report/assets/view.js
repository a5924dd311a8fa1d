// What the reader is looking at: the range, the filters and the pinned item. Every panel draws from this.

/** A history with no more events than this opens whole. */
const SMALL = 48;

const view = {
  /** @type {Scale} */ scale: BY_TIME,
  /** @type {[number, number]} */ extent: [0, 1],
  from: 0,
  to: 1,
  /** @type {?Item} */ pinned: null,
  /** What the pinned item hides. @type {Item[]} */ beneath: [],
};

const filter = {
  /** A lane. @type {?number} */ client: null,
  /** @type {?string} */ key: null,
  /** A server's name. @type {?string} */ node: null,
  text: '',
  /** What the legends have switched off, such as `outcome ok`. @type {Set<string>} */ off: new Set(),
};

/**
 * Called in order whenever anything has changed.
 * @type {(() => void)[]}
 */
const painters = [];
let isStale = false;

/** @type {() => void} */
function refresh() {
  if (isStale) return;
  isStale = true;
  requestAnimationFrame(() => {
    isStale = false;
    painters.forEach(paint => paint());
  });
}

/** @type {(from: number, to: number) => void} */
function show(from, to) {
  const [first, last] = view.extent;
  const span = clamp(to - from, view.scale.narrowest, last - first);
  view.from = clamp((from + to - span) / 2, first, last - span);
  view.to = view.from + span;
  refresh();
}

/** @type {(factor: number, anchor?: number) => void} */
function zoom(factor, anchor = (view.from + view.to) / 2) {
  const bounded = Math.max(factor, view.scale.narrowest / (view.to - view.from));
  show(anchor - (anchor - view.from) * bounded, anchor + (view.to - anchor) * bounded);
}

/**
 * Moves by a share of the range.
 * @type {(widths: number) => void}
 */
function pan(widths) {
  const shift = (view.to - view.from) * widths;
  show(view.from + shift, view.to + shift);
}

/**
 * Changes the axis, keeping the same times in view.
 * @type {(scale: Scale) => void}
 */
function useScale(scale) {
  const [from, to] = [view.from, view.to].map(view.scale.timeAt);
  const wasWhole = view.to - view.from >= (view.extent[1] - view.extent[0]) * 0.999;
  view.scale = scale;
  view.extent = layOut(scale);
  if (wasWhole) show(...view.extent);
  else show(scale.ofTime(from), scale.ofTime(to));
}

/**
 * Shows these items with some of what surrounds them.
 * @type {(items: Item[]) => void}
 */
function showItems(items) {
  // An operation that never ended would stretch the view to the end of the history.
  const from = Math.min(...items.map(item => item.a));
  const to = Math.max(...items.map(item => (item.type === 'operation' && !item.end ? item.a : item.b)));
  const margin =
    Math.max((to - from) * 0.2, view.scale === BY_ORDER ? 4 : 0) || (view.extent[1] - view.extent[0]) / 200;
  show(from - margin, to + margin);
}

/**
 * Brings an item into view, if it is not there, and pins its details.
 * @type {(item: Item) => void}
 */
function reveal(item) {
  if (!inView(item)) pan((item.a - view.from) / (view.to - view.from) - 0.4);
  Object.assign(view, { pinned: item, beneath: [] });
  refresh();
}

/**
 * Where the failure shows, if anywhere.
 * @type {() => ?number}
 */
function failurePosition() {
  if (failure?.time == null) return null;
  return view.scale.ofStamp([failure.culprit ?? -1, failure.time]);
}

/** @type {() => void} */
function showWitness() {
  if (failure?.time == null || knots.length <= SMALL) return show(...view.extent);
  if (witness.length > 0) return showItems(witness);
  // An invariant names no events, so show what led up to it.
  const lead = BY_ORDER.ofTime(failure.time) - SMALL;
  const [from, to] = [view.scale === BY_ORDER ? lead : BY_ORDER.timeAt(lead), required(failurePosition())];
  show(from, to + (to - from) * 0.15);
}

/** @type {(span: Span) => boolean} */
const inView = span => span.b >= view.from && span.a <= view.to;

/** @type {(item: Item|Transaction) => boolean} */
function hasText(item) {
  if (!filter.text) return true;
  item.searched ??= spaced(caption(item), item.type === 'operation' && item.error).toLowerCase();
  return item.searched.includes(filter.text);
}

/** @type {(item: {key?: string}) => boolean} */
const hasKey = item => filter.key === null || item.key === filter.key;

/** @type {(op: Op) => boolean} */
const passes = op =>
  (filter.client === null || op.lane === filter.client) &&
  hasKey(op) &&
  !filter.off.has(`outcome ${op.outcome}`) &&
  hasText(op);

/** @type {() => void} */
function clearFilters() {
  Object.assign(filter, { client: null, key: null, node: null, text: '', off: new Set() });
  refresh();
}
