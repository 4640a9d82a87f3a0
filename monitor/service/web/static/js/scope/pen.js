// A canvas that is drawn on in CSS pixels, with the style sheet's colours.

export class Pen {
  #colours = new Map();

  constructor(canvas) {
    this.context = canvas.getContext("2d");
    this.family = this.colour("mono");
  }

  colour(name) {
    if (!this.#colours.has(name)) {
      this.#colours.set(name, getComputedStyle(document.body).getPropertyValue(`--${name}`));
    }
    return this.#colours.get(name);
  }

  clear({ width, height }) {
    const { canvas } = this.context;
    const size = [width, height].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.context.clearRect(0, 0, width, height);
  }

  /** Sets everything that the next strokes, fills and text depend on. */
  use(colour, { alpha = 1, width = 1, dash = [], size = 11, bold = false, align = "left" } = {}) {
    const { context } = this;
    context.strokeStyle = context.fillStyle = this.colour(colour);
    context.globalAlpha = alpha;
    context.lineWidth = width;
    context.setLineDash(dash);
    context.font = `${bold ? "bold " : ""}${size}px ${this.family}`;
    context.textAlign = align;
    context.textBaseline = "middle";
  }

  line(...points) {
    this.context.beginPath();
    for (const { x, y } of points) this.context.lineTo(x, y);
    this.context.stroke();
  }

  /** Many [from, to] in one stroke. */
  lines(segments) {
    this.context.beginPath();
    for (const [from, to] of segments) {
      this.context.moveTo(from.x, from.y);
      this.context.lineTo(to.x, to.y);
    }
    this.context.stroke();
  }

  circle({ x, y }, radius) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.context.stroke();
  }

  square({ x, y }, side) {
    this.context.fillRect(x - side / 2, y - side / 2, side, side);
  }

  /** A Path2D about its origin, turned clockwise. */
  shape(path, { x, y }, turnDeg, scale, isHollow) {
    const { context } = this;
    context.save();
    context.translate(x, y);
    context.rotate((turnDeg * Math.PI) / 180);
    context.scale(scale, scale);
    if (isHollow) context.stroke(path);
    else context.fill(path);
    context.restore();
  }

  text(text, x, y) {
    this.context.fillText(text, Math.round(x), Math.round(y));
  }
}
