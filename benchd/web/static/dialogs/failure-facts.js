// What is known about a failure, as its card shows it.

import { h } from "../dom.js";
import { duration, exposure, moment, reading } from "../format.js";
import { badge, fact } from "../widgets.js";

export const FINDINGS = {
  check: "Failed its check",
  intermittent: "Failed its check, then passed on retry",
  silent: "Gave no valid reply to its check",
  limit: "Crossed a limit",
  end_position: "Missed an end position",
  operator: "Reported by an operator",
};

export function relevanceBadge({ relevant }) {
  if (relevant === null) return badge("warn", "Not classified");
  return relevant ? badge("bad", "Relevant") : badge("muted", "Non-relevant");
}

/** `record` is the answer of failures/N, or null until it has come. */
export function circumstances(failure, record, plan) {
  const values = Object.entries(record?.check?.values ?? {}).map(
    ([name, value]) => `${name} ${reading(value, "")}`,
  );
  const detail = [failure.detail || record?.check?.detail, ...values].filter(Boolean).join(", ");
  return h(
    "dl.details",
    fact("Unit", failure.serial, `in ${failure.slot}`),
    fact("Found", moment(failure.found_at), failure.phase && `in phase ${failure.phase}`),
    fact("How", FINDINGS[failure.found_by], detail),
    fact(
      "Exposure when found",
      record ? exposure(record.found_at, plan) : "…",
      record ? `${exposure(record.passed_at, plan)} at its last pass` : "…",
    ),
    record?.conditions.map((each) =>
      fact(each.channel, reading(each.value, each.unit), tolerance(each)),
    ),
  );
}

function tolerance({ value, low, high, unit }) {
  if (low === null && high === null) return null;
  const outside = value !== null && (value < (low ?? -Infinity) || value > (high ?? Infinity));
  let band = `${reading(low, "")} to ${reading(high, unit)}`;
  if (low === null) band = `at most ${reading(high, unit)}`;
  if (high === null) band = `at least ${reading(low, unit)}`;
  if (low === high) band = reading(low, unit);
  return outside ? badge("warn", `Outside ${band}`) : `wanted ${band}`;
}

/** `brief` leaves out what the form beside it shows. */
export function classification(failure, { brief }) {
  const counts = failure.counts_for.length
    ? `counts for ${failure.counts_for.join(", ")}`
    : "counts for no requirement";
  return h(
    "dl.details",
    fact("As recorded", relevanceBadge(failure), counts),
    fact("Repair time", failure.repair_time_s === null ? "—" : duration(failure.repair_time_s)),
    !brief && [
      fact("Class", failure.failure_class || "—"),
      fact("Mode", failure.mode || "—"),
      fact("Cause", failure.cause || "—"),
      fact("Severity", failure.severity || "—"),
      fact("Action taken", failure.action_taken || "—"),
    ],
  );
}
