const root = document.documentElement;
const system = matchMedia("(prefers-color-scheme: dark)");

/** The theme is the system's until the button is pressed. */
export function offerThemes(button) {
  const isDark = () => (root.dataset.theme ? root.dataset.theme === "dark" : system.matches);
  const label = () => (button.textContent = isDark() ? "Light" : "Dark");
  remembered((storage) => (root.dataset.theme = storage.getItem("theme") ?? ""));
  label();
  system.addEventListener("change", label);
  button.addEventListener("click", () => {
    root.dataset.theme = isDark() ? "light" : "dark";
    remembered((storage) => storage.setItem("theme", root.dataset.theme));
    label();
  });
}

function remembered(use) {
  try {
    use(localStorage);
  } catch {
    // The browser forbids storage, so the choice lasts until the page is left.
  }
}
