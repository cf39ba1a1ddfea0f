// A modal dialog. The browser traps the focus in it, and gives it back afterwards.

import { h } from "../dom.js";
import { button } from "../widgets.js";

export function openModal(title, children, { wide = false, closable = true } = {}) {
  const dialog = h(wide ? "dialog.wide" : "dialog", { "aria-label": title });
  const close =
    closable && button("×", () => dialog.close(), { class: "quiet close", "aria-label": "Close" });
  dialog.append(h("div.head", h("h2", title), close), ...children.filter(Boolean));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}
