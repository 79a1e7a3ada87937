// Building the page. Text is only ever set as text, never as markup.

/** Appends a new element, in its parent's namespace: HTML or SVG. */
export function append(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

/** Leaves unchanged text alone, so that a screen reader does not repeat it. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** If `change()` removes, hides or disables the control in focus, its namesake or a `fallback` gets it. */
export function keepingFocus(root, fallbacks, change) {
  const focused = document.activeElement;
  change();
  const isUsable = (element) => element?.offsetParent && !element.disabled;
  if (focused === document.body || isUsable(focused) || (focused.isConnected && !root.contains(focused))) return;
  const selectors = focused.name ? [`[name="${focused.name}"]`, ...fallbacks] : fallbacks;
  selectors.map((selector) => root.querySelector(selector)).find(isUsable)?.focus({ preventScroll: true });
}

export function saveFile(name, type, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
