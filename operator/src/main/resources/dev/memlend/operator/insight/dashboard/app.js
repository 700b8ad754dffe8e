import { get, Refused } from "./api.js";
import { claimPage, nodePage } from "./details.js";
import { html, update } from "./dom.js";
import * as format from "./format.js";
import { overview, sortOf } from "./overview.js";
import { empty } from "./parts.js";
import { currentRoute, refine } from "./route.js";
import { forgetScrolling, restoreScrolling } from "./scroll.js";
import { offerThemes } from "./theme.js";

const REFRESH_MILLIS = 2000;
const LATE_MILLIS = 2000;
const TYPING_MILLIS = 80;

const main = document.querySelector("main");
const [state, problem, pause, theme] = ["state", "problem", "pause", "theme"].map((id) => document.getElementById(id));

let timer;
let loading;
let cluster;
let shownAt;
let paused = false;

/** Returns the page's parts, and the time of its figures. A list is of the same moment as the totals. */
async function pageFor(route, keepsTotals, signal) {
  const { kind, name, search, offset } = route;
  try {
    if (name) {
      const view = await get(kind === "claims" ? "claim" : "node", { name }, signal);
      return [(kind === "claims" ? claimPage : nodePage)(view), view.millis];
    }
    const totals = keepsTotals && cluster ? cluster : await get("overview", {}, signal);
    const sort = sortOf(route);
    const list = await get(kind, { search, sort, offset, at: totals.millis, ...(paused && { keep: 1 }) }, signal);
    if (list.millis !== totals.millis && totals === cluster) return pageFor(route, false, signal);
    cluster = totals;
    return [overview(totals, list, { ...route, sort }), list.millis];
  } catch (error) {
    if (!(error instanceof Refused) || error.status >= 500) throw error;
    return [notice(error.message, html("a", { href: `#/${kind}` }, `See all ${kind}`)), null];
  }
}

const notice = (...text) => [html("section", { class: "card" }, empty(...text))];

async function refresh({ keepsTotals = paused } = {}) {
  stopLoading();
  const { signal } = (loading = new AbortController());
  const route = currentRoute();
  const late = setTimeout(() => signal.aborted || report("Waiting", "Memlend is slow to answer."), LATE_MILLIS);
  try {
    const [page, millis] = await pageFor(route, keepsTotals, signal);
    if (signal.aborted) return;
    show(page, route);
    shownAt = millis;
    report();
  } catch (error) {
    if (signal.aborted) return;
    const unreachable = "Cannot reach Memlend. If kubectl port-forward or the demo has ended, start it again.";
    report("Offline", error instanceof Refused ? `Memlend answered: ${error.message}.` : unreachable);
  } finally {
    clearTimeout(late);
  }
  // A hidden tab asks nothing, and so neither does the operator.
  if (!paused && !document.hidden) timer = setTimeout(refresh, REFRESH_MILLIS);
}

function stopLoading() {
  clearTimeout(timer);
  loading?.abort();
}

function show(page, route) {
  const focused = main.contains(document.activeElement) && document.activeElement.getAttribute("href");
  update(main, page);
  // Rows move when they are sorted by a live figure.
  if (focused) main.querySelector(`a[href="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
  const search = main.querySelector("input");
  if (search && search.value !== route.search) search.value = route.search;
  restoreScrolling();
}

/** With no trouble, it says whether the page is live. */
function report(trouble, cause) {
  const time = shownAt && format.clock(shownAt);
  update(problem, trouble ? [new Text(cause + (time ? ` These figures are from ${time}.` : ""))] : []);
  problem.hidden = !trouble;
  const [text, tone] = trouble ? [trouble, "bad"] : paused ? [time ? `Paused at ${time}` : "Paused", "grey"] : ["Live", "green"];
  update(state, [new Text(text)]);
  state.className = tone;
}

function navigate() {
  const { kind, name } = currentRoute();
  const title = name || (kind === "claims" ? "Claims" : "Nodes");
  document.title = `${title} · Memlend`;
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = tab.hash === `#/${kind}` ? "page" : null;
  }
  if (main.contains(document.activeElement)) main.focus({ preventScroll: true });
  forgetScrolling();
  // The old page must not stand under the new address while the answer is awaited.
  main.replaceChildren(...notice(title, "Not loaded yet."));
  shownAt = null;
  refresh();
}

function changeList(changes, delay = 0) {
  refine(changes);
  stopLoading();
  // New totals would wait for agents.
  timer = setTimeout(() => refresh({ keepsTotals: true }), delay);
}

main.addEventListener("input", (event) => changeList({ search: event.target.value }, TYPING_MILLIS));

main.addEventListener("click", (event) => {
  const { sort, offset } = event.target.dataset;
  if (offset) changeList({ offset });
  if (sort) {
    const [first, second] = sort === "name" ? [sort, `-${sort}`] : [`-${sort}`, sort];
    changeList({ sort: sortOf(currentRoute()) === first ? second : first });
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
