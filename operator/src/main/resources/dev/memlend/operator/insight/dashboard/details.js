import { html } from "./dom.js";
import * as format from "./format.js";
import { allBytes, causeBadge, grantsCard, link, pair, stateBadge, tiles } from "./parts.js";
import { missRatioCurve, overTime, readsOverTime } from "./plots.js";
import { savingsTiles, workloadsCard } from "./savings.js";

const title = (name, badge) => html("div", { class: "title" }, html("h1", {}, name), badge);

export function claimPage({ explanation, history }) {
  const { claim, holders, period } = explanation;
  const { total, warmth } = claim;
  const ifNone = total ? "no reads yet" : "not measured";
  const part = (bytes) => (allBytes(total) ? `${format.percent(bytes / allBytes(total))} since pods started` : ifNone);
  return [
    title(`${claim.namespace}/${claim.name}`, causeBadge(claim.cause)),
    tiles(
      ...savingsTiles(claim.savings),
      ["Hit ratio", format.percent(claim.hitRatio), period],
      ["Granted", format.bytes(claim.grantedBytes), `of ${format.bytes(claim.askedBytes)} asked`],
      ["Used", format.bytes(claim.usedBytes), `on ${format.count(claim.donors, "node")}`],
      ["Local hits", format.bytes(total?.localBytes), part(total?.localBytes)],
      ["Remote hits", format.bytes(total?.remoteBytes), part(total?.remoteBytes)],
      ["Misses", format.bytes(total?.volumeBytes), part(total?.volumeBytes)],
      ...(warmth
        ? [["Still warm", format.percent(warmth.cachedBytes / warmth.totalBytes), `at most, of ${format.bytes(warmth.totalBytes)} warmed`]]
        : []),
    ),
    pair(reasons(explanation), missRatioCurve(explanation)),
    workloadsCard(explanation.workloads),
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

function reasons({ summary, assessment, findings, notes }) {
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
    html("div", { class: "assessment" }, assessment.map((sentence) => html("p", {}, sentence))),
    html("ul", { class: "findings" }, findings.map(finding)),
    notes.map((note) => html("p", { class: "note" }, note)),
  );
}

export function nodePage({ node, claims, history }) {
  return [
    title(node.name, stateBadge(node)),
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
