// Headings, bearings and the radios on bodies.

import { drawLines, drawMark, pointer } from "./marks.js";

const RAY_PIXELS = 56;

export function drawHeadings({ pen, moment, spots, inView }) {
  const facing = inView.filter((n) => moment.heading(n) && !moment.isSilent(n));
  drawLines(pen, "heading", facing.flatMap((n) => pointer(...spots[n], moment.heading(n)[0])));
}

/** Those from or to the chosen node go the whole way, so that one sees by how much they miss. */
export function drawRays({ pen, moment, chosen, spots }) {
  const isChosen = (n) => n === chosen || moment.run.bodyOf?.[n] === chosen;
  const ends = moment.rays.flatMap(([a, b, direction]) => {
    const [[x, y], [toX, toY]] = [spots[a], spots[b]];
    const length = isChosen(a) || isChosen(b) ? Math.hypot(toX - x, toY - y) : RAY_PIXELS;
    return [x, y, x + length * Math.cos(direction), y - length * Math.sin(direction)];
  });
  drawLines(pen, "bearing", ends);
}

export function drawRadios({ pen, moment, spots, size }) {
  const radios = moment.placedRadios;
  drawLines(pen, "arm", radios.flatMap((n) => [...spots[moment.run.bodyOf[n]], ...spots[n]]));
  for (const n of radios) drawMark(pen, moment.isSilent(n) ? "dead" : "radio", ...spots[n], size);
}
