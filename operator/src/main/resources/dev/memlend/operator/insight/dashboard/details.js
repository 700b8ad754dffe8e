import { html } from "./dom.js";
import * as format from "./format.js";
import { allBytes, causeBadge, grantsCard, link, pair, spared, stateBadge, tiles } from "./parts.js";
import { missRatioCurve, overTime, readsOverTime } from "./plots.js";

const title = (name, badge) => html("div", { class: "title" }, html("h1", {}, name), badge);

export function claimPage({ explanation, history }) {
  const { claim, holders, period } = explanation;
  const { total } = claim;
  const ifNone = total ? "no reads yet" : "not measured";
  const part = (bytes) => (allBytes(total) ? `${format.percent(bytes / allBytes(total))} of all reads` : ifNone);
  return [
    title(`${claim.namespace}/${claim.name}`, causeBadge(claim.cause)),
    tiles(
      ["Granted", format.bytes(claim.grantedBytes), `of ${format.bytes(claim.askedBytes)} asked`],
      ["Used", format.bytes(claim.usedBytes), `on ${format.count(claim.donors, "node")}`],
      ["Hit ratio", format.percent(claim.hitRatio), period],
      ["Local hits", format.bytes(total?.localBytes), part(total?.localBytes)],
      ["Remote hits", format.bytes(total?.remoteBytes), part(total?.remoteBytes)],
      ["Misses", format.bytes(total?.volumeBytes), part(total?.volumeBytes)],
      ["Spared the volume", format.bytes(spared(total)), `by ${format.count(claim.podsMeasured, "running pod")}`],
    ),
    pair(reasons(explanation), missRatioCurve(explanation)),
    pair(
      readsOverTime(history),
      overTime("Mean latency of a read", history, format.seconds, [
        ["localLatency", "Local", "green"],
        ["remoteLatency", "Remote", "blue"],
        ["volumeLatency", "Volume", "amber"],
      ]),
    ),
    pair(
      overTime("Memory", history, format.bytes, [
        ["granted", "Granted", "green"],
        ["used", "Used", "blue", { area: true }],
      ]),
      grantsCard(`Held on ${format.count(holders.length, "node")}`, "Node", (holder) => link("nodes", holder.node), holders, [
        "No node holds this claim",
        "Its pods read from their volumes.",
      ]),
    ),
  ];
}

function reasons({ summary, findings, notes }) {
  const finding = ({ cause, share, text, advice }) =>
    html(
      "li",
      {},
      html("div", { class: "title" }, causeBadge(cause), share != null && html("b", {}, `${format.percent(share)} of reads`)),
      html("p", {}, text),
      html("p", { class: "soft" }, advice),
    );
  return html(
    "section",
    { class: "card" },
    html("h2", {}, "Why reads miss"),
    html("p", { class: "summary" }, summary),
    html("ul", { class: "findings" }, findings.map(finding)),
    notes.map((note) => html("p", { class: "note" }, note)),
  );
}

export function nodePage({ node, claims, history }) {
  return [
    title(node.name, stateBadge(node.state)),
    tiles(
      ["Used", format.bytes(node.usedBytes), node.capacityBytes ? `of ${format.bytes(node.capacityBytes)} in all` : "no word from its agent"],
      ["Lent", format.bytes(node.lentBytes), `of ${format.bytes(node.lendableBytes)} lendable`],
      ["Free", format.bytes(node.freeBytes), "neither used nor lent"],
      ["Granted", format.bytes(node.grantedBytes), `to ${format.count(node.claims, "claim")}`],
      ["Reclaimed", format.bytes(node.reclaimedBytes), "in the last 10 minutes"],
    ),
    pair(
      overTime("Memory", history, format.bytes, [
        ["used", "Used", "amber"],
        ["lendable", "Lendable", "grey", { dashed: true }],
        ["lent", "Lent", "blue", { area: true }],
      ]),
      overTime("Serving", history, format.rate, [["served", "Pages sent to pods", "blue", { area: true }]]),
    ),
    pair(
      overTime("Reclaims", history, format.bytes, [["reclaimed", "In the 10 minutes before", "amber", { area: true }]]),
      grantsCard("Claims held here", "Claim", (tenant) => link("claims", tenant.claim), claims, [
        "No claim has memory here",
        "The operator grants it as claims need it.",
      ]),
    ),
  ];
}
