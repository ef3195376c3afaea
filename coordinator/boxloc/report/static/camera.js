// From metres to the canvas's pixels, with y upward.

const MARGIN = 30;
const ZOOM_RANGE = [0.02, 20000];

export class Camera {
  width = 1;
  height = 1;
  centre = [0, 0];
  /** Pixels to a metre. */
  scale = 1;
  /** Until the reader pans or zooms, the camera keeps the whole network in view. */
  moved = false;

  #fittedScale = 1;

  x(metres) {
    return this.width / 2 + (metres - this.centre[0]) * this.scale;
  }

  y(metres) {
    return this.height / 2 - (metres - this.centre[1]) * this.scale;
  }

  toMetres(x, y) {
    return [
      this.centre[0] + (x - this.width / 2) / this.scale,
      this.centre[1] - (y - this.height / 2) / this.scale,
    ];
  }

  sees(x, y, reach = 0) {
    return x > -reach && x < this.width + reach && y > -reach && y < this.height + reach;
  }

  fit(points) {
    const spans = [0, 1].map((axis) => {
      const lo = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
      const hi = points.reduce((most, point) => Math.max(most, point[axis]), -Infinity);
      this.centre[axis] = (lo + hi) / 2;
      return Math.max(hi - lo, 0.5);
    });
    const room = (pixels) => Math.max(pixels - 2 * MARGIN, MARGIN);
    this.scale = Math.min(room(this.width) / spans[0], room(this.height) / spans[1]);
    this.#fittedScale = this.scale;
  }

  centreOn([x, y]) {
    this.centre = [x, y];
    this.moved = true;
  }

  pan(dx, dy) {
    this.centreOn(this.toMetres(this.width / 2 - dx, this.height / 2 - dy));
  }

  /** The place under the pixel (x, y) stays there. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const [fixedX, fixedY] = this.toMetres(x, y);
    const [least, most] = ZOOM_RANGE.map((limit) => limit * this.#fittedScale);
    this.scale = Math.min(Math.max(this.scale * factor, least), most);
    this.pan(x - this.x(fixedX), y - this.y(fixedY));
  }
}
