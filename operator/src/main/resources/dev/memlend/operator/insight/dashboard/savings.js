import { html } from "./dom.js";
import * as format from "./format.js";
import { table } from "./parts.js";

const timeSaved = (savings) => html("span", { class: savings?.seconds < 0 ? "loss" : null }, format.duration(savings?.seconds));

/** For a table, of rows that have savings. */
export const SAVINGS_COLUMNS = [
  {
    title: "Time saved (est.)",
    sort: "saved",
    hint: "An estimate of the waiting that file calls were spared, in running and ended pods. Negative if they waited longer.",
    cell: (row) => timeSaved(row.savings),
  },
  { title: "Calls spared", sort: "calls", cell: (row) => format.number(row.savings?.calls) },
  { title: "Bytes spared", sort: "spared", cell: (row) => format.bytes(row.savings?.bytes) },
];

/** For a row of tiles. */
export const savingsTiles = (savings) => [
  ["Time saved", timeSaved(savings), savings?.seconds < 0 ? "estimate: slower than no cache" : "estimate, ended pods included"],
  ["Spared the volumes", format.bytes(savings?.bytes), savings ? `and ${format.count(savings.calls, "call")}` : "no pod has read yet"],
];

export function workloadsCard(workloads) {
  const columns = [
    { title: "Workload", cell: (row) => html("span", { title: row.name }, row.name) },
    ...SAVINGS_COLUMNS.map((column) => ({ ...column, sort: null })),
    { title: "Running pods", cell: (row) => format.number(row.runningPods) },
    { title: "Ended pods", cell: (row) => format.number(row.endedPods) },
  ];
  return html(
    "section",
    { class: "card workloads", hidden: workloads.length ? null : "" },
    html("h2", {}, "What it saved each workload"),
    html("div", { class: "scroll short" }, table(columns, workloads)),
  );
}
