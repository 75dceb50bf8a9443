import { api } from "./api.js";
import { count, field, fill, h, note, painter } from "./dom.js";
import { gauge } from "./gauge.js";

function indented(json) {
  try {
    return JSON.stringify(JSON.parse(json), null, 2);
  } catch {
    return json;
  }
}

const isObject = row => row.value.startsWith("{");
const ownerOf = row => isObject(row) && row.cells.find(c => c.source)?.source || "";
const bySource = (a, b) => ownerOf(a).localeCompare(ownerOf(b));

function meaning(row) {
  if (row.limits.length > 0) return row.limits.map(gauge);
  if (row.meaning.length > 0) return row.meaning.map(text => h("div", {}, text));
  return isObject(row) ? h("pre", {}, indented(row.value)) : h("strong", {}, row.value);
}

function footprintPanel() {
  let chosen, offset = 0, size = 0;
  const title = h("h3", { tabindex: -1 });
  const search = h("input", { id: "search", type: "search", placeholder: "192.0.2.7, 2001:db8::/32, fr", input: () => load(0) });
  // A button that is really disabled would drop the focus at the last page.
  const turn = step => event => event.target.ariaDisabled !== "true" && load(offset + step * size);
  const previous = h("button", { click: turn(-1) }, "Previous");
  const next = h("button", { id: "next", click: turn(1) }, "Next");
  const entries = h("div", { id: "entries" });
  const load = painter(entries, async from => {
    const page = await api("console/footprint", { ...chosen, search: search.value, offset: from });
    [offset, size] = [from, page.size];
    previous.ariaDisabled = from === 0;
    next.ariaDisabled = from + size >= page.total;
    const range = page.entries.length ? `${count(from + 1)}–${count(from + page.entries.length)} of ${count(page.total)}` : "Nothing matches.";
    return [h("p", { class: "note", role: "status" }, range), h("ul", { class: "entries" }, page.entries.map(text => h("li", {}, text)))];
  });
  const element = h("section", { class: "panel", hidden: "" }, title, h("div", { class: "controls" }, field("Search", search), previous, next), entries);
  return {
    element,
    reload: () => chosen && load(offset),
    open(choice) {
      chosen = choice;
      element.hidden = false;
      fill(title, `${choice.capability}${isObject(choice) ? "" : ` ${choice.value}`}, ${choice.source ? `from ${choice.source}` : "as advertised upstream"}`);
      title.focus();
      load(0);
    },
  };
}

export function offers() {
  const panel = footprintPanel();
  const matrix = h("div");
  const offerFilter = h("input", { type: "search", input: () => load() });
  const sourceFilter = h("input", { type: "search", input: () => load() });
  const open = (row, source) => () => panel.open({ source, capability: row.capability, value: row.value });
  function line(row) {
    const { upstream = [], sources = [] } = Object.groupBy(row.cells, c => c.source ? "sources" : "upstream");
    const value = h("div", { class: "value" }, meaning(row));
    const cells = h("div", { class: "cells" },
      sources.map(c => h("button", { class: "cell", click: open(row, c.source) }, h("strong", {}, c.source), " ", c.summary)),
      row.more > 0 && h("small", {}, `and ${count(row.more)} more`));
    // A word is offered by many sources; a limit or a target is long, and is one source's own.
    return h("div", { class: "offer" }, isObject(row) ? [cells, value] : [value, cells],
      upstream.map(c => h("small", { class: "upstream" }, "Advertised upstream: ", h("button", { class: "link", click: open(row, "") }, c.summary))));
  }
  const load = painter(matrix, async () => {
    const { rows, cut } = await api("console/matrix", { offers: offerFilter.value, sources: sourceFilter.value });
    return rows.length === 0 ? note("Nothing is offered.") : [
      [...Map.groupBy(rows, row => row.capability)].map(([name, values]) => h("section", { class: "panel" }, h("h3", {}, name), values.toSorted(bySource).map(line))),
      cut && note("There is more than fits; filter to see it."),
    ];
  });
  return {
    title: "Capabilities",
    element: h("div", {}, h("div", { class: "controls" }, field("Filter capabilities", offerFilter), field("Filter sources", sourceFilter)), matrix, panel.element),
    update() { load(); panel.reload(); },
  };
}
