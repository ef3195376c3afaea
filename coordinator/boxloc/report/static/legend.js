// What the marks on the map mean, and how many there are of each.

import { byId, element } from "./dom.js";
import { count } from "./format.js";
import { STATUSES, drawLines, drawMark, freshPen, pointer } from "./marks.js";
import { formsOf } from "./regions.js";
import { colour } from "./theme.js";

const mark = (name) => (pen) => drawMark(pen, name, 9, 8.5, 3.4);
const line = (name) => (pen) => drawLines(pen, name, [0, 8.5, 18, 8.5]);
const arrow = (pen) => drawLines(pen, "heading", pointer(-3, 8.5, 0));

/** Each form that a belief can take, and its outline in the legend. */
const REGIONS = {
  boxes: (pen) => pen.rect(2.5, 3.5, 13, 10),
  particles: (pen) => {
    for (const [x, y] of [[3, 9], [6, 5], [8, 10], [11, 6], [14, 8]]) pen.rect(x, y, 1, 1);
  },
  "95 % ellipse": (pen) => pen.ellipse(9, 8.5, 7.5, 4.5, -0.4, 0, 2 * Math.PI),
};

const region = (form) => (pen) => {
  pen.fillStyle = pen.strokeStyle = colour("located");
  REGIONS[form](pen);
  pen.globalAlpha = 0.6;
  pen.stroke();
  pen.globalAlpha = 0.12;
  pen.fill();
};

/** Two lines, so that the map keeps its size as entries come and go. */
function entries(moment) {
  const { run, beliefs, suspects, paused, sides } = moment;
  const tally = (status) => moment.withStatus(status).filter((n) => !run.isRadio(n)).length;
  const statuses = paused.size ? [...STATUSES, "paused"] : STATUSES;
  const forms = [...new Set(beliefs.flatMap(formsOf))].sort();
  const others = [
    ...forms.map((form) => [form, region(form)]),
    tally("ambiguous") && ["other place", mark("otherPlace")],
    run.hasTruth && ["truth", mark("truth")],
    beliefs.some(({ n }) => moment.heading(n)) && ["heading", arrow],
    run.hasBearings && ["bearing", line("bearing")],
    run.bodyOf && ["radio on a body", mark("radio")],
    run.hasRanges && ["link", line("link")],
    suspects.size && [`suspect link ${count(suspects.size)}`, line("suspect")],
    sides.size && ["cut link", line("cut")],
  ];
  return [
    statuses.map((status) => [`${status} ${count(tally(status))}`, mark(status)]),
    others.filter(Boolean),
  ];
}

function item([text, draw]) {
  const icon = element("canvas", { "aria-hidden": true });
  draw(freshPen(icon, 18, 16));
  return element("li", { class: "row" }, icon, text);
}

export function mountLegend(view) {
  let drawn;
  view.onChange(() => {
    const lines = entries(view.moment);
    const signature = colour("text") + lines.flat().map(([text]) => text);
    if (signature === drawn) return;
    drawn = signature;
    byId("legend").replaceChildren(...lines.map((line) => element("ul", {}, ...line.map(item))));
  });
}
