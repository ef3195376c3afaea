// Mouse, pen and touch on the map: drag to pan, wheel or pinch to zoom, click to choose.

const CLICK_SLACK = 5;

export function watchGestures(surface, { pan, zoom, click, hover }) {
  const down = new Map();
  let travelled = 0;
  const where = (event) => [event.offsetX, event.offsetY];
  const apart = (p, q) => Math.hypot(p[0] - q[0], p[1] - q[1]);

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    down.set(event.pointerId, where(event));
    travelled = down.size > 1 ? Infinity : 0;
  });

  surface.addEventListener("pointermove", (event) => {
    const [before, now] = [down.get(event.pointerId), where(event)];
    hover(before ? null : now);
    if (!before) return;
    down.set(event.pointerId, now);
    travelled += apart(before, now);
    const otherFinger = [...down.values()].find((point) => point !== now);
    if (otherFinger) {
      zoom(apart(now, otherFinger) / (apart(before, otherFinger) || 1), ...otherFinger);
    } else if (travelled > CLICK_SLACK) {
      pan(now[0] - before[0], now[1] - before[1]);
    }
  });

  surface.addEventListener("pointerup", (event) => {
    if (down.delete(event.pointerId) && travelled <= CLICK_SLACK) click(where(event));
  });
  surface.addEventListener("pointercancel", (event) => down.delete(event.pointerId));
  surface.addEventListener("pointerleave", () => hover(null));

  const onWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    const isPinch = event.ctrlKey; // how a touchpad reports one
    zoom(Math.exp(-pixels * (isPinch ? 0.01 : 0.002)), ...where(event));
  };
  surface.addEventListener("wheel", onWheel, { passive: false });
}
