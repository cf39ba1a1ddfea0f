// The HTML that charts share. Strings become text nodes, never markup.

export function node(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** `name` is the tooltip and the spoken name, for a button whose text is only a sign. */
export function button(text, action, name) {
  const element = node("button", "chart-button", text);
  element.type = "button";
  element.onclick = action;
  if (name) element.title = element.ariaLabel = name;
  return element;
}

/** Fills a legend from [swatch class, text] entries; false entries are left out. */
export function fillKey(key, entries) {
  const item = ([swatch, text]) => node("li", "", node("i", `chart-swatch chart-swatch-${swatch}`), text);
  key.replaceChildren(...entries.filter(Boolean).map(item));
}

/** Stretches an element over the part of a span that lies in the window. */
export function stretch(element, span, window) {
  const share = (t) => Math.min(1, Math.max(0, (t - window.from) / (window.to - window.from)));
  element.style.left = `${100 * share(span.from)}%`;
  element.style.width = `${100 * (share(span.to) - share(span.from))}%`;
  return element;
}
