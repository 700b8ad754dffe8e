import { chartCard } from "./chart.js";
import * as format from "./format.js";

const SHORTEST_SPAN = 60_000;
const TIME_STEPS = [15, 30, 60, 120, 300, 600, 1200].map((seconds) => seconds * 1000);

function ticksTo(max, step) {
  return Array.from({ length: Math.max(1, Math.ceil(max / step)) + 1 }, (_, i) => i * step);
}

const binaryTicks = (max) => ticksTo(max, 2 ** Math.ceil(Math.log2((max || 2 ** 22) / 4)));

function decimalTicks(max) {
  const power = 10 ** Math.floor(Math.log10((max || 1e-3) / 4));
  return ticksTo(max, power * [1, 2, 5, 10].find((times) => 4 * times * power >= max));
}

/** Lines are [series, label, tone, style]. The axis starts where the first of them does. */
export function overTime(title, history, formatY, lines) {
  const isKnown = (_, i) => lines.some(([name]) => history.series[name][i] != null);
  const start = Math.max(0, history.times.findIndex(isKnown));
  const xs = history.times.slice(start);
  const from = Math.min(xs[0], xs.at(-1) - SHORTEST_SPAN);
  return chartCard(title, {
    xs,
    from,
    lines: lines.map(([name, label, tone, style]) => ({
      label,
      tone,
      values: history.series[name].slice(start),
      ...style,
    })),
    formatX: format.clock,
    formatY,
    yTicks: formatY === format.seconds ? decimalTicks : binaryTicks,
    xTicks(room) {
      const step = TIME_STEPS.find((each) => (xs.at(-1) - from) / each <= room) ?? TIME_STEPS.at(-1);
      const first = Math.ceil(from / step) * step;
      return ticksTo(xs.at(-1) - first, step)
        .map((tick) => first + tick)
        .filter((tick) => tick <= xs.at(-1));
    },
    empty: "Nothing yet: this is measured while the page is open.",
  });
}

export function readsOverTime(history) {
  return overTime("Reads", history, format.rate, [
    ["local", "Local hits", "green", { area: true }],
    ["remote", "Remote hits", "blue", { area: true }],
    ["volume", "Misses", "amber", { area: true }],
  ]);
}

/** Sizes are on a logarithmic axis. */
export function missRatioCurve({ curve, claim }) {
  const xs = curve.map((size) => Math.log2(size.bytes));
  const granted = curve.findIndex((size) => size.bytes === claim.grantedBytes);
  const misses = (ratio) => curve.map((size) => 1 - size[ratio]);
  return chartCard("Miss ratio by claim size", {
    xs,
    height: 210,
    lines: [
      { label: "All reads", tone: "amber", values: misses("hitRatio"), area: true },
      { label: "Reads that reach agents", tone: "grey", values: misses("agentHitRatio"), dashed: true },
    ],
    mark: granted < 0 ? null : { index: granted, label: "granted" },
    formatX: (x) => format.bytes(Math.round(2 ** x)),
    formatY: format.percent,
    yTicks: () => ticksTo(1, 0.25),
    xTicks(room) {
      const powers = xs.filter(Number.isInteger);
      return powers.filter((_, i) => i % Math.ceil(powers.length / room) === 0);
    },
    empty: "The curve appears once agents have seen enough reads.",
  });
}
