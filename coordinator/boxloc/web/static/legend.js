// What the marks on the map mean, and how many there are of each.

import { byId, element } from "./dom.js";
import { count } from "./format.js";
import { STATUSES, drawLines, drawMark, freshPen } from "./marks.js";
import { colour } from "./theme.js";

const mark = (name) => (pen) => drawMark(pen, name, 9, 8.5, 3.4);
const line = (name) => (pen) => drawLines(pen, name, [0, 8.5, 18, 8.5]);

function region(pen) {
  pen.fillStyle = pen.strokeStyle = colour("located");
  pen.globalAlpha = 0.6;
  pen.strokeRect(2.5, 3.5, 13, 10);
  pen.globalAlpha = 0.12;
  pen.fillRect(2.5, 3.5, 13, 10);
}

function entries(moment) {
  const { run, suspects, paused, sides } = moment;
  const tally = (status) => moment.withStatus(status).length;
  return [
    ...STATUSES.map((status) => [`${status} ${count(tally(status))}`, mark(status)]),
    tally("ambiguous") && ["other place", mark("otherPlace")],
    paused.size && [`paused ${paused.size}`, mark("paused")],
    ["belief", region],
    run.truth && ["truth", mark("truth")],
    ["link", line("link")],
    suspects.size && [`suspect ${count(suspects.size)}`, line("suspect")],
    sides.size && ["cut", line("cut")],
  ].filter(Boolean);
}

export function mountLegend(view) {
  let drawn;
  view.onChange(() => {
    const wanted = entries(view.moment);
    const signature = colour("text") + wanted.map(([text]) => text);
    if (signature === drawn) return;
    drawn = signature;
    const items = wanted.map(([text, draw]) => {
      const icon = element("canvas", { "aria-hidden": true });
      draw(freshPen(icon, 18, 16));
      return element("li", { class: "row" }, icon, text);
    });
    byId("legend").replaceChildren(...items);
  });
}
