// The card that says all that is known of an item: on hover, and pinned by a click.

/**
 * @typedef {[name: string, value: string|false|undefined|null]} Row One with no value is left out.
 * @typedef {{title: string, rows: Row[]}} Description
 */

/** @type {Outcome[]} */
const OUTCOMES = ['ok', 'fail', 'info'];
const OUTCOME_MEANINGS = {
  ok: 'ok: it took effect',
  fail: 'fail: it did not take effect',
  info: 'info: it may take effect at any time, or never',
};
/** The most items described beside the one on top. */
const BENEATH_MAX = 8;
/** From least to most important. @type {Role[]} */
const ROLES = ['witness', 'culprit'];
const ROLE_MEANINGS = { witness: 'part of the evidence', culprit: 'this is where it shows' };

/** @type {(from: number, until: ?number) => string} */
const lasting = (from, until) =>
  until === null ? 'to the end' : spaced(moment(until), chart.timed && `(after ${duration(until - from)})`);

/** @typedef {{[Each in Item as Each['type']]: Each}} ItemOfType */

/** @type {{[Name in keyof ItemOfType]: (item: ItemOfType[Name]) => Description}} */
const DESCRIBERS = {
  operation: op => ({
    title: `${owner(op)}: ${brief(caption(op), 60)}`,
    rows: [
      ['outcome', OUTCOME_MEANINGS[op.outcome]],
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
    title: `${parties[message.from]} → ${parties[message.to]}: ${kindName(message.kind)}`,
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
    title: `${parties[state.party]}: ${state.text}`,
    rows: [
      ['from', moment(state.since)],
      ['until', lasting(state.since, state.until)],
    ],
  }),
  note: note => ({
    title: parties[note.party],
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

/** @type {<Name extends keyof ItemOfType>(item: ItemOfType[Name] & {type: Name}) => Description} */
const describe = item => DESCRIBERS[item.type](item);

/**
 * `beneath` is whatever else is drawn in the same place.
 * @type {(item: Item, beneath: Item[]) => HTMLElement[]}
 */
function card(item, beneath) {
  const { title, rows } = describe(item);
  if (item.role) rows.push(['failure', ROLE_MEANINGS[item.role]]);
  for (const other of beneath.slice(0, BENEATH_MAX)) rows.push(['also here', caption(other)]);
  if (beneath.length > BENEATH_MAX) rows.push(['and', `${grouped(beneath.length - BENEATH_MAX)} more`]);
  const terms = rows.flatMap(([name, value]) => (value ? [element('dt', {}, name), element('dd', {}, value)] : []));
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
  const key = keyOf(item);
  const actions = [
    button('Zoom to it', () => showItems([item])),
    key !== undefined && button('Only this key', () => (filter.key = key)),
    item.type === 'operation' && button('Only this client', () => (filter.client = item.lane)),
    button('Close', () => (view.pinned = null)),
  ];
  byId('pinned').replaceChildren(
    ...card(item, view.beneath),
    element('div', { className: 'actions' }, ...actions.filter(action => action !== false)),
  );
});
