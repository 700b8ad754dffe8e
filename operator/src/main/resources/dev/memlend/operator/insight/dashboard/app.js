import { claimPage, nodePage } from "./details.js";
import { html, update } from "./dom.js";
import * as format from "./format.js";
import { overview } from "./overview.js";
import { empty } from "./parts.js";
import { currentRoute, refine } from "./route.js";
import { offerThemes } from "./theme.js";

const REFRESH_MILLIS = 2000;
const PATIENCE_MILLIS = 15_000;
const TYPING_MILLIS = 80;

const main = document.querySelector("main");
const [state, problem, pause, theme] = ["state", "problem", "pause", "theme"].map((id) => document.getElementById(id));

let timer;
let loading;
let cluster;
let shownAt;
let paused = false;

class Refused extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

async function get(view, query, signal) {
  const response = await fetch(`api/${view}?${new URLSearchParams(query)}`, {
    signal: AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MILLIS)]),
  });
  if (!response.ok) throw new Refused(response.status, (await response.text()).trim());
  return response.json();
}

/** A search keeps the totals that it has, since new ones wait for agents. */
async function pageFor(route, listOnly, signal) {
  const { kind, name, search, sort, offset } = route;
  try {
    if (name && kind === "claims") return claimPage(await get("claim", { name }, signal));
    if (name) return nodePage(await get("node", { name }, signal));
    if (!listOnly || !cluster) cluster = await get("overview", {}, signal);
    return overview(cluster, await get(kind, { search, sort, offset }, signal), route);
  } catch (error) {
    if (!(error instanceof Refused) || error.status >= 500) throw error;
    const back = html("a", { href: `#/${kind}` }, `See all ${kind}`);
    return [html("section", { class: "card" }, empty(error.message, back))];
  }
}

async function refresh({ listOnly = false } = {}) {
  clearTimeout(timer);
  loading?.abort();
  const { signal } = (loading = new AbortController());
  const route = currentRoute();
  try {
    const page = await pageFor(route, listOnly, signal);
    if (signal.aborted) return;
    show(page, route);
    report(null);
  } catch (error) {
    if (signal.aborted) return;
    report(error);
  }
  // A hidden tab asks nothing, and so neither does the operator.
  if (!paused && !document.hidden) timer = setTimeout(refresh, REFRESH_MILLIS);
}

function show(page, route) {
  const focused = main.contains(document.activeElement) && document.activeElement.getAttribute("href");
  update(main, page);
  // Rows move when they are sorted by a live figure.
  if (focused) main.querySelector(`a[href="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
  const search = main.querySelector("input");
  if (search && search.value !== route.search) search.value = route.search;
  shownAt = Date.now();
}

function report(error) {
  const cause =
    error instanceof Refused
      ? `Memlend answered: ${error.message}.`
      : "Cannot reach Memlend. If kubectl port-forward or the demo has ended, start it again.";
  const stale = shownAt ? ` These figures are from ${format.clock(shownAt)}.` : "";
  update(problem, error ? [new Text(cause + stale)] : []);
  problem.hidden = !error;
  const [text, tone] = error ? ["Offline", "bad"] : paused ? ["Paused", "grey"] : ["Live", "green"];
  update(state, [new Text(text)]);
  state.className = tone;
}

function navigate() {
  const { kind, name } = currentRoute();
  document.title = `${name || (kind === "claims" ? "Claims" : "Nodes")} · Memlend`;
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = tab.hash === `#/${kind}` ? "page" : null;
  }
  if (main.contains(document.activeElement)) main.focus({ preventScroll: true });
  scrollTo(0, 0);
  refresh();
}

function changeList(changes, delay = 0) {
  refine(changes);
  clearTimeout(timer);
  loading?.abort();
  timer = setTimeout(() => refresh({ listOnly: true }), delay);
}

main.addEventListener("input", (event) => changeList({ search: event.target.value }, TYPING_MILLIS));

main.addEventListener("click", (event) => {
  const { sort, offset } = event.target.dataset;
  if (offset) changeList({ offset });
  if (sort) {
    const [first, second] = sort === "name" ? [sort, `-${sort}`] : [`-${sort}`, sort];
    changeList({ sort: currentRoute().sort === first ? second : first });
  }
});

document.addEventListener("keydown", (event) => {
  const search = main.querySelector("input");
  if (!search || event.ctrlKey || event.metaKey) return;
  if (event.key === "/" && event.target !== search) {
    event.preventDefault();
    search.focus();
  } else if (event.key === "Escape" && search.value) {
    search.value = "";
    changeList({ search: "" });
  }
});

pause.addEventListener("click", () => {
  paused = !paused;
  pause.textContent = paused ? "Resume" : "Pause";
  refresh();
});

document.addEventListener("visibilitychange", () => !document.hidden && !paused && refresh());
addEventListener("hashchange", navigate);
offerThemes(theme);
navigate();
