// The page's data, as report/chart/ writes it. Times are in nanoseconds.

/** @typedef {[index: number, time: number]} Stamp */
/**
 * @template T
 * @typedef {{items: T[], total: number, first: ?number, last: ?number}} Excerpt
 */
/**
 * @typedef {'witness'|'culprit'} Role
 * @typedef {{a: number, b: number}} Span
 */
/**
 * What the script adds to everything that it draws: its type, its ends on the axis, and its part in the failure.
 * @template {string} Name
 * @typedef {Span & {type: Name, role?: Role, searched?: string}} Drawn
 */
/**
 * @typedef {Op|ServerReport|Fault|Message|State|Note|Bucket} Item Whatever the pointer can find on a canvas.
 * @typedef {Op|ServerReport|Fault} Recorded An item that is made of the history's events.
 * @typedef {'ok'|'fail'|'info'} Outcome
 * @typedef {Drawn<'operation'> & {lane: number, process: string, outcome: Outcome, name?: string, f: string,
 *   key?: string, input?: string, output?: string, error?: string, start: Stamp, end: ?Stamp}} Op
 * @typedef {Drawn<'report'> & {lane: number, f: string, key?: string, value?: string, start: Stamp}} ServerReport
 * @typedef {Drawn<'fault'> & {kind: string, summary: string, start: Stamp, idle: boolean}
 *   & ({until: number, healed: number}|{until: ?number, healed: null})} Fault
 * @typedef {Drawn<'message'> & {from: number, to: number, kind: number, text: string, sent: number, landed: ?number,
 *   lost?: string, duplicate?: true}} Message
 * @typedef {Drawn<'state'> & {party: number, state: 'down'|'paused'|'cut', text: string, since: number,
 *   until: ?number}} State
 * @typedef {Drawn<'note'> & {party: number, kind: 'note'|'role'|'probe'|'fact', text: string, time: number}} Note
 * @typedef {[what: 'prepared'|'aborted'|'commit'|'abort', event: number]} Step
 * @typedef {{name: string, participant: boolean, votes: Step[], decisions: Step[]}} Part
 * @typedef {Drawn<'transaction'> & {key: string, start: Stamp, end: Stamp, invoked: ?number, told: Step[],
 *   servers: Part[]}} Transaction
 * @typedef {{parties: string[], servers: number, kinds: string[], messages: Excerpt<Message>, states: Excerpt<State>,
 *   notes: Excerpt<Note>, probes: Excerpt<Note>}} Network
 * @typedef {{kind: string, ends: [from: number, to: number]}} Dependency
 * @typedef {{property: string, time: ?number, witness: number[], culprit: ?number, cycle: Dependency[]}} Broken
 * @typedef {{timed: boolean, events: number, end: number, failure: ?Broken, calm: ?number,
 *   lanes: {name: string, client: boolean}[], operations: Excerpt<Op>, reports: Excerpt<ServerReport>,
 *   faults: Excerpt<Fault>, transactions: Excerpt<Transaction>, network: ?Network}} Chart
 */

/**
 * An element that the page's markup is known to have.
 * @type {<T extends Element>(selector: string, kind: new () => T) => T}
 */
function lookUp(selector, kind) {
  const found = document.querySelector(selector);
  if (found instanceof kind) return found;
  throw new Error(`The page has no ${kind.name} at ${selector}`);
}

/** @type {(id: string) => HTMLElement} */
const byId = id => lookUp(`#${id}`, HTMLElement);

/**
 * A new element. Strings among its children become text, never markup.
 * @type {<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, properties: Partial<HTMLElementTagNameMap[Tag]>,
 *   ...children: (Node|string)[]) => HTMLElementTagNameMap[Tag]}
 */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

/**
 * A value without which the page cannot be drawn.
 * @type {<T>(value: T|null|undefined) => T}
 */
function required(value) {
  if (value == null) throw new Error(`A required value is ${value}`);
  return value;
}

/**
 * What `map` has for `key`, which is made and kept if it is new.
 * @type {<K, V>(map: Map<K, V>, key: K, make: () => V) => V}
 */
function kept(map, key, make) {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

/**
 * Adds what the JSON lacks of `Drawn`. It does so in place, so that the chart's own excerpts have it too.
 * @type {<T extends Item|Transaction>(type: T['type'], excerpt?: Excerpt<T>) => T[]}
 */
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
const parties = network?.parties ?? [];
const serverCount = network?.servers ?? 0;

/** @type {(item: Item) => string|undefined} */
const keyOf = item => ('key' in item ? item.key : undefined);

/**
 * The event that completed or healed an item, if one did.
 * @type {(item: Recorded) => ?Stamp}
 */
function ending(item) {
  if (item.type === 'operation') return item.end;
  return item.type === 'fault' && item.healed !== null ? [item.healed, item.until] : null;
}

/** What each event of the history is part of. @type {Map<number, Recorded>} */
const byEvent = new Map();
for (const item of [...faults, ...reports, ...operations]) {
  byEvent.set(item.start[0], item);
  const last = ending(item);
  if (last) byEvent.set(last[0], item);
}

/**
 * The operation that began a transaction, if the page has it.
 * @type {(transaction: Transaction) => Op|undefined}
 */
function requestOf({ invoked }) {
  const item = byEvent.get(invoked ?? -1);
  return item?.type === 'operation' ? item : undefined;
}

/** The vote or decision that an event is, in a word. @type {Map<number, string>} */
const stepAt = new Map(
  transactions
    .flatMap(({ servers }) => servers)
    .flatMap(part => [...part.votes, ...part.decisions])
    .map(([what, event]) => [event, what]),
);

const culprit = byEvent.get(failure?.culprit ?? -1);
/** What shows the failure, in order. @type {(Recorded & {role: Role})[]} */
const witness = [...new Set(failure?.witness.map(event => byEvent.get(event)))]
  .filter(item => item !== undefined)
  .map(item => Object.assign(item, { role: item === culprit ? 'culprit' : 'witness' }));
