// Each takes null for a figure that was not measured.

export const UNKNOWN = "–";
const UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

const brief = (value) => String(Number(value.toFixed(value >= 100 ? 0 : value >= 10 ? 1 : 2)));
const known = (format) => (value) => (value == null ? UNKNOWN : format(value));

// A size that would round to 1024 of one unit is given in the next.
export const bytes = known((value) => {
  const unit = Math.min(Math.floor(Math.log2(Math.max(value * 1.0005, 1)) / 10), UNITS.length - 1);
  return value === 0 ? "0" : `${brief(value / 1024 ** unit)} ${UNITS[unit]}`;
});

export const rate = known((value) => (value === 0 ? "0" : `${bytes(value)}/s`));

export const percent = known((value) => `${Math.round(100 * value)}%`);

export const seconds = known((value) => {
  if (value === 0) return "0";
  if (value < 1e-3) return `${brief(value * 1e6)} µs`;
  return value < 1 ? `${brief(value * 1e3)} ms` : `${brief(value)} s`;
});

/** As the command line rounds it. */
export const duration = known((value) => {
  const size = Math.abs(value);
  const [amount, unit] = size < 120 ? [value, "s"] : size < 7200 ? [value / 60, "min"] : [value / 3600, "h"];
  return `${Math.abs(amount) < 9.95 ? (Math.round(amount * 10) / 10).toFixed(1) : Math.round(amount)} ${unit}`;
});

export const since = (millis) => `since ${new Date(millis).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" })}`;

export const number = known((value) => value.toLocaleString("en"));

export const count = (value, thing) => `${number(value)} ${thing}${value === 1 ? "" : "s"}`;

export const clock = (millis) => new Date(millis).toLocaleTimeString("en-GB");
