// Legends, drawn by the code that draws the panels. An entry with a switch is also a filter.

/** @typedef {{text: string, draw: (pen: Pen) => void, toggles?: string}} Entry */

/**
 * With Shift, shows only this of its family.
 * @type {(name: string, family: string[], alone: boolean) => void}
 */
function toggle(name, family, alone) {
  if (alone) family.forEach(other => filter.off.add(other));
  if (!filter.off.delete(name)) filter.off.add(name);
  refresh();
}

/** @type {(holder: HTMLElement, entries: Entry[]) => void} */
function addLegend(holder, entries) {
  for (const { text, draw, toggles } of entries) {
    const swatch = element('canvas', {});
    const entry = holder.appendChild(element(toggles ? 'button' : 'span', {}, swatch, text));
    painters.push(() => draw(prepare(swatch, 20, 14)));
    if (!toggles) continue;
    const family = entries
      .flatMap(other => other.toggles ?? [])
      .filter(other => other.split(' ')[0] === toggles.split(' ')[0]);
    entry.title = 'Click to hide or show. Shift and click to show only this.';
    entry.onclick = event => toggle(toggles, family, event.shiftKey);
    painters.push(() => entry.setAttribute('aria-pressed', String(!filter.off.has(toggles))));
  }
}

/** @type {() => void} */
function addLegends() {
  /** @type {(id: string) => HTMLElement} */
  const legend = id => lookUp(`#${id} .legend`, HTMLElement);
  /** @type {(look: (pen: Pen) => Look) => (pen: Pen) => void} */
  const bar = look => pen => box(pen, 1, 1, 18, 12, look(pen));
  /** @type {(shape: string, name: string) => (pen: Pen) => void} */
  const mark = (shape, name) => pen => marker(pen, shape, 12, 7, 3.5, colour(name));
  /** @type {(draw: (outcome: Outcome) => (pen: Pen) => void) => Entry[]} */
  const outcomes = draw => OUTCOMES.map(text => ({ text, draw: draw(text), toggles: `outcome ${text}` }));
  const outcomeBars = outcomes(outcome => bar(pen => outcomeLook(pen, outcome)));
  const roles = ROLES.filter(role => witness.some(item => item.role === role));

  addLegend(
    legend('faults'),
    faults.some(fault => fault.idle)
      ? [{ text: 'had no effect', draw: bar(() => ({ edge: colour('quiet'), dashes: [2, 2] })) }]
      : [],
  );
  addLegend(legend('operations'), [
    ...roles.map(role => ({
      text: signed(role, role === 'witness' ? 'evidence' : 'where it shows'),
      draw: bar(() => ({ edge: colour(ROLE_COLOURS[role]), weight: 2.5 })),
    })),
    ...(reports.some(report => report.f === 'vote') ? [{ text: 'vote', draw: mark('triangle', 'hue-9') }] : []),
    ...(reports.length > 0
      ? [{ text: transactions.length > 0 ? 'decision' : 'report', draw: mark('diamond', 'hue-9') }]
      : []),
    ...outcomeBars,
  ]);
  addLegend(
    legend('latency'),
    outcomes(outcome => mark(OUTCOME_SHAPES[outcome], outcome)),
  );
  addLegend(legend('throughput'), outcomeBars);
  if (!network) return;

  /** @type {(fate: string, name: string) => (pen: Pen) => void} */
  const flight = (fate, name) => pen => arrow(pen, fate, [0, 7.5, fate === 'lost' ? 16 : 20, 7.5], colour(name), true);
  /** @type {(kind: Note['kind']) => (pen: Pen) => void} */
  const noted = kind => pen => noteMarker(pen, kind, 12, 7);
  /**
   * Those of `names` that some item has.
   * @type {<T, N extends string>(names: N[], items: T[], name: (item: T) => N) => N[]}
   */
  const present = (names, items, name) => names.filter(each => items.some(item => name(item) === each));
  addLegend(legend('messages'), [
    ...present(['down', 'paused', 'cut'], states, each => each.state).map(state => ({
      text: state === 'cut' ? 'cut off' : state,
      draw: bar(pen => stateLook(pen, state)),
    })),
    ...present(NOTE_KINDS, notes, note => note.kind).map(text => ({
      text,
      draw: noted(text),
      toggles: `note ${text}`,
    })),
    ...present(['delivered', 'duplicate', 'lost'], messages, fate).map(text => ({
      text,
      draw: flight(text, 'quiet'),
      toggles: `fate ${text}`,
    })),
  ]);
  addLegend(
    lookUp('#messages .heading', HTMLElement).appendChild(element('div', { className: 'legend kinds' })),
    messageKinds.map(kind => ({
      text: kindName(kind),
      draw: flight('delivered', kindHue(kind)),
      toggles: `kind ${kind}`,
    })),
  );
}
