import { badge, count, h } from "./dom.js";

// The units are those of RFC 9808.
const units = { egress: "bit/s", requests: "requests/s", "storage-size": "B", "storage-objects": "objects", sessions: "sessions", "cache-size": "B" };

function scaled(n, type) {
  const unit = Object.hasOwn(units, type) ? units[type] : type;
  if (!["bit/s", "B"].includes(unit)) return { figure: count(n), unit };
  const step = Math.min(Math.floor(Math.log10(Math.max(n, 1)) / 3), 5);
  return { figure: Number((n / 1000 ** step).toPrecision(3)), unit: ["", "k", "M", "G", "T", "P"][step] + unit };
}

// amounts writes figures as "11 of 40 Gbit/s", with each unit once.
const amounts = (type, ...numbers) => numbers.map(n => scaled(n, type))
  .map(({ figure, unit }, i, all) => unit === all[i + 1]?.unit ? figure : `${figure} ${unit}`).join(" of ");

const meter = ({ type, hard, soft, current }) => h("meter", { max: hard, low: soft, high: hard * 0.999, optimum: 0, value: current, "aria-label": `use of ${type}` });

// gauge shows a limit as it is offered.
export function gauge(limit) {
  const { type, hard, soft, current } = limit;
  const mark = current >= hard ? badge("at-limit", "bad") : current > soft && badge("over its soft limit", "doubt");
  return h("div", { class: "gauge" },
    `${type}: `, current > 0 ? amounts(type, current, hard) : `no use reported, up to ${amounts(type, hard)}`, soft < hard && `, soft limit ${amounts(type, soft)}`, " ", mark,
    current > 0 && meter(limit));
}

// use shows a limit as the node enforces it.
export function use(limit) {
  const { name, type, hard, current, state, kept, error } = limit;
  const hasFigure = current !== undefined;
  return h("div", { class: "gauge use" },
    hasFigure ? [amounts(type, current, hard), meter(limit)] : `${name}: ${state}`,
    state === "shedding" && h("small", { class: "why" }, `keeps ${Math.round(kept * 100)}% of its viewers`),
    error && h("small", { class: "why problem" }, error));
}
