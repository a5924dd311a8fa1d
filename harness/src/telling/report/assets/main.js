// Puts the page together, and opens it on the witness.

/** The least share of the view that leaves an operation readable. */
const LEGIBLE = 0.02;
/** Among more operations than this, the witness is hard to pick out. */
const CROWD = 60;

/** @type {() => void} */
function openOnWitness() {
  useScale(chart.timed ? BY_TIME : BY_ORDER);
  showWitness();
  // A read that takes a millisecond, long after the write that it missed, is a sliver when drawn to scale.
  const evidence = (witness.length > 0 || knots.length > SMALL ? witness : operations).filter(
    item => item.type === 'operation',
  );
  if (evidence.some(op => op.b - op.a < (view.to - view.from) * LEGIBLE)) {
    useScale(BY_ORDER);
    showWitness();
  }
  const keys = new Set(witness.map(keyOf));
  const nearby = operations.filter(inView);
  if (keys.size === 1 && nearby.length > CROWD && nearby.some(op => !keys.has(op.key)))
    filter.key = keyOf(witness[0]) ?? null;
}

byId('diagrams').hidden = false;
addNavigation();
addFilters();
addEvidence();
addLegends();
addOverview();
panel('ruler', drawRuler);
if (faults.length > 0) addFaults();
panel('operations', drawOperations);
if (network) panel('messages', open => drawMessages(open, network));
if (chart.timed && completed.length > 0) {
  panel('latency', drawLatency);
  panel('throughput', drawThroughput);
}
if (transactions.length > 0) addTransactions();
openOnWitness();

addEventListener('resize', refresh);
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => {
  palette.clear();
  refresh();
});
