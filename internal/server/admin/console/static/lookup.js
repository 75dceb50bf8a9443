import { api } from "./api.js";
import { badge, copyButton, counted, field, fold, h, note, painter } from "./dom.js";

const fields = [
  ["ip", "Address", "192.0.2.7"], ["url", "Content URL", "https://video.example/a.mp4"],
  ["asn", "AS number", "64496"], ["country", "Country", "fr"], ["subdivision", "Subdivision", "us-ny"],
  ["need", "Needs, with spaces between", "delivery_protocol=HTTPS"],
];

const card = (name, mark, lines) => h("section", { class: "panel" }, h("h3", {}, name, " ", mark), h("ul", {}, lines.filter(Boolean).map(line => h("li", {}, line))));

const contentCard = c => card("The content", c.allowed ? badge("may be served", "ok") : badge("must not be served", "expired"),
  [c.reason, c.patterns.length > 0 && `path patterns: ${c.patterns.join(" then ")}`, c["cache-key"] && `cache key: ${c["cache-key"]}`,
    ...c.needs.map(need => `needs ${need.name}=${need.values.join("|")}`)]);

const outcomes = {
  chosen: ["gets this viewer", "ok"], "over-soft-limit": ["gets this viewer, though over a soft limit", "stale"], fallback: ["gets this viewer", "stale"],
  "no-dcdn": ["can take this viewer", "expired"], forbidden: ["may serve this", "expired"], "metadata-unavailable": ["may serve this", "expired"],
};

function routeCard(route) {
  const row = (name, value) => value && [h("dt", {}, name), h("dd", {}, h("code", {}, value))];
  return h("section", { id: "chosen", class: "panel lead" },
    h("h3", {}, route.source ?? (route.outcome === "fallback" ? "The fallback" : "Nobody"), " ", badge(...outcomes[route.outcome])),
    h("dl", {}, row("Location", route.location), row("CNAME", route.cname), row("Scope", route.scope), row("Domains", route.domains?.join(", "))),
    route.location && copyButton("Copy the Location", route.location));
}

function absence(source) {
  if (source.drained) return `it is drained; "fci undrain ${source.name}" brings it back`;
  return { pending: "no valid document has been read from it yet", expired: "it has expired, so its offers are withdrawn" }[source.state];
}

function answerOf({ client, content, candidates, rejected }, route, sources) {
  const reasonOf = name => route?.reasons.find(r => r.source === name)?.reason;
  const candidateCard = c => card(c.source, badge("can serve", "ok"), [c.source !== route?.source && reasonOf(c.source), ...c.matches.map(m => `${m.need}: ${m.value} offered to ${m.footprint}`)]);
  const absent = sources.filter(absence);
  return [
    route ? routeCard(route) : note("Give a content URL to see which dCDN is chosen, and its Location."),
    note(`The client: ${Object.entries(client).map(pair => pair.join(" ")).join(", ") || "nothing is known"}.`),
    content && contentCard(content),
    candidates.length === 0 && h("p", { class: "problem" }, "No source can serve this client."),
    candidates.toSorted((a, b) => (b.source === route?.source) - (a.source === route?.source)).map(candidateCard),
    absent.length > 0 && card("Not asked", "", absent.map(s => `${s.name}: ${absence(s)}`)),
    rejected.length > 0 && fold(`${counted(rejected.length, "source")} cannot serve`,
      h("ul", { class: "remarks" }, rejected.map(r => h("li", {}, h("strong", {}, r.source), ` ${r.need}: ${r.reason}`)))),
  ];
}

export function lookup() {
  const answer = h("div", { id: "answer", "aria-live": "polite" });
  let sources = [];
  const ask = painter(answer, async form => {
    const parameters = [...new FormData(form)].flatMap(([name, value]) => (name === "need" ? value.split(/\s+/) : [value.trim()]).map(v => [name, v]));
    const route = form.url.value.trim() ? await api("v1/route", parameters) : undefined;
    // A lookup takes a URL only if there is metadata to judge it by.
    const question = route?.content ? parameters : parameters.filter(([name]) => name !== "url");
    return answerOf(await api("v1/lookup", question), route, sources);
  });
  const form = h("form", { class: "controls", submit(event) { event.preventDefault(); ask(form); } },
    fields.map(([name, label, placeholder]) => field(label, h("input", { name, placeholder, autocapitalize: "off", spellcheck: "false", size: Math.max(placeholder.length, 10) }))),
    h("button", {}, "Ask"));
  return {
    title: "Who can serve?",
    element: h("div", {}, form, answer),
    update(status) {
      sources = status.sources;
      if (answer.hasChildNodes()) ask(form);
    },
  };
}
