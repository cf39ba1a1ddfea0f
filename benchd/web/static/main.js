// Connects to the daemon, for ever, and hands each status to the panels.

import { get } from "./api.js";
import * as channels from "./charts/channels.js";
import * as timeline from "./charts/timeline.js";
import { openFailure } from "./dialogs/failure.js";
import { signIn, signInFromLink } from "./dialogs/sign-in.js";
import * as analysis from "./panels/analysis.js";
import * as attention from "./panels/attention.js";
import * as failures from "./panels/failures.js";
import * as health from "./panels/health.js";
import * as log from "./panels/log.js";
import * as margins from "./panels/margins.js";
import * as masthead from "./panels/masthead.js";
import * as outlook from "./panels/outlook.js";
import * as requirements from "./panels/requirements.js";
import * as screen from "./panels/screen.js";
import * as stale from "./panels/stale.js";
import * as time from "./panels/time.js";
import * as units from "./panels/units.js";
import * as warnings from "./panels/warnings.js";
import * as wear from "./panels/wear.js";
import { change, state, subscribe } from "./state.js";
import { follow, visible } from "./stream.js";

const RETRY_MS = 1500;
// Each is mounted on the element with its name as id.
const PANELS = {
  masthead,
  attention,
  warnings,
  outlook,
  requirements,
  margins,
  screen,
  wear,
  units,
  failures,
  analysis,
  time,
  health,
  log,
  timeline,
  channels,
};

const byId = (id) => document.getElementById(id);
let panels;

function draw() {
  stale.draw(byId("stale"));
  if (!state.status) return;
  byId("waiting").hidden = true;
  document.querySelector("main").hidden = false;
  panels ??= Object.entries(PANELS).map(([id, panel]) => panel.mount(byId(id), { openFailure }));
  for (const panel of panels) panel.update(state.status);
}

function receive(status) {
  // Another run now answers at this address: nothing that the page holds is true of it.
  if (state.status && state.status.run !== status.run) location.reload();
  else change({ status, heardAt: Date.now(), lost: false });
}

function pinged({ fresh, age_s }) {
  state.heardAt = Date.now();
  const silentFor = fresh ? null : (age_s ?? 0);
  if (silentFor !== state.silentFor) change({ silentFor });
}

/** Resolves to false when the daemon is lost. A restart may change the plan and the tokens. */
async function connect() {
  try {
    const [session, plan] = await Promise.all([get("session"), get("plan")]);
    Object.assign(state, { session, plan });
  } catch (error) {
    if (error.status !== 401) return false;
    if (state.status) change({ lost: true });
    await signIn({ needed: true });
    return true;
  }
  return follow({ status: receive, ping: pinged });
}

subscribe(draw);
addEventListener("hashchange", signInFromLink);
await signInFromLink();
for (;;) {
  await visible();
  if (await connect()) continue;
  change({ lost: true });
  await new Promise((done) => setTimeout(done, RETRY_MS));
}
