// The three charts: error, nodes located and bytes. With several runs, each run is a line.

import { Chart } from "./chart.js";
import { runColour } from "./comparison.js";
import { byId } from "./dom.js";
import { bytes, count, metres, percent, seconds } from "./format.js";

/** A record that only notes a fault shares its round with the one before, so bytes are summed. */
function perRound(records, kind) {
  const sums = new Map();
  for (const { round, bytes } of records) sums.set(round, (sums.get(round) ?? 0) + bytes[kind]);
  return [...sums];
}

/** A round of moving nodes is a second, and has several records; the last one stands for it. */
function course(records, key) {
  const points = records.map((record) => [record.round, record[key]]);
  const known = points.filter(([, value]) => value != null);
  return records[0]?.time == null ? known : [...new Map(known)];
}

function describe({ action, nodes, value }) {
  if (action === "loss") return `loss ${percent(value)}`;
  if (action === "delay" || action === "jitter") return `${action} ${seconds(value)}`;
  return nodes.length && action !== "partition" ? `${action} ${nodes.length}` : action;
}

function faultsOf({ records }) {
  const byRound = new Map();
  for (const { round, events } of records) {
    for (const event of events.filter(({ action }) => action !== "pace")) {
      byRound.set(round, [...(byRound.get(round) ?? []), describe(event)]);
    }
  }
  return [...byRound].map(([round, texts]) => ({ round, texts }));
}

export function mountCharts(view, timeline) {
  const chart = (options) => new Chart(options, (round) => timeline.seek(view.run.momentAt(round)));
  const error = chart({ title: "Error (RMSE)", format: metres, axis: "logarithmic" });
  const located = chart({ title: "Nodes located", format: count });
  const traffic = chart({ title: "Bytes published", format: bytes });
  byId("charts").append(error.figure, located.figure, traffic.figure);

  view.onChange(() => {
    const { runs, run, moment } = view;
    const unit = moment.record.time == null ? "round" : "s";
    const shared = { faults: faultsOf(run), cursor: moment.record.round, unit };
    const lines = (pointsOf) =>
      runs.map((each, index) => ({
        colour: runColour(index),
        points: pointsOf(each.records),
        faint: each !== run,
      }));

    error.figure.hidden = !runs.some(({ hasTruth }) => hasTruth);
    if (!error.figure.hidden) {
      const series = lines((records) => course(records, "rmse"));
      error.draw({ ...shared, series, bound: run.summary.bound });
    }
    located.figure.hidden = run.central && !run.moves;
    traffic.figure.hidden = runs.every(({ central }) => central);
    located.draw({ ...shared, series: lines((records) => course(records, "located")) });
    traffic.draw({ ...shared, series: lines((records) => perRound(records, "published")) });
  });
}
