// Numbers and items in words.

/** @type {[size: number, name: string][]} */
const UNITS = [
  [1e9, 's'],
  [1e6, 'ms'],
  [1e3, 'µs'],
  [1, 'ns'],
];
/** The signs that the story uses too. */
const ROLE_SIGNS = { witness: '* ', culprit: '! ' };

/** @type {(number: number) => string} */
const grouped = number => number.toLocaleString('en-GB');

/** @type {(count: number, noun: string) => string} */
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;

/** @type {(shown: number, total: number, noun: string) => string} */
const share = (shown, total, noun) => (shown === total ? '' : `${grouped(shown)} of `) + counted(total, noun);

/** @type {(text: string, length: number) => string} */
const brief = (text, length) =>
  text.length > length ? `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;

/**
 * A length of time, to three figures.
 * @type {(nanos: number) => string}
 */
function duration(nanos) {
  const [size, name] = UNITS.find(([unit]) => nanos >= unit) ?? UNITS[1];
  return `${Number((nanos / size).toPrecision(3))} ${name}`;
}

/**
 * A moment, no finer than `grain`. Short histories count in milliseconds, as their stories do.
 * @type {(nanos: number, grain?: number) => string}
 */
function moment(nanos, grain = 1) {
  if (!chart.timed) return `#${Math.round(nanos)}`;
  const [size, name] = UNITS[chart.end > 2e10 ? 0 : chart.end > 1e6 ? 1 : 2];
  const places = clamp(Math.ceil(Math.log10(size / grain)), 0, 9);
  return `${Number((nanos / size).toFixed(places))} ${name}`;
}

/** @type {(stamp: Stamp) => string} */
const when = ([index, time]) => (chart.timed ? `${moment(time)}, event ${index}` : `event ${index}`);

/** @type {(one: string, other: string) => number} */
const alphabetically = new Intl.Collator('en', { numeric: true }).compare;

/**
 * `k7` for a number, and a plain name without its quotes.
 * @type {(key: string) => string}
 */
const keyName = key => key.replace(/^-?\d+$/, 'k$&').replace(/^"([\w#.-]+)"$/, '$1');

/**
 * Whose an item is. A checker's explanation names processes, so the process is given where the lane does not say it.
 * @type {(item: Recorded) => string}
 */
function owner(item) {
  if (item.type === 'fault') return 'fault';
  const { name } = chart.lanes[item.lane];
  if (item.type === 'report') return name;
  const { process } = item;
  if (name === process || name === `c${process}`) return name;
  return name.startsWith('c') ? `${name} (process ${process})` : `process ${process}`;
}

/** @type {(...parts: (string|false|undefined)[]) => string} */
const spaced = (...parts) => parts.filter(Boolean).join(' ');

/**
 * One line that says what an item is.
 * @type {(item: Item|Transaction) => string}
 */
function caption(item) {
  switch (item.type) {
    case 'operation': {
      const result = item.output && (item.outcome === 'ok' ? `→ ${item.output}` : `found ${item.output}`);
      const sign = { ok: '', fail: '✕', info: '?' }[item.outcome];
      // A transaction's result repeats its steps.
      if (item.outcome === 'ok' && item.f === 'txn' && item.output?.startsWith('[['))
        return spaced(item.name ?? item.f, item.key && keyName(item.key), item.output);
      return spaced(item.name ?? item.f, item.key && keyName(item.key), item.input, sign, result);
    }
    case 'report':
      return spaced(item.f, item.key && keyName(item.key), stepAt.get(item.start[0]) ?? item.value);
    case 'fault':
      return item.summary || item.kind;
    case 'note':
      return spaced(item.kind === 'role' ? 'becomes' : item.kind !== 'note' && item.kind, item.text);
    case 'transaction': {
      const request = requestOf(item);
      return spaced(keyName(item.key), request && caption(request));
    }
    case 'message':
    case 'state':
      return item.text;
    case 'bucket':
      return '';
  }
}

/** @type {(role: Role|undefined, text: string) => string} */
const signed = (role, text) => (role ? ROLE_SIGNS[role] + text : text);

/** @type {(kind: number) => string} */
const kindName = kind => network?.kinds[kind] ?? 'message';
