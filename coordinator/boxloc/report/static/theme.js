// Light and dark: the system's choice, until the reader makes another.

const root = document.documentElement;
const colours = new Map();

/** One of the colours in base.css. */
export function colour(name) {
  if (!colours.has(name)) colours.set(name, getComputedStyle(root).getPropertyValue(`--${name}`));
  return colours.get(name);
}

/** Returns a function that switches the theme. */
export function mountTheme(view) {
  const set = (dark) => {
    root.dataset.theme = dark ? "dark" : "light";
    colours.clear();
    view.change();
  };
  const system = matchMedia("(prefers-color-scheme: dark)");
  system.addEventListener("change", () => set(system.matches));
  set(system.matches);
  return () => set(root.dataset.theme !== "dark");
}
