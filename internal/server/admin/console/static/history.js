import { api } from "./api.js";
import { fill, h, note, table } from "./dom.js";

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
      else fill(element, changes.length === 0 ? note("Nothing has changed yet.") : table("Changes", ["ID", "When", "Source", "Action", "Tag", "By"],
        changes.map(c => [c.id, new Date(c.time).toLocaleString(), c.source || "the node", c.action, h("code", {}, c.tag?.slice(0, 12)), c.by])));
    },
  };
}
