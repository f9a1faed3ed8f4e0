// A click on a figure, or Enter, shows it at full size. Another click, or Escape, closes it.
function letFiguresEnlarge() {
  const dialog = Object.assign(document.createElement("dialog"), { className: "gkp-enlarged" });
  dialog.addEventListener("click", () => dialog.close());
  dialog.addEventListener("keydown", (event) => {
    if (event.key === "Escape") dialog.close(); // Sphinx cancels the key's default.
  });
  document.body.append(dialog);
  for (const image of document.querySelectorAll(".cell_output img")) {
    image.tabIndex = 0;
    image.addEventListener("click", () => {
      // It fills the screen if that makes it larger. A tall figure, or one on a phone, is panned over instead.
      const fitting = 0.96 * Math.min(innerWidth, (innerHeight * image.naturalWidth) / image.naturalHeight);
      const width = Math.max(fitting, Math.min(1.25 * image.clientWidth, 0.96 * innerWidth), 900);
      dialog.replaceChildren(Object.assign(new Image(width), { src: image.src, alt: image.alt }));
      dialog.showModal();
    });
    image.addEventListener("keydown", (event) => {
      if (event.key === "Enter") image.click();
    });
  }
}

// A page is printed in the light theme, with all its folded cells open.
function prepareForPrinting() {
  const root = document.documentElement;
  let restore = () => {};
  addEventListener("beforeprint", () => {
    const theme = root.dataset.theme;
    const folded = [...document.querySelectorAll("article details:not([open])")];
    root.dataset.theme = "light";
    folded.forEach((cell) => (cell.open = true));
    restore = () => {
      root.dataset.theme = theme;
      folded.forEach((cell) => (cell.open = false));
    };
  });
  addEventListener("afterprint", () => restore());
}

// Search results quote a page's source, where formulas are still LaTeX. These become plain text, and code is left out.
const SYMBOLS = {
  alpha: "α", approx: "≈", chi: "χ", Delta: "Δ", eta: "η", ge: "≥", infty: "∞", kappa: "κ", le: "≤", mu: "μ",
  nu: "ν", perp: "⊥", pi: "π", pm: "±", sigma: "σ", sqrt: "√", sum: "Σ", times: "×", xi: "ξ", ln: "ln", log: "log",
};
function plainFormulas(text) {
  const plain = (formula) => formula.replace(/\\([A-Za-z]+|.)/g, (_, name) => SYMBOLS[name] ?? "").replace(/[{}]/g, "");
  return text.replace(/\\\[.*?\\\]/gs, " ").replace(/\\\((.*?)\\\)/gs, (_, formula) => plain(formula));
}

document.addEventListener("DOMContentLoaded", () => {
  letFiguresEnlarge();
  prepareForPrinting();
  if (typeof Search !== "undefined") {
    const htmlToText = Search.htmlToText;
    Search.htmlToText = (html, ...rest) => {
      const page = new DOMParser().parseFromString(html, "text/html");
      page.querySelectorAll("pre, summary, form, .gkp-downloads").forEach((junk) => junk.remove());
      page.querySelectorAll("td, th").forEach((cell) => cell.append(" "));
      return plainFormulas(htmlToText(page.documentElement.outerHTML, ...rest));
    };
  }
});
