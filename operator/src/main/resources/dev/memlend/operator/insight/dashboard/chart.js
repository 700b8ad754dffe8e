import { html, svg, update } from "./dom.js";

const HEIGHT = 170;
const MARGIN = { top: 14, right: 12, bottom: 22, left: 72 };

/**
 * Lines over a shared x axis. The pointer, a finger or the arrow keys pick a point, and the legend reads it.
 *
 * plot: { xs, lines: [{ label, tone, values, area, dashed }], formatX, formatY, yTicks(max),
 *         xTicks(room), from, height, mark: { index, label }, empty }
 */
class LineChart extends HTMLElement {
  #plot;
  #cursor = null;
  #resizes = new ResizeObserver(() => this.#draw());

  constructor() {
    super();
    this.addEventListener("pointermove", (event) => this.#pointAt(event.clientX));
    this.addEventListener("pointerdown", (event) => this.#pointAt(event.clientX));
    // A finger leaves as it lifts, and the values are read after that.
    this.addEventListener("pointerleave", (event) => event.pointerType === "touch" || this.#pick(null));
    this.addEventListener("blur", () => this.#pick(null));
    this.addEventListener("keydown", (event) => this.#step(event));
  }

  connectedCallback() {
    this.#resizes.observe(this);
    this.#draw();
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
  }

  get plot() {
    return this.#plot;
  }

  set plot(plot) {
    this.#plot = plot;
    this.#draw();
  }

  #x(value) {
    const { xs, from = xs[0] } = this.#plot;
    const room = this.clientWidth - MARGIN.left - MARGIN.right;
    return MARGIN.left + (room * (value - from)) / (xs.at(-1) - from || 1);
  }

  #nearest(distance) {
    const distances = this.#plot.xs.map((value) => Math.abs(distance(value)));
    return distances.indexOf(Math.min(...distances));
  }

  #shown() {
    if (this.#cursor != null) return this.#nearest((value) => value - this.#cursor);
    return this.#plot.mark?.index ?? this.#plot.xs.length - 1;
  }

  #pointAt(clientX) {
    const x = clientX - this.getBoundingClientRect().left;
    this.#pick(this.#plot.xs[this.#nearest((value) => this.#x(value) - x)]);
  }

  #step(event) {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step || event.altKey) return;
    event.preventDefault();
    this.#pick(this.#plot.xs[this.#shown() + step] ?? this.#cursor);
  }

  #pick(value) {
    this.#cursor = value;
    this.#draw();
  }

  #draw() {
    if (!this.isConnected) return;
    const { xs, lines, formatX, formatY } = this.#plot;
    const shown = this.#shown();
    const keys = lines.map(({ label, tone, values }) =>
      html("span", { class: `key ${tone}` }, `${label} `, html("b", {}, formatY(values[shown]))),
    );
    const picked = shown >= 0 && (this.#cursor != null || this.#plot.mark);
    const at = html("span", { class: "at" }, picked && `at ${formatX(xs[shown])}`);
    const live = this.matches(":focus") ? "polite" : null;
    update(this, [html("div", { class: "legend", "aria-live": live }, keys, at), this.#picture(shown)]);
  }

  #picture(shown) {
    const { xs, lines, formatX, formatY, mark, height = HEIGHT } = this.#plot;
    const frame = (...parts) => svg("svg", { height, "aria-hidden": true }, ...parts);
    const known = lines.flatMap((line) => line.values).filter((value) => value != null);
    if (known.length === 0) {
      return frame(svg("text", { x: "50%", y: "50%", "text-anchor": "middle" }, this.#plot.empty));
    }
    const yTicks = this.#plot.yTicks(Math.max(...known));
    const floor = height - MARGIN.bottom;
    const right = this.clientWidth - MARGIN.right;
    const x = (value) => this.#x(value);
    const y = (value) => floor - ((floor - MARGIN.top) * value) / yTicks.at(-1);
    const upright = (kind, at) => svg("line", { class: kind, x1: at, x2: at, y1: MARGIN.top, y2: floor });
    const label = (at, top, text) =>
      svg("text", { x: at, y: top, "text-anchor": at > right - 24 ? "end" : "middle" }, text);
    return frame(
      yTicks.flatMap((tick) => [
        svg("line", { class: "grid", x1: MARGIN.left, x2: right, y1: y(tick), y2: y(tick) }),
        svg("text", { x: MARGIN.left - 8, y: y(tick) + 4, "text-anchor": "end" }, formatY(tick)),
      ]),
      this.#plot
        .xTicks(Math.max(1, Math.floor((right - MARGIN.left) / 90)))
        .map((tick) => label(x(tick), height - 4, formatX(tick))),
      mark && [upright("mark", x(xs[mark.index])), label(x(xs[mark.index]), 9, mark.label)],
      // Dashed lines last, so that they show where they run along another.
      [...lines.filter((line) => !line.dashed), ...lines.filter((line) => line.dashed)].map((line) => {
        const points = line.values.map((value, i) => (value == null ? null : [x(xs[i]), y(value)]));
        return trace(line, points, points[shown], floor);
      }),
      this.#cursor != null && upright("cursor", x(xs[shown])),
    );
  }
}

/** A line is broken where nothing was measured. */
function trace({ tone, area, dashed }, points, dot, floor) {
  const runs = [];
  points.forEach((point, i) => {
    if (point && !points[i - 1]) runs.push([]);
    if (point) runs.at(-1).push(point);
  });
  const open = (run) => `M${run[0]}L${run.join("L")}`;
  const closed = (run) => `${open(run)}V${floor}H${run[0][0]}Z`;
  return svg(
    "g",
    { class: tone },
    area && svg("path", { class: "area", d: runs.map(closed).join("") }),
    svg("path", { class: dashed ? "line dashed" : "line", d: runs.map(open).join("") }),
    dot && svg("circle", { cx: dot[0], cy: dot[1], r: 3 }),
  );
}

customElements.define("line-chart", LineChart);

export function chartCard(title, plot, ...more) {
  const label = `${title}. The left and right arrow keys read its values.`;
  const chart = html("line-chart", { tabindex: 0, role: "group", "aria-label": label });
  chart.plot = plot;
  return html("section", { class: "card" }, html("h2", {}, title), chart, ...more);
}
