// Switches between the light and the dark theme. The system's choice holds until the user makes one.

const system = matchMedia("(prefers-color-scheme: dark)");
let chosen = null;

function show() {
  document.documentElement.dataset.theme = chosen ?? (system.matches ? "dark" : "light");
  dispatchEvent(new Event("themechange"));
}

function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    // Some browsers give a local file no storage; the choice then lasts as long as the page.
  }
}

export function startTheme(button) {
  withStorage((storage) => (chosen = storage.getItem("retakt-theme")));
  system.addEventListener("change", show);
  button.addEventListener("click", () => {
    chosen = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    withStorage((storage) => storage.setItem("retakt-theme", chosen));
    show();
  });
  show();
}
