// Numbers as people read them. What is unknown stays null.

const unlessUnknown = (format) => (value) => (value == null ? null : format(value));
const digits = (value) => String(Number(value.toPrecision(3)));

export const count = unlessUnknown((value) => value.toLocaleString("en"));
export const seconds = unlessUnknown((value) => `${digits(value)} s`);
export const percent = unlessUnknown((share) => `${digits(100 * share)} %`);
export const signed = (value) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(2)} m`;
export const degrees = (radians) => `${digits((radians * 180) / Math.PI)}°`;
export const place = (point) => point.map((value) => value.toFixed(2)).join(", ");
export const plural = (number, one, many = `${one}s`) =>
  `${count(number)} ${number === 1 ? one : many}`;

export const metres = unlessUnknown((value) =>
  value >= 1000 ? `${digits(value / 1000)} km` : `${digits(value)} m`,
);

export const bytes = unlessUnknown((value) => {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(value, 1)) / 3));
  return `${digits(value / 1000 ** power)} ${["B", "kB", "MB", "GB"][power]}`;
});

/** The smallest of 1, 2 and 5 times a power of ten that is at least `value`. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= value * (1 - 1e-9));
}
