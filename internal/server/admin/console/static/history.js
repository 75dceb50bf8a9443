import { api } from "./api.js";
import { changes as difference, counted, fill, fold, h, note } from "./dom.js";

const mostLines = 4;
const withoutDetail = { drain: "All its offers were withdrawn.", undrain: "Its offers were restored.", accept: "Its held gains were released." };

function entry(c) {
  const lines = (c.detail ?? withoutDetail[c.action] ?? "").split("\n").filter(Boolean);
  return h("li", { class: "panel" },
    h("h3", {}, c.source || "the node", " ", h("span", { class: "badge" }, c.action)),
    difference(lines.slice(0, mostLines)), lines.length > mostLines && fold(counted(lines.length - mostLines, "more line"), difference(lines.slice(mostLines))),
    h("small", {}, `#${c.id}, ${new Date(c.time).toLocaleString()}, by ${c.by}`, c.tag && [", version ", h("code", {}, c.tag.slice(0, 12))]));
}

export function history() {
  const element = h("div");
  let drawn;
  return {
    title: "History",
    element,
    async tick() {
      const { changes, error } = await api("v1/history").catch(failure => ({ error: failure.message }));
      const now = error ?? changes[0]?.id ?? 0;
      if (now === drawn) return;
      drawn = now;
      if (error) fill(element, h("p", { class: "problem", role: "alert" }, error));
      else fill(element, changes.length === 0 ? note("Nothing has changed yet.") : h("ol", { class: "cards" }, changes.map(entry)));
    },
  };
}
