import { api } from "./api.js";
import { badge, field, h, note, painter } from "./dom.js";

const fields = [
  ["ip", "Address", "192.0.2.7"], ["asn", "AS number", "64496"], ["country", "Country", "fr"], ["subdivision", "Subdivision", "us-ny"],
  ["need", "Needs, with spaces between", "delivery_protocol=HTTPS"], ["url", "Content URL", "https://video.example/a.mp4"],
];

const card = (name, mark, lines) => h("section", { class: "panel" }, h("h3", {}, name, " ", mark), h("ul", {}, lines.filter(Boolean).map(line => h("li", {}, line))));

const contentCard = c => card("The content", c.allowed ? badge("may be served", "ok") : badge("must not be served", "expired"),
  [c.reason, c.patterns.length > 0 && `path patterns: ${c.patterns.join(" then ")}`, c["cache-key"] && `cache key: ${c["cache-key"]}`,
    ...c.needs.map(need => `needs ${need.name}=${need.values.join("|")}`)]);

const candidateCard = c => card(c.source, badge("can serve", "ok"), [
  ...c.matches.map(m => `${m.need}: ${m.value} offered to ${m.footprint}`),
  ...(c["redirect-targets"] ?? []).map(value => `redirect target: ${JSON.stringify(value)}`),
  ...(c["capacity-limits"] ?? []).map(value => `capacity limits: ${JSON.stringify(value)}`),
]);

export function lookup() {
  const answer = h("div", { id: "answer", "aria-live": "polite" });
  const ask = painter(answer, async form => {
    const parameters = [...new FormData(form)].flatMap(([name, value]) => (name === "need" ? value.split(/\s+/) : [value.trim()]).map(v => [name, v]));
    const { client, content, candidates, rejected } = await api("v1/lookup", parameters);
    return [
      note(`The client: ${Object.entries(client).map(pair => pair.join(" ")).join(", ") || "nothing is known"}.`),
      content && contentCard(content),
      candidates.length === 0 && h("p", { class: "problem" }, "No source can serve this client."),
      candidates.map(candidateCard),
      rejected.map(r => card(r.source, badge("cannot serve", "pending"), [`${r.need}: ${r.reason}`])),
    ];
  });
  const form = h("form", { class: "controls", submit(event) { event.preventDefault(); ask(form); } },
    fields.map(([name, label, placeholder]) => field(label, h("input", { name, placeholder, autocapitalize: "off", spellcheck: "false", size: Math.max(placeholder.length, 10) }))),
    h("button", {}, "Ask"));
  return { title: "Who can serve?", element: h("div", {}, form, answer), update: () => answer.hasChildNodes() && ask(form) };
}
