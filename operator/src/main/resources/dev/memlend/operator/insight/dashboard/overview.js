import { html } from "./dom.js";
import * as format from "./format.js";
import { allBytes, bar, causeBadge, empty, link, pair, share, spared, stateBadge, table, tiles } from "./parts.js";
import { SAVINGS_COLUMNS, savingsTiles } from "./savings.js";
import { overTime, readsOverTime } from "./plots.js";

const PAGE_ROWS = 50;

const size = (title, sort, hint) => ({ title, sort, hint, cell: (row) => format.bytes(row[`${sort}Bytes`]) });
const reads = (title, sort) => ({ title, sort, cell: (claim) => format.rate(claim.perSecond?.[`${sort}Bytes`]) });
const code = (text) => html("code", {}, text);

const hitRatio = ({ hitRatio: ratio, period }) =>
  ratio == null ? format.UNKNOWN : [...share(ratio), html("span", { class: "period" }, period.brief)];

const LISTS = {
  claims: {
    title: "Claims",
    searches: "Search by name or cause",
    ifNone: () => [
      "No claims yet",
      "Create a CacheClaim, and give a pod template the label ",
      code("memlend.dev/claim: NAME"),
      ".",
    ],
    columns: [
      { title: "Claim", sort: "name", cell: (claim) => link("claims", `${claim.namespace}/${claim.name}`) },
      SAVINGS_COLUMNS[0],
      { title: "Hit ratio", sort: "hitRatio", left: true, cell: hitRatio },
      { title: "Why it misses", left: true, cell: (claim) => causeBadge(claim.cause) },
      size("Asked", "asked"),
      size("Granted", "granted"),
      size("Used", "used"),
      { title: "Nodes", sort: "donors", cell: (claim) => format.number(claim.donors) },
      reads("Local hits", "local"),
      reads("Remote hits", "remote"),
      reads("Misses", "volume"),
      {
        title: "Latency",
        sort: "latency",
        hint: "The mean time of a read that agents serve",
        cell: (claim) => format.seconds(claim.latency.remote),
      },
      ...SAVINGS_COLUMNS.slice(1),
    ],
  },
  nodes: {
    title: "Nodes",
    searches: "Search by name or state",
    ifNone: () => ["No node lends memory", "No agent has started. To see why, run ", code("kubectl memlend doctor"), "."],
    columns: [
      { title: "Node", sort: "name", cell: (node) => link("nodes", node.name) },
      { title: "State", sort: "state", left: true, cell: (node) => stateBadge(node) },
      {
        title: "Memory",
        left: true,
        hint: "Used in grey, then lent in blue, then free",
        cell: (node) => bar(node.capacityBytes, [node.usedBytes, "grey"], [node.lentBytes, "blue"]),
      },
      size("Used", "used", "What the node needs for itself and its pods"),
      size("Lent", "lent"),
      size("Free", "free"),
      size("Lendable", "lendable", "All that it can lend, what is lent included"),
      { title: "Claims", sort: "claims", cell: (node) => format.number(node.claims) },
      { title: "Serving", sort: "served", cell: (node) => format.rate(node.servedBytesPerSecond) },
      size("Reclaimed", "reclaimed", "Pages given back to the node in the last 10 minutes"),
    ],
  },
};

/** The order that the address asks for, if the list has such a column. */
export function sortOf({ kind, sort }) {
  return LISTS[kind].columns.some((column) => column.sort === sort.replace(/^-/, "")) ? sort : "name";
}

/** The cluster's totals, above a page of its claims or nodes. */
export function overview({ totals, history, problems, allProblems }, page, route) {
  return [
    totalTiles(totals),
    mistakes(problems, allProblems),
    pair(
      overTime("Pool", history, format.bytes, [
        ["lendable", "Lendable", "grey", { dashed: true }],
        ["granted", "Granted", "green"],
        ["lent", "Lent", "blue", { area: true }],
      ]),
      readsOverTime(history),
    ),
    list(LISTS[route.kind], page, route, coverage(totals)),
  ];
}

/** Hidden while there is none, so that the parts after it keep their places and their focus. */
function mistakes(problems, all) {
  const item = ({ subject, text, fix }) =>
    html("li", {}, html("p", {}, html("b", {}, subject), `: ${text}.`), html("p", { class: "soft" }, fix));
  return html(
    "section",
    { class: "card mistakes", hidden: all === 0 ? "" : null },
    html("h2", {}, `${format.count(all, "mistake")} to mend`),
    html("ul", { class: "findings" }, problems.map(item)),
    all > problems.length && html("p", { class: "note" }, "kubectl memlend doctor -A lists the rest."),
  );
}

function totalTiles(totals) {
  const read = allBytes(totals.inPeriod);
  const troubles = [
    totals.nodesReclaiming > 0 && `${format.number(totals.nodesReclaiming)} reclaiming`,
    totals.nodesDown > 0 && `${format.number(totals.nodesDown)} down`,
  ].filter(Boolean);
  return tiles(
    ...savingsTiles(totals.savings),
    [
      "Hit ratio",
      format.percent(read ? spared(totals.inPeriod) / read : null),
      read ? `of ${format.bytes(read)} read, ${totals.period.brief}` : "no running pod has read",
    ],
    ["Lent", format.bytes(totals.lentBytes), `of ${format.bytes(totals.lendableBytes)} lendable`],
    ["Granted", format.bytes(totals.grantedBytes), `of ${format.bytes(totals.askedBytes)} asked`],
    ["Claims", format.number(totals.claims), `${format.number(totals.claimsMissing)} with misses`],
    ["Nodes", format.number(totals.nodes), troubles.join(", ") || "none under pressure"],
  );
}

function list({ title, searches, columns, ifNone }, page, route, note) {
  const search = html("input", {
    type: "search",
    placeholder: `${searches} (press /)`,
    "aria-label": searches,
    maxlength: 200,
    autocomplete: "off",
  });
  let body = html("div", { class: "scroll" }, table(columns, page.rows, route.sort));
  if (page.all === 0) body = empty(...ifNone());
  else if (page.matching === 0) body = empty(`Nothing matches “${route.search}”`, "Escape clears the search.");
  const toolbar = html("div", { class: "toolbar" }, html("h2", {}, title), note, search);
  return html("section", { class: "card" }, toolbar, body, page.matching > PAGE_ROWS && pager(page));
}

function pager({ offset, rows, matching }) {
  const end = offset + rows.length;
  const button = (text, to, possible) =>
    html("button", { type: "button", "data-offset": possible ? to : null, "aria-disabled": !possible }, text);
  return html(
    "div",
    { class: "pager" },
    html("span", { class: "soft" }, `${format.number(offset + 1)}–${format.number(end)} of ${format.number(matching)}`),
    button("Previous", Math.max(0, offset - PAGE_ROWS), offset > 0),
    button("Next", end, end < matching),
  );
}

function coverage({ nodes, nodesHeard, pods, podsHeard }) {
  const heard = `${format.number(nodesHeard)} of ${format.count(nodes, "node")} and ${format.number(podsHeard)} of ${format.count(pods, "pod")}`;
  return html("p", { class: "note" }, `Figures from ${heard}`);
}
