// Each belief as it really is, seen from above: boxes, particles or a 95 % ellipse.

import { offsets } from "./run.js";
import { colour } from "./theme.js";

export const SIGMAS_FOR_95 = Math.sqrt(5.991);
/** Regions are shaded up to this share of the canvas. Larger ones would pile up into a wash. */
const LARGEST_SHADED = 0.02;
/** In square pixels. */
const SMALLEST_OUTLINED = 12;
const [FILL, OUTLINE] = [0.1, 0.5];
/** Past this many particles on the map, each belief shows an even sample of its own. */
const MOST_PARTICLES = 20000;

export function drawRegions(pen, camera, beliefs, chosen) {
  const largest = LARGEST_SHADED * camera.width * camera.height;
  const faint = Math.min(1, Math.sqrt(100 / beliefs.length));
  const style = { largest, faint, particles: MOST_PARTICLES / beliefs.length };
  pen.lineWidth = 1;
  beliefs.forEach((belief, n) => {
    // Nodes that have heard nothing yet all hold the same prior, which is drawn once.
    if (!sameRegion(belief, beliefs[n - 1])) drawRegion(pen, camera, belief, style);
  });
  if (chosen) {
    pen.lineWidth = 1.5;
    drawRegion(pen, camera, chosen, { largest: Infinity, faint: 1.6, particles: Infinity });
  }
  pen.globalAlpha = 1;
}

function sameRegion(belief, other) {
  const outline = ({ status, at, ellipse, boxes, particles }) =>
    String([status, at, ellipse, boxes, particles]);
  return belief.at[0] === other?.at[0] && outline(belief) === outline(other);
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
    const drawSet = { boxes: drawBoxes, particles: drawParticles }[form];
    if (drawSet) drawSet(pen, camera, x, y, offsets(belief[form]), style);
    else drawEllipse(pen, camera, x, y, belief.ellipse, style);
  }
}

/** The larger a region, the less it says, and the fainter it is drawn. */
function strength(area, { largest, faint }) {
  return area < largest ? Math.max(faint, 1 - area / 400) : faint / 4;
}

function drawBoxes(pen, camera, x, y, corners, style) {
  for (let i = 0; i < corners.length; i += 4) {
    const [left, top] = [x + corners[i] * camera.scale, y - corners[i + 3] * camera.scale];
    const width = (corners[i + 2] - corners[i]) * camera.scale;
    const height = (corners[i + 3] - corners[i + 1]) * camera.scale;
    if (!camera.sees(left, top, Math.max(width, height))) continue;
    const area = width * height;
    const outlined = area > SMALLEST_OUTLINED;
    pen.globalAlpha = (outlined ? FILL : OUTLINE) * strength(area, style);
    if (area < style.largest) pen.fillRect(left, top, width, height);
    if (!outlined) continue;
    pen.globalAlpha = OUTLINE * strength(area, style);
    pen.strokeRect(left, top, width, height);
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
  const area = Math.PI * long * short;
  pen.globalAlpha = FILL * strength(area, style);
  if (area < style.largest) pen.fill();
  pen.globalAlpha = OUTLINE * strength(area, style);
  pen.stroke();
}
