import { api } from "./api.js";
import { choose, counted, field, fold, h, note, painter, percent, sourceOptions } from "./dom.js";
import { world } from "./world.js";

// The steps are closer at the low end, where most CDNs' shares are.
const steps = [[0.5, "from 50%"], [0.2, "from 20%"], [0.05, "from 5%"], [0.01, "from 1%"], [0, "under 1%, or some"]];
const colours = 10;
const fallback = "(fallback)";

function coverageLook(country) {
  if (!country) return { shade: "none", text: "none", share: 0 };
  if (country.whole) return { shade: "whole", text: "whole", share: 2 };
  const figure = country.ipv4 > 0 && percent(country.ipv4);
  return { shade: `step${steps.findIndex(([least]) => country.ipv4 >= least)}`, text: figure ? `${figure} of IPv4` : "some", share: country.ipv4, figure: country.ipv4 >= 0.001 && figure };
}

async function coverage(offer, source) {
  if (!offer) return note("Nothing is offered.");
  const [capability, value] = JSON.parse(offer);
  const { everywhere, countries, unplaced, geo } = await api("console/coverage", { source, capability, value });
  const codes = Object.keys(countries);
  return [
    await world(everywhere ? "Offered everywhere" : `Offered in ${counted(codes.length, "country", "countries")}`, codes,
      code => coverageLook(everywhere ? { whole: true } : countries[code]), [["whole", "whole"], ...steps.map(([, text], i) => [`step${i}`, text]), ["none", "none"]]),
    unplaced && note(`Not on the map: ${unplaced}.${geo ? "" : " With --geo, prefixes are placed."}`),
  ];
}

// steering shows every dCDN, or only one. The fallback is the background, whatever its share.
async function steering(hostField, scheme, only) {
  const { host, countries, geo, omissions } = await api("console/shares", { host: hostField.value.trim(), scheme });
  hostField.placeholder = host;
  const codes = Object.keys(countries);
  const largestFirst = (a, b) => b[1] - a[1];
  const delegated = code => Object.entries(countries[code] ?? {}).filter(([name]) => name !== fallback).sort(largestFirst);
  const sums = new Map();
  for (const [name, share] of codes.flatMap(delegated)) sums.set(name, (sums.get(name) ?? 0) + share);
  const dcdns = [...sums].sort(largestFirst).map(([name]) => name);
  const shadeOf = name => `cdn${Math.min(dcdns.indexOf(name), colours)}`;
  const isShown = name => !only || name === only;
  const hasFallback = codes.some(code => countries[code][fallback]);
  function lookOf(code) {
    if (!countries[code]) return { shade: hasFallback ? "nobody" : "none", text: "nobody", share: 0 };
    const parts = delegated(code).filter(([name]) => isShown(name));
    if (parts.length === 0) return { shade: "none", text: only ? "none" : fallback, share: 0 };
    const share = parts.reduce((sum, [, part]) => sum + part, 0);
    const named = parts.slice(0, 3).map(([name, part]) => geo ? `${name} ${percent(part)}` : name);
    const strength = share < 0.01 ? " faint" : share < 0.5 ? " pale" : "";
    return { shade: shadeOf(parts[0][0]) + strength, text: named.join(", ") + (parts.length > 3 ? " and others" : ""), share, figure: geo && share >= 0.001 && percent(share) };
  }
  const background = only ? [["none", "others"]] : hasFallback ? [["none", fallback], ["nobody", "nobody"]] : [["none", "nobody"]];
  return [
    await world(`Who gets the viewers of ${host}`, codes, lookOf, [...dcdns.filter(isShown).map(name => [shadeOf(name), name]), ...background]),
    note(geo ? "A figure is the delegated share of a country's IPv4 addresses. The colour is its largest dCDN: pale under 50%, and faint under 1%."
      : "Without --geo, this is for viewers of whom only the country is known."),
    dcdns.length === 0 && note("A source gets viewers only if it advertises a redirect target, or has a redirect in the configuration."),
    omissions.length > 0 && fold(`${counted(omissions.length, "thing")} that the map leaves out`, h("ul", { class: "remarks" }, omissions.map(text => h("li", {}, text)))),
  ];
}

export function map() {
  const change = () => load();
  const options = (...pairs) => pairs.map(([value, text]) => h("option", { value }, text));
  const view = h("select", { id: "view", change }, options(["coverage", "where it is offered"], ["steering", "who gets the viewers"]));
  const [offer, source, dcdn] = ["offer", "source", "dcdn"].map(id => h("select", { id, change }));
  const [host, scheme] = [h("input", { change, autocapitalize: "off" }), h("select", { id: "scheme", change }, options(["https", "HTTPS"], ["http", "HTTP"], ["dns", "DNS"]))];
  const controls = { coverage: [field("Capability", offer), field("Source", source)], steering: [field("Host", host), field("Viewers use", scheme), field("dCDN", dcdn)] };
  const picture = h("div");
  const load = painter(picture, async () => {
    for (const [name, fields] of Object.entries(controls)) fields.forEach(label => { label.hidden = name !== view.value; });
    return view.value === "steering" ? steering(host, scheme.value, dcdn.value) : coverage(offer.value, source.value);
  });
  return {
    title: "Map",
    ignoresFigures: true,
    element: h("div", {}, h("div", { class: "controls" }, field("Show", view), Object.values(controls)), picture, note("Outlines: Natural Earth, public domain.")),
    async update(status) {
      const { rows } = await api("console/matrix").catch(() => ({ rows: [] }));
      const words = rows.filter(row => !row.value.startsWith("{")).sort((a, b) => (b.capability === "delivery_protocol") - (a.capability === "delivery_protocol"));
      choose(offer, words.map(row => [JSON.stringify([row.capability, row.value]), `${row.capability} ${row.value.slice(0, 40)}`]));
      if (source.length === 0 && status.host) { // Only at first.
        view.value = "steering";
        scheme.value = status.scheme;
      }
      choose(source, sourceOptions(status));
      choose(dcdn, [["", "all"], ...sourceOptions(status).slice(1)]);
      load();
    },
  };
}
