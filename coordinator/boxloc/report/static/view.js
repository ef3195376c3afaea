// What the reader is looking at. Parts of the page change it, and are drawn again when it changes.

export class View {
  runs = [];
  run = null;
  /** The moment that the slider holds; null follows the latest. */
  held = null;
  /** The chosen node's number. */
  chosen = null;
  offline = false;

  #parts = [];
  #pending = false;

  get moment() {
    return this.held ?? this.run.latest;
  }

  onChange(draw) {
    this.#parts.push(draw);
  }

  /** However many changes come between two frames, each part is drawn once. */
  change(changes = {}) {
    Object.assign(this, changes);
    if (this.#pending || !this.run) return;
    this.#pending = true;
    requestAnimationFrame(() => {
      this.#pending = false;
      for (const draw of this.#parts) draw();
    });
  }

  /** Turns to another run, keeping the chosen node if that run has it too. */
  show(run) {
    const chosen = this.chosen === null ? -1 : run.ids.indexOf(this.run.ids[this.chosen]);
    this.change({ run, held: null, chosen: chosen < 0 ? null : chosen });
  }

  hold(moment) {
    this.change({ held: moment === this.run.latest ? null : moment });
  }
}
