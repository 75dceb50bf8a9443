import { api } from "./api.js";
import { count, field, fill, h, note, painter, table } from "./dom.js";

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
      fill(title, `${choice.capability} ${choice.value}, ${choice.source ? `from ${choice.source}` : "as served"}`);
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
  const load = painter(matrix, async () => {
    const { sources, rows, cut } = await api("console/matrix", { offers: offerFilter.value, sources: sourceFilter.value });
    const cell = ({ capability, value }, summary, source) => summary
      ? h("button", { class: "cell", title: summary, click: () => panel.open({ source, capability, value }) }, summary)
      : h("span", { class: "note", "aria-label": "not offered" }, "–");
    return rows.length === 0 ? note("Nothing is offered.") : [
      table("Capability by source", ["Capability", "Value", ...sources.map(name => name || "Served")],
        rows.map(row => [row.capability, h("span", { class: "value" }, row.value), ...row.cells.map((summary, i) => cell(row, summary, sources[i]))])),
      cut && note("There is more than fits; filter to see it."),
    ];
  });
  return {
    title: "Capabilities",
    element: h("div", {}, h("div", { class: "controls" }, field("Filter capabilities", offerFilter), field("Filter sources", sourceFilter)), matrix, panel.element),
    update() { load(); panel.reload(); },
  };
}
