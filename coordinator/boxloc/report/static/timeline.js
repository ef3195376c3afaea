// The slider that replays earlier rounds.

import { byId, setText } from "./dom.js";

const STEP_MS = 350;
const MOVING_STEP_MS = 125;
const LONGEST_REPLAY_MS = 20000;

export class Timeline {
  #view;
  #timer = null;

  constructor(view) {
    this.#view = view;
    view.onChange(() => this.#draw());
    byId("slider").oninput = ({ target }) => this.seek(view.run.moments[target.valueAsNumber]);
    byId("play").onclick = () => this.playOrPause();
    byId("latest").onclick = () => this.seek(view.run.latest);
  }

  seek(moment) {
    this.#stop();
    this.#view.hold(moment);
  }

  step(by) {
    this.seek(this.#neighbour(by));
  }

  playOrPause() {
    const view = this.#view;
    if (this.#timer !== null) return this.seek(view.moment);
    if (!view.held) view.hold(view.run.moments[0]);
    const advance = () => {
      view.hold(this.#neighbour(1));
      if (!view.held) this.#stop();
    };
    const interval = Math.min(view.run.moves ? MOVING_STEP_MS : STEP_MS, LONGEST_REPLAY_MS / view.run.moments.length);
    this.#timer = setInterval(advance, interval);
    view.change();
  }

  #stop() {
    clearInterval(this.#timer);
    this.#timer = null;
  }

  #neighbour(by) {
    const { run, moment } = this.#view;
    return run.moments[Math.max(0, run.moments.indexOf(moment) + by)] ?? run.latest;
  }

  #draw() {
    const { run, moment, held } = this.#view;
    const [now, last] = [moment.record.round, run.latest.record.round];
    const text = run.moves ? `${now} s of ${last} s` : `Round ${now} of ${last}`;
    const slider = byId("slider");
    slider.max = run.moments.length - 1;
    slider.value = run.moments.indexOf(moment);
    slider.setAttribute("aria-valuetext", text);
    slider.disabled = byId("play").disabled = run.moments.length < 2;
    byId("latest").disabled = !held;
    setText(byId("shown"), text);
    setText(byId("play"), this.#timer === null ? "Play" : "Pause");
  }
}
