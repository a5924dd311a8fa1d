// The toolbar, the keyboard, and the evidence under the verdict.

/** The longest menu. Other keys are reached through an operation's details. */
const OPTIONS_MAX = 2000;
const EVIDENCE_MAX = 8;

/** @typedef {typeof filter} Filter */

/**
 * @template {'client'|'key'|'node'} Id
 * @param {Id} id
 * @param {NonNullable<Filter[Id]>[]} values
 * @param {(value: NonNullable<Filter[Id]>) => string} name
 */
function addMenu(id, values, name) {
  const menu = Object.assign(lookUp(`#${id}`, HTMLSelectElement), { hidden: values.length < 2 });
  /** @type {Filter[Id][]} */
  const listed = [null];
  /** @type {(value: NonNullable<Filter[Id]>) => void} */
  const list = value => {
    listed.push(value);
    menu.add(new Option(brief(name(value), 40)));
  };
  values.slice(0, OPTIONS_MAX).forEach(list);
  menu.onchange = () => {
    filter[id] = listed[menu.selectedIndex];
    refresh();
  };
  painters.push(() => {
    const chosen = filter[id];
    if (chosen !== null && !listed.includes(chosen)) list(chosen);
    menu.selectedIndex = listed.indexOf(chosen);
    menu.className = chosen === null ? '' : 'set';
  });
}

/** @type {() => void} */
function addFilters() {
  const { lanes } = chart;
  const keys = [...new Set([...operations, ...reports].map(item => item.key))].filter(key => key !== undefined);
  const servers =
    network?.parties.slice(0, network.servers) ?? lanes.filter(lane => !lane.client).map(lane => lane.name);
  addMenu(
    'client',
    [...lanes.keys()].filter(lane => lanes[lane].client),
    lane => lanes[lane].name,
  );
  addMenu('key', keys.sort(alphabetically), keyName);
  addMenu('node', servers, String);
  const search = lookUp('#find', HTMLInputElement);
  search.oninput = () => {
    filter.text = search.value.toLowerCase();
    refresh();
  };
  byId('clear').onclick = clearFilters;
  painters.push(() => {
    const { client, key, node, text, off } = filter;
    if (!text) search.value = '';
    byId('clear').hidden = [client, key, node].every(value => value === null) && !text && off.size === 0;
  });
}

/** @type {() => void} */
function addNavigation() {
  /**
   * Each action's button and keys.
   * @type {[id: ?string, keys: string[], act: () => void][]}
   */
  const actions = [
    ['to-witness', ['w', 'W'], showWitness],
    ['to-all', ['0'], () => show(...view.extent)],
    ['zoom-in', ['+', '='], () => zoom(0.5)],
    ['zoom-out', ['-'], () => zoom(2)],
    ['by-time', [], () => useScale(BY_TIME)],
    ['by-order', [], () => useScale(BY_ORDER)],
    [null, ['ArrowLeft'], () => pan(-0.2)],
    [null, ['ArrowRight'], () => pan(0.2)],
    [null, ['Escape'], () => (view.pinned = null)],
  ];
  for (const [id, , act] of actions) if (id) byId(id).onclick = act;
  addEventListener('keydown', event => {
    const action = actions.find(([, keys]) => keys.includes(event.key));
    const isTyping = event.target instanceof Element && event.target.matches('input, select');
    if (!action || event.ctrlKey || event.metaKey || event.altKey || isTyping) return;
    action[2]();
    refresh();
  });
  byId('to-witness').hidden = failure?.time == null;
  lookUp('#by-time', HTMLButtonElement).disabled = !chart.timed;
  painters.push(() => {
    byId('by-time').setAttribute('aria-pressed', String(view.scale === BY_TIME));
    byId('by-order').setAttribute('aria-pressed', String(view.scale === BY_ORDER));
    const [from, to] = [view.from, view.to].map(position => clamp(view.scale.timeAt(position), 0, chart.end));
    byId('range').textContent = [from, to].map(time => moment(time, Math.max(1, (to - from) / 100))).join(' to ');
  });
}

/** @type {() => void} */
function addEvidence() {
  const listed = witness.filter(
    (item, position) => item.role === 'culprit' || position >= witness.length - EVIDENCE_MAX,
  );
  const buttons = listed.map(item =>
    button(signed(item.role, `${owner(item)}: ${brief(caption(item), 80)}`), () => reveal(item), item.role),
  );
  if (listed.length < witness.length) buttons.push(absent(`and ${grouped(witness.length - listed.length)} more`));
  byId('evidence').append(...buttons);
}
