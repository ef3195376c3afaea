// Each belief as it really is, seen from above: boxes, particles or a 95 % ellipse.

import { offsets } from "./run.js";
import { colour } from "./theme.js";

export const SIGMAS_FOR_95 = Math.sqrt(5.991);
/** Regions are shaded up to this share of the canvas. Larger ones would pile up into a wash. */
const LARGEST_SHADED = 0.02;
/** Past this many particles on the map, each belief shows an even sample of its own. */
const MOST_PARTICLES = 20000;

export function drawRegions(pen, camera, beliefs, chosen) {
  const largest = LARGEST_SHADED * camera.width * camera.height;
  const faint = Math.min(1, Math.sqrt(100 / beliefs.length));
  const style = { largest, faint, particles: MOST_PARTICLES / beliefs.length };
  pen.lineWidth = 1;
  for (const belief of beliefs) drawRegion(pen, camera, belief, style);
  if (chosen) {
    pen.lineWidth = 1.5;
    drawRegion(pen, camera, chosen, { largest: Infinity, faint: 1.6, particles: Infinity });
  }
  pen.globalAlpha = 1;
}

/** The forms in which a belief is drawn. */
export function formsOf(belief) {
  if (belief.status === "dead" || belief.status === "anchor") return [];
  const sets = ["boxes", "particles"].filter((form) => belief[form]);
  return sets.length ? sets : ["95 % ellipse"];
}

function drawRegion(pen, camera, belief, style) {
  pen.fillStyle = pen.strokeStyle = colour(belief.status);
  const [x, y] = [camera.x(belief.at[0]), camera.y(belief.at[1])];
  for (const form of formsOf(belief)) {
    if (form === "boxes") drawBoxes(pen, camera, x, y, offsets(belief.boxes), style);
    else if (form === "particles") drawParticles(pen, camera, x, y, offsets(belief.particles), style);
    else drawEllipse(pen, camera, x, y, belief.ellipse, style);
  }
}

/** The larger a region, the less it says, and the fainter it is drawn. */
function shade(pen, area, { largest, faint }, fill, stroke) {
  const strength = area < largest ? Math.max(faint, 1 - area / 400) : faint / 4;
  pen.globalAlpha = 0.1 * strength;
  if (area < largest) fill();
  pen.globalAlpha = 0.5 * strength;
  stroke();
}

function drawBoxes(pen, camera, x, y, corners, style) {
  for (let i = 0; i < corners.length; i += 4) {
    const width = (corners[i + 2] - corners[i]) * camera.scale;
    const height = (corners[i + 3] - corners[i + 1]) * camera.scale;
    const box = [x + corners[i] * camera.scale, y - corners[i + 3] * camera.scale, width, height];
    if (!camera.sees(box[0], box[1], Math.max(width, height))) continue;
    shade(pen, width * height, style, () => pen.fillRect(...box), () => pen.strokeRect(...box));
  }
}

function drawParticles(pen, camera, x, y, points, { faint, particles }) {
  const stride = 2 * Math.max(1, Math.ceil(points.length / 2 / particles));
  pen.globalAlpha = Math.min(1, 0.5 * faint);
  for (let i = 0; i < points.length; i += stride) {
    pen.fillRect(x + points[i] * camera.scale - 1, y - points[i + 1] * camera.scale - 1, 2, 2);
  }
}

function drawEllipse(pen, camera, x, y, [major, minor, angle], style) {
  const [long, short] = [major, minor].map((sigma) => sigma * SIGMAS_FOR_95 * camera.scale);
  if (long < 2 || !camera.sees(x, y, long)) return;
  pen.beginPath();
  pen.ellipse(x, y, long, short, -angle, 0, 2 * Math.PI);
  shade(pen, Math.PI * long * short, style, () => pen.fill(), () => pen.stroke());
}
