// What the mouse, a pen or a finger does on a panel.

/**
 * Where an item was drawn: a rectangle by its corners, or a line by its ends.
 * @template {Item} [T=Item]
 * @typedef {{item: T, x1: number, y1: number, x2: number, y2: number, isLine?: boolean}} Spot
 */

/** How far, in pixels, the pointer may miss by, and how far it must move to be dragging. */
const REACH = 5;

/** @type {(spot: Spot, x: number, y: number) => number} */
function distance({ x1, y1, x2, y2, isLine }, x, y) {
  if (!isLine) return Math.hypot(x - clamp(x, x1, x2), y - clamp(y, y1, y2));
  const [dx, dy] = [x2 - x1, y2 - y1];
  const along = clamp(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(x - x1 - along * dx, y - y1 - along * dy);
}

/**
 * Of spots equally near, the one drawn last is on top.
 * @type {(spots: Spot[], x: number, y: number) => ?Spot}
 */
function nearest(spots, x, y) {
  /** @type {?Spot} */
  let best = null;
  let least = REACH;
  for (const spot of spots) {
    const gap = distance(spot, x, y);
    if (gap <= least) [best, least] = [spot, gap];
  }
  return best;
}

/**
 * What a spot hides exactly, as when two messages share a tick and a link.
 * @type {(spots: Spot[], top: ?Spot) => Item[]}
 */
const beneath = (spots, top) =>
  spots
    .filter(
      spot =>
        top && spot !== top && spot.x1 === top.x1 && spot.y1 === top.y1 && spot.x2 === top.x2 && spot.y2 === top.y2,
    )
    .map(spot => spot.item);

/**
 * Shows one of the elements that float over the panels.
 * @type {(id: string, x: number, y: number, width: number, height: number) => HTMLElement}
 */
function float(id, x, y, width, height) {
  const floating = Object.assign(byId(id), { hidden: false });
  Object.assign(floating.style, {
    left: `${x}px`,
    top: `${y}px`,
    width: `${width}px`,
    height: `${height}px`,
    rotate: '',
  });
  return floating;
}

/** @type {() => void} */
function hideFloating() {
  for (const id of ['tooltip', 'spot', 'crosshair']) byId(id).hidden = true;
}

/**
 * Marks a time, or a range of times, down every panel.
 * @type {(x1: number, x2: number) => void}
 */
function showCrosshair(x1, x2) {
  const top = byId('ruler').getBoundingClientRect().bottom;
  const bottom =
    [...document.querySelectorAll('.panel:not([hidden]) > canvas')].at(-1)?.getBoundingClientRect().bottom ?? top;
  const crosshair = float('crosshair', Math.min(x1, x2), top, Math.abs(x2 - x1) || 1, Math.max(0, bottom - top));
  crosshair.className = x1 === x2 ? '' : 'range';
}

/** @type {(spot: Spot, origin: DOMRect) => void} */
function outline({ x1, y1, x2, y2, isLine }, { left, top }) {
  if (!isLine) return void float('spot', left + x1 - 2, top + y1 - 2, x2 - x1 + 4, y2 - y1 + 4);
  float('spot', left + x1, top + y1 - 1.5, Math.hypot(x2 - x1, y2 - y1), 3).style.rotate =
    `${Math.atan2(y2 - y1, x2 - x1)}rad`;
}

/**
 * Makes a canvas answer the pointer.
 * @type {(canvas: HTMLCanvasElement, drawn: () => Surface) => void}
 */
function listen(canvas, drawn) {
  /** @type {?{start: number, latest: number, moved: boolean, selects: boolean}} */
  let drag = null;
  /** @type {(clientX: number) => number} */
  const positionAt = clientX => drawn().position(clientX - canvas.getBoundingClientRect().left);
  /** @type {(event: MouseEvent) => ?Spot} */
  const spotAt = event => (event.offsetX < drawn().left ? null : nearest(drawn().spots, event.offsetX, event.offsetY));
  /** @type {(pixels: number) => void} */
  const panBy = pixels => pan(pixels / (drawn().right - drawn().left));

  canvas.onpointerdown = event => {
    if (event.button !== 0) return;
    drag = { start: event.clientX, latest: event.clientX, moved: false, selects: event.shiftKey };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = event => {
    hideFloating();
    if (drag && (drag.moved ||= Math.abs(event.clientX - drag.start) > REACH)) {
      if (drag.selects) showCrosshair(drag.start, event.clientX);
      else panBy(drag.latest - event.clientX);
      drag.latest = event.clientX;
      return;
    }
    const spot = spotAt(event);
    canvas.style.cursor = spot ? 'pointer' : 'grab';
    if (event.offsetX >= drawn().left) showCrosshair(event.clientX, event.clientX);
    if (!spot) return;
    outline(spot, canvas.getBoundingClientRect());
    showTooltip(spot.item, beneath(drawn().spots, spot), event.clientX, event.clientY);
  };
  canvas.onpointerup = event => {
    const spot = spotAt(event);
    if (drag && !drag.moved) Object.assign(view, { pinned: spot?.item ?? null, beneath: beneath(drawn().spots, spot) });
    else if (drag?.selects)
      show(positionAt(Math.min(drag.start, event.clientX)), positionAt(Math.max(drag.start, event.clientX)));
    drag = null;
    refresh();
  };
  canvas.onpointercancel = () => (drag = null);
  canvas.onpointerleave = hideFloating;
  canvas.ondblclick = event => zoom(event.shiftKey ? 2 : 0.5, positionAt(event.clientX));
  /**
   * A plain wheel is left to scroll the page. A pinch arrives as a wheel with Ctrl.
   * @type {(event: WheelEvent) => void}
   */
  const onWheel = event => {
    const [dx, dy] = [event.deltaX, event.deltaY].map(delta => delta * (event.deltaMode ? 30 : 1));
    if (event.ctrlKey || event.metaKey) zoom(Math.exp(clamp(dy, -40, 40) / 100), positionAt(event.clientX));
    else if (event.shiftKey || Math.abs(dx) > Math.abs(dy)) panBy(dx || dy);
    else return;
    event.preventDefault();
  };
  canvas.addEventListener('wheel', onWheel, { passive: false });
}

painters.push(hideFloating);
addEventListener('scroll', hideFloating);
