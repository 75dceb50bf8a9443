import { api } from "./api.js";
import { choose, field, h, note, painter, sourceOptions, svg } from "./dom.js";

const names = new Intl.DisplayNames(["en"], { type: "region" });
const nameOf = code => /^[a-z]{2}$/.test(code) ? names.of(code.toUpperCase()) : code;
const shades = { whole: "whole", most: "half or more", part: "part", none: "none" };

const shadeOf = country => !country ? "none" : country.whole ? "whole" : country.ipv4 >= 0.5 ? "most" : "part";

// A share is rounded down, so that the map never says more than is true.
function describe(code, country) {
  const share = country && !country.whole && country.ipv4 >= 0.01 ? `${Math.floor(country.ipv4 * 100)}% of IPv4` : shades[shadeOf(country)];
  return `${nameOf(code)}: ${share}`;
}

export function map() {
  let outlines;
  const offer = h("select", { id: "offer", change: () => load() });
  const source = h("select", { change: () => load() });
  const picture = h("div");
  const load = painter(picture, async () => {
    if (!offer.value) return note("Nothing is offered.");
    outlines ??= await api("console/static/world.json");
    const [capability, value] = JSON.parse(offer.value);
    const { everywhere, countries, unplaced, geo } = await api("console/coverage", { source: source.value, capability, value });
    const of = code => everywhere ? { whole: true } : countries[code];
    const listed = Object.keys(countries).map(code => describe(code, countries[code])).sort();
    const label = everywhere ? "Offered everywhere" : `Offered in ${listed.length} ${listed.length === 1 ? "country" : "countries"}`;
    return [
      svg("svg", { class: "world", viewBox: "0 0 1800 850", role: "img", "aria-label": label },
        Object.entries(outlines).map(([code, d]) => svg("path", { d, class: shadeOf(of(code)), "data-country": code }, code && svg("title", {}, describe(code, of(code)))))),
      h("ul", { class: "legend" }, Object.entries(shades).map(([shade, text]) => h("li", { class: shade }, text))),
      unplaced && note(`Not on the map: ${unplaced}.${geo ? "" : " With --geo, prefixes are placed."}`),
      listed.length ? h("details", {}, h("summary", {}, label), h("ul", { class: "entries" }, listed.map(text => h("li", {}, text)))) : note(label),
    ];
  });
  return {
    title: "Map",
    element: h("div", {}, h("div", { class: "controls" }, field("Capability", offer), field("Source", source)), picture, note("Outlines: Natural Earth, public domain.")),
    async update(status) {
      const { rows } = await api("console/matrix").catch(() => ({ rows: [] }));
      choose(offer, rows.map(row => [JSON.stringify([row.capability, row.value]), `${row.capability} ${row.value.slice(0, 40)}`]));
      choose(source, sourceOptions(status));
      load();
    },
  };
}
