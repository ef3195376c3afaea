// One line chart by round, in SVG.

import { element, setChildren, svg, swatch } from "./dom.js";
import { roundUp } from "./format.js";

const PAD = { left: 48, right: 8, top: 16, bottom: 18 };
const LETTER_WIDTH = 5.5;
const MOST_NAMES = 3;
const AXES = { count: countAxis, span: spanAxis, logarithmic: logarithmicAxis };

export class Chart {
  #caption = element("figcaption", { class: "row" });
  #drawing = svg("svg", { role: "img" });
  #plot = element("div", { class: "plot" }, this.#drawing);
  #rounds = [0, 1];

  figure = element("figure", { class: "card chart" }, this.#caption, this.#plot);

  /** `onPick` gets the round that the reader clicks or drags to. */
  constructor({ title, format, axis = "count" }, onPick) {
    Object.assign(this, { title, format, axis });
    this.#drawing.setAttribute("aria-label", `${title}, by round`);
    this.#plot.onpointerdown = this.#plot.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      const { left, width } = this.#plot.getBoundingClientRect();
      const share = (event.clientX - left - PAD.left) / (width - PAD.left - PAD.right);
      const [first, last] = this.#rounds;
      onPick(Math.round(first + share * (last - first)));
    };
  }

  /**
   * `series` are {name, colour, faint, points: [round, value][]}, with null for a gap, and
   * `faults` are {round, texts}.
   * `cursor` is the round on the map, and `bound` a level to mark.
   */
  draw({ unit, series, faults, cursor, bound }) {
    setChildren(this.#caption, [element("h2", {}, this.title), ...this.#keys(series, cursor)]);
    const points = series.flatMap((one) => one.points);
    const rounds = points.map(([round]) => round);
    const first = Math.min(cursor, ...rounds);
    const last = Math.max(first + 1, ...rounds);
    this.#rounds = [first, last];

    const right = this.#plot.clientWidth - PAD.right;
    const bottom = this.#plot.clientHeight - PAD.bottom;
    const values = [...points.map(([, value]) => value), ...(bound ? [bound] : [])];
    const { ticks, share } = AXES[this.axis](values.filter((value) => value != null));
    const x = (round) => PAD.left + ((round - first) / (last - first)) * (right - PAD.left);
    const y = (value) => bottom - share(value) * (bottom - PAD.top);
    const level = (value, kind) =>
      svg("line", { class: kind, x1: PAD.left, x2: right, y1: y(value), y2: y(value) });
    const upright = (round, attributes) =>
      svg("line", { x1: x(round), x2: x(round), y1: PAD.top, y2: bottom, ...attributes });

    const parts = [];
    for (const tick of ticks) {
      parts.push(level(tick, "rule"), label(this.format(tick), PAD.left - 6, y(tick) + 4, "end"));
    }
    const step = Math.max(1, roundUp((last - first) / 6));
    for (let round = Math.ceil(first / step) * step; round <= last; round += step) {
      parts.push(label(round, x(round), bottom + 15, "middle"));
    }
    parts.push(label(unit, PAD.left - 12, bottom + 15, "end"));
    if (bound) {
      const text = `Cramér-Rao bound ${this.format(bound)}`;
      parts.push(level(bound, "bound"), label(text, PAD.left + 4, y(bound) + 13, "start", "bound"));
    }
    if (cursor < last) parts.push(upright(cursor, { class: "cursor" }));
    let free = 0;
    for (const { round, texts } of faults) {
      const text = texts.length > 2 ? `${texts[0]}, …` : texts.join(", ");
      const width = text.length * LETTER_WIDTH;
      const left = Math.min(x(round) - width / 2, right - width);
      const mark = svg("g", { class: "fault" }, svg("title", {}, texts.join(", ")), upright(round));
      if (left > free) {
        mark.append(label(text, left, PAD.top - 4, "start"));
        free = left + width + 4;
      }
      parts.push(mark);
    }
    for (const { colour, faint, points } of series.toSorted((p, q) => q.faint - p.faint)) {
      if (!points.length) continue;
      const stretches = points
        .map(([round, value]) => (value == null ? "|" : `${x(round).toFixed(1)} ${y(value).toFixed(1)} `))
        .join("")
        .split("|");
      const d = stretches.flatMap((stretch) => (stretch ? `M${stretch}h0` : [])).join("");
      const kind = faint ? "series faint" : "series";
      parts.push(svg("path", { class: kind, style: `stroke:${colour}`, d }));
    }
    setChildren(this.#drawing, parts);
  }

  #keys(series, cursor) {
    if (series[0]?.name && series.length > MOST_NAMES) return [];
    return series.map(({ name, colour, points }) => {
      const value = points.findLast(([round]) => round <= cursor)?.[1];
      return element("span", { class: "key" }, swatch(colour), name ? `${name} ` : "", this.format(value) ?? "–");
    });
  }
}

function label(text, x, y, anchor, kind = "") {
  return svg("text", { x, y, "text-anchor": anchor, class: kind }, text);
}

/** An axis has its ticks, and says how far up it a value lies, from 0 to 1. */
function countAxis(values) {
  const most = Math.max(1, ...values);
  const step = Math.max(1, roundUp(most / 4));
  const steps = Math.ceil(most / step);
  const ticks = Array.from({ length: steps + 1 }, (_, index) => index * step);
  return { ticks, share: (value) => value / (steps * step) };
}

function spanAxis(values) {
  const [least, most] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const step = roundUp(Math.max(most - least, 0.1) / 3);
  const lo = Math.floor(least / step - 0.01);
  const steps = Math.ceil(most / step + 0.01) - lo;
  const ticks = Array.from({ length: steps + 1 }, (_, index) => (lo + index) * step);
  return { ticks, share: (value) => (value / step - lo) / steps };
}

function logarithmicAxis(values) {
  const power = (value) => Math.log10(Math.max(value, 1e-4));
  const powers = values.length ? values.map(power) : [0];
  const lo = Math.floor(Math.min(...powers) - 0.3);
  const hi = Math.ceil(Math.max(...powers));
  const ticks = Array.from({ length: hi - lo + 1 }, (_, index) => 10 ** (lo + index));
  return { ticks, share: (value) => (power(value) - lo) / (hi - lo) };
}
