// A canvas on the shared axis, with the backdrop that every panel has.

/** The width of the labels at the left of each panel. */
const GUTTER = 92;

/** One drawing of a panel. */
class Surface {
  /** @type {Spot[]} */ spots = [];
  /** The rectangles that labels have taken. @type {number[][]} */ labels = [];
  left = GUTTER;

  /** @param {HTMLCanvasElement} canvas @param {number} height */
  constructor(canvas, height) {
    this.right = Math.max(canvas.clientWidth, GUTTER + 50);
    this.height = Math.ceil(height);
    this.pen = prepare(canvas, this.right, this.height);
  }

  /** @type {(position: number) => number} */
  x(position) {
    return this.left + ((position - view.from) / (view.to - view.from)) * (this.right - this.left);
  }

  /** @type {(x: number) => number} */
  position(x) {
    return view.from + ((x - this.left) / (this.right - this.left)) * (view.to - view.from);
  }

  /**
   * An item's ends in pixels, kept just outside the plot however deep the zoom.
   * @type {(item: Span, least?: number) => number[]}
   */
  ends({ a, b }, least = 0) {
    const [x1, x2] = [a, b].map(position => clamp(this.x(position), this.left - 4, this.right + 4));
    return [x1, Math.max(x2, x1 + least)];
  }

  /**
   * Lets the pointer find an item.
   * @type {<T extends Item>(item: T, x1: number, y1: number, x2: number, y2: number, isLine?: boolean) => Spot<T>}
   */
  spot(item, x1, y1, x2, y2, isLine = false) {
    const spot = { item, x1, y1, x2, y2, isLine };
    this.spots.push(spot);
    return spot;
  }

  /**
   * Takes the space for a line of text, unless another label has it.
   * @type {(x: number, y: number, width: number) => boolean}
   */
  claim(x, y, width) {
    const isTaken = this.labels.some(
      ([x1, x2, row]) => x < x2 + 4 && x + width + 4 > x1 && Math.abs(row - y) < FONT_SIZE + 2,
    );
    return !isTaken && x >= this.left && x + width <= this.right && this.labels.push([x, x + width, y]) > 0;
  }

  /**
   * Writes in the gutter.
   * @type {(text: string, y: number, type?: Type) => void}
   */
  name(text, y, type = {}) {
    write(this.pen, text, this.left - 8, y, { align: 'right', room: this.left - 8, ink: 'quiet', ...type });
  }

  /**
   * Draws over the grid and the faults' bands, and within the plot.
   * @type {(draw: () => void) => void}
   */
  plot(draw) {
    const { pen, left, right, height } = this;
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, right - left, height);
    pen.clip();
    for (const { x } of ticks(this)) fill(pen, Math.round(x), 0, 1, height, tint('rule', 0.7));
    shadeFaults(this);
    if (chart.calm !== null) this.upright(view.scale.ofTime(chart.calm), colour('valid'));
    const failed = failurePosition();
    if (failed !== null) this.upright(failed, colour('invalid'));
    draw();
    const pinned = this.spots.find(spot => spot.item === view.pinned);
    if (pinned) {
      const { x1, y1, x2, y2, isLine } = pinned;
      if (isLine) line(pen, x1, y1, x2, y2, colour('ink'), 2.5);
      else box(pen, x1 - 3, y1 - 3, x2 - x1 + 6, y2 - y1 + 6, { edge: colour('ink'), weight: 1.5 });
    }
    pen.restore();
  }

  /** @type {(position: number, style: string) => void} */
  upright(position, style) {
    const x = Math.round(this.ends({ a: position, b: position })[0]) + 0.5;
    line(this.pen, x, 0, x, this.height, style, 1, [4, 3]);
  }

  /**
   * Marks the stretches that the page has no data for, lest they be read as quiet.
   * @type {(excerpt: Excerpt<Item>) => void}
   */
  leftOut({ items, first, last }) {
    const gaps = [
      first !== null && { a: -Infinity, b: items[first].a },
      last !== null && { a: items[last].a, b: Infinity },
    ];
    for (const gap of gaps) {
      if (!gap || !inView(gap)) continue;
      const [x1, x2] = this.ends(gap);
      fill(this.pen, x1, 0, x2 - x1, this.height, hatch(this.pen, 'rule'));
      fill(this.pen, x1, 0, x2 - x1, this.height, tint('quiet', 0.08));
      write(this.pen, 'left out of this page', (x1 + x2) / 2, this.height / 2, {
        align: 'center',
        room: x2 - x1,
        halo: true,
      });
    }
  }
}

/**
 * Shows a panel and keeps it drawn. `draw` asks for a surface of the height that it needs, and says what it showed.
 * @type {(id: string, draw: (open: (height: number) => Surface) => string|undefined) => void}
 */
function panel(id, draw) {
  const canvas = lookUp(`#${id} > canvas`, HTMLCanvasElement);
  const count = byId(id).querySelector('.count');
  let surface = new Surface(canvas, 1);
  byId(id).hidden = false;
  listen(canvas, () => surface);
  painters.push(() => {
    const words = draw(height => (surface = new Surface(canvas, height)));
    if (count) count.textContent = words ?? '';
  });
}
