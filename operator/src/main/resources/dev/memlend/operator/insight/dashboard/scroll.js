// Each step of the history keeps its own position. The browser would restore it before the page has its content.

const SETTLE_MILLIS = 100;

let isRestored = false;
let timer;

function save() {
  if (isRestored) history.replaceState({ top: scrollY }, "");
}

/** Call it when the address changes. */
export function forgetScrolling() {
  clearTimeout(timer);
  isRestored = false;
}

/** Call it when a page has its content. Only the first call for an address scrolls. */
export function restoreScrolling() {
  if (!isRestored) scrollTo(0, history.state?.top ?? 0);
  isRestored = true;
}

history.scrollRestoration = "manual";
addEventListener("scroll", () => {
  clearTimeout(timer);
  timer = setTimeout(save, SETTLE_MILLIS);
});
addEventListener("popstate", forgetScrolling);
// A click on a link, or a reload, may come before the timer.
addEventListener("click", save, { capture: true });
addEventListener("beforeunload", save);
