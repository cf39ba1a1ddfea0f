// The report as a download. That of a long run takes minutes to build, and may be refused.

import { download } from "../api.js";
import { h } from "../dom.js";
import { sentence } from "../format.js";
import { change, state } from "../state.js";
import { button, toast } from "../widgets.js";
import { openModal } from "./modal.js";

export function reportButton() {
  return button(state.reporting ? "Building…" : "Report", save, {
    "data-key": "Report",
    "aria-disabled": state.reporting && "true",
    title: "Download the run so far as one file, to print or to send",
  });
}

async function save() {
  if (state.reporting) return;
  change({ reporting: true });
  try {
    toast(`Downloaded ${await download("report")}.`);
  } catch (error) {
    openModal("No report", [h("p.error", { role: "alert" }, sentence(error.message))]);
  } finally {
    change({ reporting: false });
  }
}
