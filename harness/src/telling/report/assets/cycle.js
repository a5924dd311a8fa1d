// A cycle's edges, as arrows between its transactions on the timeline.

/** How far an arrow bows to its left, so that two between the same transactions stay apart. */
const BOW = 26;

/**
 * Where an arrow meets a bar: on the side that faces the other end, and between lanes, as near to that as may be.
 * @type {(spot: Spot, other: Spot, shift: number) => number[]}
 */
function anchor({ x1, y1, x2, y2 }, other, shift) {
  const x = other.y1 === y1 ? (x1 + x2) / 2 : (Math.max(x1, other.x1) + Math.min(x2, other.x2)) / 2;
  const inset = Math.min(BOW, (x2 - x1) / 2);
  return [clamp(clamp(x, x1 + inset, x2 - inset) + shift, x1 + 2, x2 - 2), other.y1 < y1 ? y1 - 2 : y2 + 2];
}

/** @type {(surface: Surface, kind: string, from: Spot, to: Spot) => void} */
function drawDependency({ pen }, kind, from, to) {
  const shift = from.y1 < to.y1 ? BOW / 2 : -BOW / 2;
  const [[x1, y1], [x2, y2]] = [anchor(from, to, shift), anchor(to, from, shift)];
  // Within one lane, the way out and the way back both pass underneath, one deeper than the other.
  const [x, y] =
    from.y1 === to.y1 ? [(x1 + x2) / 2, y1 + (x1 < x2 ? 0.6 : 1.6) * BOW] : [(x1 + x2) / 2 + 2 * shift, (y1 + y2) / 2];
  Object.assign(pen, { strokeStyle: colour('ink'), lineWidth: 1.5 });
  pen.setLineDash(kind === 'process' || kind === 'realtime' ? [5, 3] : []);
  pen.beginPath();
  pen.moveTo(x1, y1);
  pen.quadraticCurveTo(x, y, x2, y2);
  pen.stroke();
  const heading = Math.atan2(y2 - y, x2 - x);
  for (const barb of [heading - 0.45, heading + 0.45])
    line(pen, x2, y2, x2 - 9 * Math.cos(barb), y2 - 9 * Math.sin(barb), colour('ink'), 1.5);
  write(pen, kind, (x1 + 2 * x + x2) / 4, (y1 + 2 * y + y2) / 4, { align: 'center', halo: true, bold: true, size: 11 });
}

/**
 * Joins those of the cycle's transactions that have been drawn.
 * @type {(surface: Surface) => void}
 */
function drawCycle(surface) {
  for (const { kind, ends } of failure?.cycle ?? []) {
    const [from, to] = ends.map(event => surface.spots.find(spot => spot.item === byEvent.get(event)));
    if (from && to) drawDependency(surface, kind, from, to);
  }
}
