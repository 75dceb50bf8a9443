import { api } from "./api.js";
import { badge, changes, copyButton, counted, h, note, painter } from "./dom.js";

const item = (tone, title, mark, ...content) => ({ tone, draw: () => h("section", { class: `report ${tone}` }, h("h3", {}, title, " ", badge(mark, tone === "error" ? "expired" : "stale")), content.map(part => typeof part === "function" ? part() : part)) });
const text = words => words && h("p", {}, words);
const command = (lead, line) => h("p", {}, `${lead} `, h("code", {}, line));

const inService = {
  pending: "It offers nothing until a valid document has been read.",
  baseline: "Its baseline is in service.",
  stale: "Its last good document is in service.",
  expired: "Its offers are withdrawn.",
};

function problems(source) {
  const element = h("div");
  painter(element, async () => {
    const all = (await api("console/problems", { source: source.name })).join("\n");
    return [copyButton("Copy the problems", all), h("pre", { tabindex: 0 }, all)];
  })();
  return element;
}

const gain = c => c.gained && `+ ${c.capability} ${c.value}: ${c.gained.summary}`;

function ofSource(s) {
  return [
    s.errors ? item("error", s.name, `invalid: ${counted(s.errors, "error")}`, note(inService[s.state]), () => problems(s))
      : (s.error || s.state === "expired") && item("error", s.name, s.state === "ok" ? "credentials" : "cannot be read", text(s.error), note(inService[s.state])),
    s.held && item("warning", s.name, "gains are held", text(s.held.reason), changes(s.held.changes.slice(0, 20).map(gain)),
      command("If they are real:", `fci accept ${s.name}${/^[\w.:@-]+$/.test(s.tag) ? ` --if-match ${s.tag}` : ""}`)),
    !s.held && s["sudden-change"] && item("warning", s.name, "changed suddenly", text(s["sudden-change"].what)),
  ];
}

// attention lists what an operator must act on, errors first. Each item can draw itself.
export function attention(status) {
  const failing = list => (status[list] ?? []).filter(entry => entry.error);
  const items = [
    status.stalled && item("error", "The node", "stalled", text(`It may be serving withdrawn offers: ${status.stalled.map(s => s.work).join(", ")}.`)),
    status.store.error && item("error", "The store", "failed", text(status.store.error)),
    status["reload-error"] && item("error", "The configuration", "not reloaded", text(status["reload-error"])),
    failing("exports").map(e => item("error", e.file, "export failed", text(e.error))),
    (status["credential-errors"] ?? []).map(error => item("error", "Credentials", "not renewed", text(error))),
    failing("domains").map(d => item("error", `The domain ${d.name}`, "not pulled", text(d.error))),
    (status.domains ?? []).filter(d => d.warnings).map(d => item("warning", `The domain ${d.name}`, "may not do what is meant", ...d.warnings.map(text))),
    failing("subscriptions").map(s => item("warning", s.partner, "not notified", text(s.error))),
    status.drained && item("warning", "The node", "drained", command("It offers nothing. To end that:", "fci undrain")),
    status["stray-drains"] && item("warning", status["stray-drains"].join(", "), "drained, but no source", text("A source that was renamed is not drained.")),
    status.sources.map(ofSource),
  ].flat(Infinity).filter(Boolean);
  return [...items.filter(i => i.tone === "error"), ...items.filter(i => i.tone !== "error")];
}
