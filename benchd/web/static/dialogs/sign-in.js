// Trading a token for a session. The page keeps no token.

import { get, post } from "../api.js";
import { h, patch } from "../dom.js";
import { sentence } from "../format.js";
import { change } from "../state.js";
import { toast } from "../widgets.js";
import { openModal } from "./modal.js";

async function exchange(token) {
  await post("session", { token: token.trim() });
  change({ session: await get("session") });
}

export async function signInFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token === null) return;
  history.replaceState(null, "", location.pathname + location.search);
  try {
    await exchange(token);
    document.querySelector("form.sign-in")?.closest("dialog").close();
  } catch (error) {
    toast(
      error.status === 401 ? "The token in this link is no longer valid." : sentence(error.message),
    );
  }
}

/** Resolves when the dialog closes. `needed` means that nothing can be shown without a token. */
export function signIn({ needed = false } = {}) {
  const token = h("input", {
    type: "password",
    required: true,
    autofocus: true,
    autocomplete: "current-password",
  });
  const error = h("p.error", { role: "alert" });
  const form = h(
    "form.sign-in",
    h("label.field", h("span", "Token"), token),
    error,
    h("div.buttons", h("button.primary", { type: "submit" }, "Sign in")),
  );
  const lead = h(
    "p.lead",
    "Open the link that benchd printed, or paste a token. The one that controls the run is the file ",
    h("code", "token"),
    " in its data folder.",
  );
  const dialog = openModal("Sign in", [lead, form], { closable: !needed });
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await exchange(token.value);
      dialog.close();
    } catch (refusal) {
      patch(
        error,
        refusal.status === 401 ? "That is not a token of this run." : sentence(refusal.message),
      );
    }
  };
  return new Promise((resolve) => dialog.addEventListener("close", resolve));
}

export async function signOut() {
  try {
    await post("logout");
    location.reload();
  } catch (error) {
    toast(`Still signed in: ${error.message}.`);
  }
}
