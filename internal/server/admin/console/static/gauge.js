import { badge, h } from "./dom.js";

// The units are those of RFC 9808.
const units = { egress: "bit/s", requests: "requests/s", "storage-size": "B", "storage-objects": "objects", sessions: "sessions", "cache-size": "B" };

function amount(n, type) {
  const unit = Object.hasOwn(units, type) ? units[type] : "";
  if (!["bit/s", "B"].includes(unit)) return `${n.toLocaleString("en")} ${unit}`;
  const step = Math.min(Math.floor(Math.log10(Math.max(n, 1)) / 3), 5);
  return `${Number((n / 1000 ** step).toPrecision(3))} ${["", "k", "M", "G", "T", "P"][step]}${unit}`;
}

export function gauge({ type, hard, soft, current }) {
  const limit = `${amount(hard, type)}${soft < hard ? `, soft limit ${amount(soft, type)}` : ""}`;
  const mark = current >= hard ? badge("at its hard limit", "expired") : current > soft && badge("over its soft limit", "stale");
  return h("div", { class: "gauge" },
    h("span", {}, `${type}: `, current > 0 ? `${amount(current, type)} of ${limit}` : `up to ${limit}; no use reported`, " ", mark),
    current > 0 && h("meter", { max: hard, low: soft, high: hard * 0.999, optimum: 0, value: current, "aria-label": `use of ${type}` }));
}
