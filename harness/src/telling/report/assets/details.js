// The card that says all that is known of an item: on hover, and pinned by a click.

/** @typedef {{title: string, rows: [name: string, value: string|false|undefined|null][]}} Description */

const OUTCOMES = {
  ok: 'ok: it took effect',
  fail: 'fail: it did not take effect',
  info: 'info: it may take effect at any time, or never',
};
/** The most items described beside the one on top. */
const BENEATH_MAX = 8;
const ROLES = { witness: 'part of the evidence', culprit: 'this is where it shows' };

/** @type {(from: number, until: ?number) => string} */
const lasting = (from, until) =>
  until === null ? 'to the end' : spaced(moment(until), chart.timed && `(after ${duration(until - from)})`);

/** @type {Record<string, (item: any) => Description>} */
const DESCRIBERS = {
  operation: op => ({
    title: `${owner(op)}: ${brief(caption(op), 60)}`,
    rows: [
      ['outcome', OUTCOMES[op.outcome]],
      ['key', op.key],
      ['value', op.input],
      [op.outcome === 'ok' ? 'returned' : 'found', op.output],
      ['error', op.error],
      ['invoked', when(op.start)],
      ['ended', op.end ? when(op.end) : 'never'],
      ['took', chart.timed && op.end && duration(op.end[1] - op.start[1])],
    ],
  }),
  report: report => ({
    title: `${owner(report)}: ${report.f}`,
    rows: [
      ['key', report.key],
      ['value', report.value],
      ['at', when(report.start)],
    ],
  }),
  fault: fault => ({
    title: `Fault: ${fault.kind}`,
    rows: [
      ['what', fault.summary],
      ['struck', when(fault.start)],
      ['until', fault.a !== fault.b && lasting(fault.start[1], fault.until)],
      ['effect', fault.idle && 'none: it touched nothing'],
    ],
  }),
  message: message => ({
    title: `${network.parties[message.from]} → ${network.parties[message.to]}: ${kindName(message.kind)}`,
    rows: [
      ['content', message.text],
      ['sent', moment(message.sent)],
      [
        message.lost ? 'lost' : 'delivered',
        message.landed === null ? 'not by the end' : lasting(message.sent, message.landed),
      ],
      ['cause', message.lost],
      ['duplicate', message.duplicate && 'a fault made this copy'],
    ],
  }),
  state: state => ({
    title: `${network.parties[state.party]}: ${state.text}`,
    rows: [
      ['from', moment(state.since)],
      ['until', lasting(state.since, state.until)],
    ],
  }),
  note: note => ({
    title: network.parties[note.party],
    rows: [
      [note.kind, note.text],
      ['at', moment(note.time)],
    ],
  }),
  bucket: bucket => ({
    title: `Completed from ${moment(bucket.since)} to ${moment(bucket.until)}`,
    rows: Object.entries(bucket.counts).map(([outcome, count]) => [outcome, grouped(count)]),
  }),
};

/**
 * `beneath` is whatever else is drawn in the same place.
 * @type {(item: Item, beneath: Item[]) => HTMLElement[]}
 */
function card(item, beneath) {
  const { title, rows } = DESCRIBERS[item.type](item);
  const others = beneath.slice(0, BENEATH_MAX).map(other => ['also here', caption(other)]);
  const rest = beneath.length - others.length;
  const known = [
    ...rows,
    ['failure', ROLES[item.role]],
    ...others,
    ['and', rest > 0 && `${grouped(rest)} more`],
  ].filter(([, value]) => value);
  const terms = known.flatMap(([name, value]) => [element('dt', {}, name), element('dd', {}, value)]);
  return [element('h3', { className: item.role ?? '' }, title), element('dl', {}, ...terms)];
}

/** @type {(text: string, act: () => void, className?: string) => HTMLElement} */
function button(text, act, className = '') {
  const onclick = () => {
    act();
    refresh();
  };
  return element('button', { onclick, className }, text);
}

/** @type {(item: Item, beneath: Item[], x: number, y: number) => void} */
function showTooltip(item, beneath, x, y) {
  const tooltip = byId('tooltip');
  tooltip.replaceChildren(...card(item, beneath));
  tooltip.hidden = false;
  const { width, height } = tooltip.getBoundingClientRect();
  tooltip.style.left = `${Math.max(4, x + width + 36 < innerWidth ? x + 16 : x - width - 16)}px`;
  tooltip.style.top = `${Math.max(4, y + height + 24 < innerHeight ? y + 16 : y - height - 16)}px`;
}

/** The item that the pinned card has, so that a repaint does not lose the reader's selection in it. @type {?Item} */
let onCard = null;

painters.push(() => {
  const item = view.pinned;
  if (item === onCard) return;
  onCard = item;
  byId('pinned').hidden = !item;
  if (!item) return;
  const actions = [
    button('Zoom to it', () => showItems([item])),
    item.key !== undefined && button('Only this key', () => (filter.key = item.key)),
    item.type === 'operation' && button('Only this client', () => (filter.client = item.lane)),
    button('Close', () => (view.pinned = null)),
  ];
  byId('pinned').replaceChildren(
    ...card(item, view.beneath),
    element('div', { className: 'actions' }, ...actions.filter(Boolean)),
  );
});
