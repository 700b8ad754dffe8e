import { html, svg } from "./dom.js";
import * as format from "./format.js";

const CAUSES = {
  Cold: ["Cold", "quiet"],
  TooSmall: ["Too small", "warn"],
  Reclaimed: ["Reclaimed", "warn"],
  FilesChanging: ["Files changing", "warn"],
  Written: ["Just written", "warn"],
  Unversioned: ["No revision", "bad"],
  NotInjected: ["Pod not injected", "bad"],
  AgentsUnreachable: ["Agents unreachable", "bad"],
  Bypassed: ["Slow agent", "warn"],
  NoMemory: ["No memory granted", "bad"],
};

const STATES = { Lending: "good", Reclaiming: "warn", Paused: "quiet", Down: "bad" };

const badge = (text, tone) => html("span", { class: `badge ${tone}` }, text);

export const causeBadge = (cause) => cause && badge(...CAUSES[cause]);

export const stateBadge = ({ state, downSinceMillis }) =>
  badge(downSinceMillis ? `${state} ${format.since(downSinceMillis)}` : state, STATES[state]);

export function link(kind, name) {
  const path = encodeURIComponent(name).replaceAll("%2F", "/");
  return html("a", { href: `#/${kind}/${path}`, title: name }, name);
}

export const spared = (traffic) => traffic && traffic.localBytes + traffic.remoteBytes;

export const allBytes = (traffic) => traffic && spared(traffic) + traffic.volumeBytes;

/** Each is [label, figure, remark]. */
export function tiles(...all) {
  const tile = ([label, figure, remark]) =>
    html("div", { class: "card" }, html("dt", {}, label), html("dd", { class: "figure" }, figure), html("dd", {}, remark));
  return html("dl", { class: "tiles" }, all.map(tile));
}

export const pair = (...cards) => html("div", { class: "pair" }, cards);

/** Parts are [amount, tone]. It only repeats figures that stand beside it. */
export function bar(whole, ...parts) {
  let x = 0;
  const rects = parts.map(([amount, tone]) => {
    const width = whole ? (100 * amount) / whole : 0;
    x += width;
    return svg("rect", { class: tone, x: `${x - width}%`, width: `${width}%`, height: "100%" });
  });
  return svg("svg", { class: "bar", "aria-hidden": true }, rects);
}

export function empty(headline, ...help) {
  return html("div", { class: "empty" }, html("strong", {}, headline), html("p", {}, ...help));
}

/** Columns are { title, cell(row), sort, left, hint }; the first names the row. */
export function table(columns, rows, sortedBy) {
  const side = (column, index) => (column.left || index === 0 ? "left" : null);
  const head = (column, index) => {
    const order = { [column.sort]: "ascending", [`-${column.sort}`]: "descending" }[sortedBy];
    return html(
      "th",
      { scope: "col", class: side(column, index), title: column.hint, "aria-sort": column.sort && order },
      column.sort ? html("button", { type: "button", "data-sort": column.sort }, column.title) : column.title,
    );
  };
  const cells = (row) =>
    columns.map((column, index) =>
      html(index ? "td" : "th", { class: side(column, index), scope: index ? null : "row" }, column.cell(row)),
    );
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, columns.map(head))),
    html("tbody", {}, rows.map((row) => html("tr", {}, cells(row)))),
  );
}

/** The nodes of a claim, or the claims of a node. */
export function grantsCard(title, heading, linkOf, grants, ifNone) {
  const columns = [
    { title: heading, cell: linkOf },
    { title: "Granted", cell: (grant) => format.bytes(grant.grantedBytes) },
    { title: "Used", cell: (grant) => format.bytes(grant.usedBytes) },
    { title: "Full", cell: (grant) => share(grant.usedBytes / grant.grantedBytes) },
  ];
  const body = grants.length ? html("div", { class: "scroll short" }, table(columns, grants)) : empty(...ifNone);
  return html("section", { class: "card" }, html("h2", {}, title), body);
}

export function share(ratio) {
  return ratio == null ? format.UNKNOWN : [bar(1, [ratio, "blue"]), html("span", {}, format.percent(ratio))];
}
