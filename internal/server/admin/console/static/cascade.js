import { badge, count, fill, h, note, table } from "./dom.js";

const maxDrawn = 24;

function age(seconds) {
  if (seconds === undefined) return "never read";
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]].find(([size]) => seconds >= size || size === 1);
  return `${Math.floor(seconds / size)} ${unit}`;
}

const flowing = source => source.advertised && !source.drained && !["pending", "expired"].includes(source.state);
const marks = source => [badge(source.state), source.drained && badge("drained", "stale"), !source.advertised && badge("not advertised", "pending")];

function diagram(status) {
  return h("div", { class: "cascade", "aria-hidden": "true" },
    h("div", { class: "box upstream" }, "upstream partners"),
    h("div", { class: `box self ${status.drained ? "cut" : ""}` }, h("strong", {}, status.id), h("code", {}, status.drained ? "drained" : status.tag.slice(0, 12))),
    h("ul", {}, status.sources.slice(0, maxDrawn).map(s => h("li", { class: `box ${flowing(s) ? "" : "cut"}` }, h("strong", {}, s.name), h("span", {}, marks(s))))));
}

const remarks = (name, error, losses) => [
  error && h("li", { class: "problem" }, h("strong", {}, name), `: ${error}`),
  losses.map(l => h("li", {}, h("strong", {}, name), `: ${l.resource}${l.partner ? ` for ${l.partner}` : ""} says less of ${l.capability}: ${l.message}`)),
];

export function cascade() {
  const element = h("div");
  let drawn;
  return {
    title: "Cascade",
    element,
    tick(status) {
      // Only the ages change from poll to poll; redrawing the rest would drop the focus.
      const now = JSON.stringify(status, (key, value) => ["age-seconds", "confirmed"].includes(key) ? undefined : value);
      if (now !== drawn) {
        drawn = now;
        fill(element, diagram(status),
          status.sources.length === 0 ? note("There are no sources yet.") : table("Sources", ["Source", "State", "Age", "Dialect", "Bytes", "Location"],
            status.sources.map(s => [s.name, marks(s), h("span", { class: "age" }), s.dialect, count(s.bytes), h("code", {}, s.location)])),
          h("ul", { class: "remarks" }, remarks("the configuration was not reloaded", status["reload-error"], []), remarks("the store", status.store.error, []), status.sources.map(s => remarks(s.name, s.error, s.losses)), remarks("the merge", "", status.losses)));
      }
      element.querySelectorAll(".age").forEach((cell, i) => fill(cell, age(status.sources[i]["age-seconds"])));
    },
  };
}
