// Several runs side by side. The chosen row is the one on the map.

import { byId, element, swatch } from "./dom.js";
import { bytes, count, metres, seconds } from "./format.js";

const TONES = ["located", "ambiguous", "suspect", "truth", "text", "dead", "unlocated"];

export const runColour = (index) => `var(--${TONES[index % TONES.length]})`;

/**
 * Each has a heading, a value, a format and, where runs can be ranked, what picks the best.
 * The others show only if the runs differ in them.
 */
const COLUMNS = [
  ["Network", (run) => run.name, String],
  ["Method", ({ summary }) => summary.method, String],
  ["Backend", ({ summary }) => summary.backend, String],
  ["Seed", ({ summary }) => summary.seed, String],
  ["Located", ({ summary }) => summary.status.located ?? 0, count, Math.max],
  ["Dead", ({ summary }) => summary.status.dead ?? 0, count],
  ["RMSE", ({ summary }) => summary.rmse, metres, Math.min],
  ["Bound", ({ summary }) => summary.bound, metres],
  ["Rounds", ({ summary }) => summary.rounds, count, Math.min],
  ["Published", ({ summary }) => summary.bytes.published, bytes, Math.min],
  ["CPU", ({ summary }) => summary.cpu_s.inference, seconds, Math.min],
];

function cell(runs, run, [, valueOf, format, pickBest]) {
  const known = runs.map(valueOf).filter((value) => value != null);
  const best = new Set(known).size > 1 && valueOf(run) === pickBest?.(...known);
  return element("td", best ? { class: "best" } : {}, format(valueOf(run)) ?? "–");
}

export function mountComparison(view) {
  const differs = (valueOf) => new Set(view.runs.map(valueOf)).size > 1;
  const columns = COLUMNS.filter(([, valueOf, , pickBest]) => pickBest || differs(valueOf));
  const rows = view.runs.map((run, index) => {
    const radio = element("input", { type: "radio", name: "run" });
    radio.checked = index === 0;
    const name = element("label", { class: "row" }, radio, swatch(runColour(index)), run.label);
    const cells = columns.map((column) => cell(view.runs, run, column));
    const row = element("tr", {}, element("td", {}, name), ...cells);
    row.onclick = () => {
      radio.checked = true;
      view.show(run);
    };
    return row;
  });
  const headings = ["Run", ...columns.map(([name]) => name)].map((name) => element("th", {}, name));
  const head = element("thead", {}, element("tr", {}, ...headings));
  byId("comparison").append(element("table", {}, head, element("tbody", {}, ...rows)));
  byId("comparison").hidden = false;
}
