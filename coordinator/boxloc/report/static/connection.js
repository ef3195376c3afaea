// The link to a live run: its events in, and commands out.

import { byId } from "./dom.js";
import { Run } from "./run.js";

/** The server speaks every few seconds, so a silence this long is a lost link. */
const SILENCE_MS = 10000;

export const token = new URLSearchParams(location.search).get("token");

export function follow(view) {
  const source = new EventSource("api/events");
  let watchdog;
  const setOffline = (offline) => {
    byId("offline").hidden = !offline;
    if (offline !== view.offline) view.change({ offline });
  };
  const retryAfter = (delay) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => {
      source.close();
      setOffline(true);
      follow(view);
    }, delay);
  };
  const on = (kind, handle) =>
    source.addEventListener(kind, ({ data }) => {
      setOffline(false);
      retryAfter(SILENCE_MS);
      handle(JSON.parse(data));
    });

  on("beat", () => {});
  on("run", (message) => {
    view.runs = [new Run(message)];
    view.show(view.runs[0]);
  });
  on("news", (message) => {
    view.run.add(message);
    view.change();
  });
  source.onerror = () => {
    setOffline(true);
    retryAfter(SILENCE_MS); // the browser tries sooner by itself, unless it was refused
  };
}

/** Resolves to the server's answer, or throws its reason for refusing. */
export async function post(route, body) {
  const response = await fetch(route, {
    method: "POST",
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
