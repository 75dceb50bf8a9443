import { api } from "./api.js";
import { attention } from "./attention.js";
import { count, counted, fill, fold, h, note, table } from "./dom.js";
import { graph, marks } from "./graph.js";

const mostOpen = 3;

function age(seconds) {
  if (seconds === undefined) return "never read";
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]].find(([size]) => seconds >= size || size === 1);
  return `${Math.floor(seconds / size)} ${unit}`;
}

// losses says each once, with all that it is true of.
function losses(status) {
  const byText = new Map();
  for (const [name, list] of [["the merge", status.losses], ...status.sources.map(s => [s.name, s.losses])]) {
    for (const l of list) {
      const text = `${l.resource} says less of ${l.capability}: ${l.message}`;
      byText.set(text, (byText.get(text) ?? new Set()).add(l.partner ? `the view of ${l.partner}` : name));
    }
  }
  return byText.size > 0 && fold(`${counted(byText.size, "loss", "losses")}: offers that a format cannot say`,
    h("ul", { class: "remarks" }, [...byText].map(([text, names]) => h("li", {}, text, h("small", {}, ` (${[...names].join(", ")})`)))));
}

function needsAction(status) {
  const items = attention(status).map(item => item.draw());
  return [items.slice(0, mostOpen), items.length > mostOpen && fold(`${count(items.length - mostOpen)} more that need action`, items.slice(mostOpen))];
}

// part redraws only when its data changes, since that drops the focus and closes what was opened.
function part(attributes, draw) {
  const element = h("div", attributes);
  let drawn;
  return Object.assign(element, { show(data, ...args) {
    const now = JSON.stringify(data, (key, value) => ["age-seconds", "confirmed"].includes(key) ? undefined : value);
    if (now !== drawn) fill(element, draw(...args));
    drawn = now;
  } });
}

export function cascade() {
  const action = part({ id: "attention" }, needsAction);
  const picture = part({}, graph);
  const sources = part({}, status => status.sources.length === 0 ? note("There are no sources yet.") : table("Sources", ["Source", "State", "Age", "Dialect", "Bytes", "Location"],
    status.sources.map(s => [s.name, marks(s), h("span", { class: "age" }), s.dialect, count(s.bytes), h("code", {}, s.location)])));
  const notes = part({ id: "losses" }, losses);
  const domains = part({}, status => status.domains && fold(counted(status.domains.length, "metadata domain"),
    table("Domains", ["Domain", "Entries", "Agents"], status.domains.map(d => [d.name, count(d.entries), d.agents.join(", ")]))));
  return {
    title: "Cascade",
    element: h("div", {}, action, h("div", { class: "beside" }, picture, sources), notes, domains),
    async tick(status) {
      const troubles = status.sources.map(s => [s.name, s.state, s.error, s.errors, s.held && [s.tag, s.held.reason], s["sudden-change"]]);
      action.show({ ...status, tag: "", losses: [], sources: troubles, exports: status.exports?.map(e => e.error), domains: status.domains?.map(d => [d.error, d.warnings]) }, status);
      sources.show(status.sources, status);
      sources.querySelectorAll(".age").forEach((cell, i) => fill(cell, age(status.sources[i]["age-seconds"])));
      notes.show([status.losses, status.sources.map(s => s.losses)], status);
      domains.show(status.domains ?? [], status);
      const paths = await api("console/paths").catch(() => ({}));
      picture.show([status.tag, status.drained, status.sources, paths], status, paths);
    },
  };
}
