// The page's data, as report/chart/ writes it. Times are in nanoseconds.

/** @typedef {[index: number, time: number]} Stamp */
/**
 * @template T
 * @typedef {{items: T[], total: number, first: ?number, last: ?number}} Excerpt
 */
/**
 * What the script adds to everything that it draws: its type, its ends on the axis, and its part in the failure.
 * @typedef {{type: string, a: number, b: number, role?: 'witness'|'culprit', searched?: string}} Item
 */
/**
 * @typedef {Item & {lane: number, process: string, outcome: 'ok'|'fail'|'info', f: string, key?: string,
 *   input?: string, output?: string, error?: string, start: Stamp, end: ?Stamp}} Op
 * @typedef {Item & {lane: number, f: string, key?: string, value?: string, start: Stamp}} Report
 * @typedef {Item & {kind: string, summary: string, start: Stamp, until: ?number, healed: ?number, idle: boolean}} Fault
 * @typedef {Item & {from: number, to: number, kind: number, text: string, sent: number, landed: ?number,
 *   lost?: string, duplicate?: boolean}} Message
 * @typedef {Item & {party: number, state: 'down'|'paused'|'cut', text: string, since: number, until: ?number}} State
 * @typedef {Item & {party: number, kind: string, text: string, time: number}} Note
 * @typedef {[what: string, event: number]} Step
 * @typedef {{name: string, participant: boolean, votes: Step[], decisions: Step[]}} Part
 * @typedef {Item & {key: string, start: Stamp, end: Stamp, invoked: ?number, told: Step[],
 *   servers: Part[]}} Transaction
 * @typedef {{parties: string[], servers: number, kinds: string[], messages: Excerpt<Message>, states: Excerpt<State>,
 *   notes: Excerpt<Note>, probes: Excerpt<Note>}} Network
 * @typedef {{property: string, time: ?number, witness: number[], culprit: ?number}} Broken
 * @typedef {{timed: boolean, events: number, end: number, failure: ?Broken, calm: ?number,
 *   lanes: {name: string, client: boolean}[], operations: Excerpt<Op>, reports: Excerpt<Report>,
 *   faults: Excerpt<Fault>, transactions: Excerpt<Transaction>, network: ?Network}} Chart
 */

/** @type {(id: string) => HTMLElement} */
const byId = id => document.getElementById(id);

/**
 * A new element. Strings among its children become text, never markup.
 * @type {(tag: string, properties: object, ...children: (Node|string)[]) => HTMLElement}
 */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

/** @type {<T extends Item>(type: string, excerpt?: Excerpt<T>) => T[]} */
const typed = (type, excerpt) => (excerpt?.items ?? []).map(item => Object.assign(item, { type, a: 0, b: 0 }));

/** @type {Chart} */
const chart = JSON.parse(byId('data').textContent);
const { network, failure } = chart;
const operations = typed('operation', chart.operations);
const reports = typed('report', chart.reports);
const faults = typed('fault', chart.faults);
const transactions = typed('transaction', chart.transactions);
const messages = typed('message', network?.messages);
const states = typed('state', network?.states);
const notes = [...typed('note', network?.probes), ...typed('note', network?.notes)];

/** What each event of the history is part of. @type {Map<number, Op|Report|Fault>} */
const byEvent = new Map();
for (const item of [...faults, ...reports, ...operations]) {
  byEvent.set(item.start[0], item);
  const last = item.end?.[0] ?? item.healed ?? null;
  if (last !== null) byEvent.set(last, item);
}

/** The vote or decision that an event is, in a word. @type {Map<number, string>} */
const stepAt = new Map(
  transactions
    .flatMap(({ servers }) => servers)
    .flatMap(part => [...part.votes, ...part.decisions])
    .map(([what, event]) => [event, what]),
);

for (const event of failure?.witness ?? []) {
  const item = byEvent.get(event);
  if (item && item.role !== 'culprit') item.role = event === failure.culprit ? 'culprit' : 'witness';
}

/** What shows the failure, in order. @type {(Op|Report|Fault)[]} */
const witness = [...new Set((failure?.witness ?? []).map(event => byEvent.get(event)).filter(Boolean))];
