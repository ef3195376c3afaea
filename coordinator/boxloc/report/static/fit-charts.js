// The charts of a log that was fitted whole: uncertainty and height over time, residuals by link.

import { Chart } from "./chart.js";
import { runColour } from "./comparison.js";
import { byId, element, setChildren, svg } from "./dom.js";
import { count, metres, percent, roundUp } from "./format.js";

const ROW = 20;
const PAD = { left: 150, right: 190, top: 20 };

export function mountFitCharts(view, timeline) {
  const chart = (options) => new Chart(options, (round) => timeline.seek(view.run.momentAt(round)));
  const charts = {
    sigma: chart({ title: "Uncertainty (sigma)", format: metres, axis: "logarithmic" }),
    z: chart({ title: "Height, while located", format: metres, axis: "span" }),
  };
  byId("charts").append(...Object.values(charts).map(({ figure }) => figure));

  view.onChange(() => {
    const { run, moment, chosen } = view;
    const tracks = run.fit?.tracks ?? [];
    const isChosen = ({ n }) => n === chosen;
    const shown = tracks.some(isChosen) ? tracks.filter(isChosen) : tracks;
    for (const [key, one] of Object.entries(charts)) {
      one.figure.hidden = !tracks[0]?.[key];
      if (one.figure.hidden) continue;
      const series = shown.map((track) => ({
        name: run.ids[track.n],
        colour: runColour(tracks.indexOf(track)),
        faint: shown.length > 3,
        points: track.time.map((time, row) => [time, track[key][row]]),
      }));
      one.draw({ unit: "s", series, faults: [], cursor: moment.record.round });
    }
    byId("residuals").hidden = !run.fit?.kinds.length;
    if (run.fit) drawResiduals(run);
  });
}

function drawResiduals({ fit: { kinds }, ids }) {
  const drawing = byId("residuals").querySelector("svg");
  const width = Math.max(drawing.parentElement.clientWidth, 560);
  let height = 0;
  const groups = kinds.map((kind) => {
    const group = svg("g", { transform: `translate(0 ${height})` }, ...rowsOf(kind, ids, width));
    height += PAD.top + ROW * (kind.links.length + (kinds.length > 1));
    return group;
  });
  drawing.setAttribute("width", width);
  drawing.setAttribute("height", height);
  setChildren(drawing, groups);
  const shown = kinds.reduce((sum, { links }) => sum + links.length, 0);
  const all = kinds.reduce((sum, { linkCount }) => sum + linkCount, 0);
  const which = all > shown ? `The ${shown} worst of ${count(all)} links. ` : "";
  const key = "Measured less fitted. A box holds the middle half of a link's readings, and its line nine tenths.";
  setChildren(byId("residuals").firstElementChild, [
    element("h2", {}, "Residuals by link"),
    element("span", { class: "key" }, which + key),
  ]);
}

/** A row for each link: a box over the middle half of its residuals, a line over nine tenths. */
function rowsOf({ name, links, unit }, ids, width) {
  const bottom = PAD.top + ROW * links.length;
  const widest = Math.max(1e-3, ...links.flatMap(({ quantiles }) => quantiles.map(Math.abs)));
  const step = roundUp(widest / 4);
  const steps = Math.ceil(widest / step);
  const x = (value) => PAD.left + (0.5 + value / (2 * steps * step)) * (width - PAD.left - PAD.right);
  const text = (words, at, y, anchor) => svg("text", { x: at, y, "text-anchor": anchor }, words);
  const short = (id) => (id.length > 10 ? `${id.slice(0, 9)}…` : id);

  const parts = [text(name, 0, PAD.top - 6, "start")];
  for (let tick = -steps; tick <= steps; tick++) {
    const [at, words] = [x(tick * step), `${Number((tick * step).toPrecision(3))} ${unit}`];
    parts.push(svg("line", { class: tick ? "rule" : "cursor", x1: at, x2: at, y1: PAD.top, y2: bottom }));
    if (width > 800 || tick % steps === 0) parts.push(text(words, at, PAD.top - 6, "middle"));
  }
  links.forEach(({ ends, readings, suspect, quantiles }, row) => {
    const [least, low, median, high, most] = quantiles.map(x);
    const y = PAD.top + ROW * (row + 0.5);
    const facts = `${count(readings)} readings, ${percent(suspect)} suspect`;
    parts.push(
      svg(
        "g",
        { class: "link" },
        svg("title", {}, ends.map((n) => ids[n]).join(" – ")),
        text(ends.map((n) => short(ids[n])).join(" – "), PAD.left - 10, y + 4, "end"),
        svg("line", { x1: least, x2: most, y1: y, y2: y }),
        svg("rect", { x: low, y: y - 5, width: Math.max(high - low, 1), height: 10 }),
        svg("line", { class: "median", x1: median, x2: median, y1: y - 6, y2: y + 6 }),
        text(facts, width, y + 4, "end"),
      ),
    );
  });
  return parts;
}
