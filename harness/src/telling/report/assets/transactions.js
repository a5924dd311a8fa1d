// The table of transactions in view: what each server voted and decided, and what the client was told.

const TRANSACTIONS_MAX = 100;
const STEP_SIGNS = { prepared: '▲', aborted: '▽', commit: '✓', abort: '✕' };

/** @type {(transaction: Transaction) => Step[]} */
const stepsOf = ({ told, servers }) => [...told, ...servers.flatMap(part => [...part.votes, ...part.decisions])];

/** @type {(event: number) => Role|undefined} */
const roleOf = event =>
  event === failure?.culprit ? 'culprit' : failure?.witness.includes(event) ? 'witness' : undefined;

/** @type {(step: Step) => HTMLElement} */
function stepButton([what, event]) {
  const [item, role] = [byEvent.get(event), roleOf(event)];
  const made = button(signed(role, `${STEP_SIGNS[what]} ${what}`), () => item && reveal(item), spaced(what, role));
  return Object.assign(made, { title: item ? when(ending(item) ?? item.start) : `event ${event}` });
}

/** @type {(text: string) => HTMLElement} */
const absent = text => element('span', { className: 'quiet' }, text);

/** @type {(part?: Part) => (HTMLElement|string)[]} */
function partCell(part) {
  if (!part) return [];
  const steps = [...part.votes, ...part.decisions].sort((one, other) => one[1] - other[1]).map(stepButton);
  const isInDoubt = part.decisions.length === 0 && part.votes.some(([vote]) => vote === 'prepared');
  return [
    ...(part.participant && part.votes.length === 0 ? [absent('no vote ')] : []),
    ...steps,
    isInDoubt ? absent('in doubt') : '',
  ];
}

/** @type {(transaction: Transaction, servers: string[]) => HTMLElement} */
function transactionRow(transaction, servers) {
  const { key, role } = transaction;
  const op = requestOf(transaction);
  const cells = [
    [element('b', { className: role ?? '' }, signed(role, brief(keyName(key), 24)))],
    [moment(transaction.start[1])],
    [op ? brief(spaced(`${owner(op)}:`, op.f, op.input), 56) : ''],
    ...servers.map(name => partCell(transaction.servers.find(part => part.name === name))),
    transaction.told.length > 0 ? transaction.told.map(stepButton) : [absent('nothing')],
  ];
  return element('tr', {}, ...cells.map(children => element('td', {}, ...children)));
}

/** @type {() => void} */
function addTransactions() {
  byId('transactions').hidden = false;
  const table = lookUp('#transactions table', HTMLTableElement);
  const count = lookUp('#transactions .count', HTMLElement);
  const parts = transactions.flatMap(transaction => transaction.servers);
  /** @type {(participant: boolean) => string[]} */
  const names = participant =>
    [...new Set(parts.filter(part => part.participant === participant).map(part => part.name))].sort(alphabetically);
  const servers = [...new Set([...names(true), ...names(false)])];
  for (const transaction of transactions) {
    const roles = stepsOf(transaction).map(([, event]) => roleOf(event));
    transaction.role = ROLES.findLast(role => roles.includes(role));
  }
  /** @type {(transaction: Transaction) => boolean} */
  const isShown = transaction =>
    inView(transaction) &&
    hasKey(transaction) &&
    hasText(transaction) &&
    (filter.client === null || requestOf(transaction)?.lane === filter.client) &&
    !filter.off.has(`outcome ${requestOf(transaction)?.outcome}`) &&
    (filter.node === null || transaction.servers.some(part => part.name === filter.node));

  painters.push(() => {
    const shown = transactions.filter(isShown);
    const listed = [...shown.filter(each => each.role), ...shown.filter(each => !each.role)].slice(0, TRANSACTIONS_MAX);
    const columns = servers.filter(name => listed.some(each => each.servers.some(part => part.name === name)));
    const headings = ['Id', 'Begun', 'Request', ...columns, 'Client told'].map(text => element('th', {}, text));
    table.replaceChildren(element('tr', {}, ...headings), ...listed.map(each => transactionRow(each, columns)));
    const more = shown.length > listed.length ? `; ${listed.length} listed until you zoom in` : '';
    count.textContent = share(shown.length, chart.transactions.total, 'transaction') + more;
  });
}
