// Which parts of the screen are in use, in coarse cells.

const CELL_PX = 4;

/** A label may cover what is MARKED, if it has nowhere better to go, but never what is TAKEN. */
export const FREE = 0;
export const MARKED = 1;
export const TAKEN = 2;

export const around = ({ x, y }, half) => ({
  x: x - half,
  y: y - half,
  width: 2 * half,
  height: 2 * half,
});

export class Occupancy {
  constructor(view) {
    this.view = view;
    this.columns = Math.ceil(view.width / CELL_PX) + 1;
    this.rows = Math.ceil(view.height / CELL_PX) + 1;
    this.cells = new Uint8Array(this.columns * this.rows);
  }

  claim(box, use, marginPx = 0) {
    const [left, right, top, bottom] = this.#span(box, marginPx);
    for (let row = top; row < bottom; row++) {
      for (let cell = row * this.columns + left; cell < row * this.columns + right; cell++) {
        if (this.cells[cell] < use) this.cells[cell] = use;
      }
    }
  }

  claimLine(from, to, use) {
    const steps = Math.min(200, Math.hypot(to.x - from.x, to.y - from.y) / (2 * CELL_PX));
    for (let step = 1; step <= steps; step++) {
      const share = step / steps;
      this.claim(
        around({ x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) }, 2),
        use,
      );
    }
  }

  /** The greatest use of any cell under a box. Off the screen counts as taken. */
  useOf(box) {
    const farCorner = { x: box.x + box.width, y: box.y + box.height };
    if (!this.view.contains(box) || !this.view.contains(farCorner)) return TAKEN;
    const [left, right, top, bottom] = this.#span(box, 0);
    let use = FREE;
    for (let row = top; row < bottom && use < TAKEN; row++) {
      for (let column = left; column < right; column++) {
        use = Math.max(use, this.cells[row * this.columns + column]);
      }
    }
    return use;
  }

  #span({ x, y, width, height }, marginPx) {
    const cell = (px, limit) => Math.max(0, Math.min(limit, Math.round(px / CELL_PX)));
    return [
      cell(x - marginPx, this.columns),
      cell(x + width + marginPx, this.columns),
      cell(y - marginPx, this.rows),
      cell(y + height + marginPx, this.rows),
    ];
  }
}
