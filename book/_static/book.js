// What the theme has no option for: names for folds, printing them, and quotes in search results.

function shownText(node) {
  return node.textContent.replace(/#$/, "").trim(); // a heading ends in the link to itself
}

// The theme calls every cell's fold "Toggle hidden content", and gives the sidebar's no name.
function nameFolds() {
  for (const toggle of document.querySelectorAll(".bd-sidebar-primary summary")) {
    toggle.setAttribute("aria-label", `Pages under ${shownText(toggle.closest("li").querySelector("a"))}`);
  }
  const seen = new Map();
  for (const toggle of document.querySelectorAll(":is(.hide, .sd-dropdown, .vr-verdicts details) > summary")) {
    const kind = shownText(toggle.querySelector(".collapsed") ?? toggle).replace(/^Show the /, "");
    const cell = toggle.closest("td");
    const place = cell
      ? `${cell.dataset.column}. ${shownText(cell.parentElement.firstElementChild)}`
      : shownText(toggle.closest("section").querySelector("h1, h2, h3"));
    const name = `${kind}: ${place}`;
    seen.set(name, (seen.get(name) ?? 0) + 1);
    toggle.setAttribute("aria-label", seen.get(name) > 1 ? `${name} (${seen.get(name)})` : name);
    toggle.dataset.heading = kind; // stands in for the control on paper
  }
}

// Paper has nothing to click. Only the code behind a figure or a sentence stays folded.
function unfoldForPrinting() {
  const folds = document.querySelectorAll("article details:not([open], .tag_hide-input > *)");
  folds.forEach((fold) => (fold.open = true));
  addEventListener("afterprint", () => folds.forEach((fold) => (fold.open = false)), { once: true });
}

// The search page quotes each result from its HTML, where folded code comes before most prose.
function quoteProse() {
  if (typeof Search === "undefined") return;
  const toText = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    const unread = `.cell details .cell_input, .cell summary, figcaption small,
      .bd-header-article, .onlyprint`;
    page.querySelectorAll(unread).forEach((node) => node.remove());
    return toText(page.documentElement.outerHTML, anchor);
  };
}

addEventListener("DOMContentLoaded", nameFolds);
addEventListener("DOMContentLoaded", quoteProse);
addEventListener("beforeprint", unfoldForPrinting);
