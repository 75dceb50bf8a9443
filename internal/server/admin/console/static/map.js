import { api } from "./api.js";
import { choose, counted, field, h, note, painter, sourceOptions } from "./dom.js";
import { percent, world } from "./world.js";

// The steps are closer at the low end, where most CDNs' shares are.
const steps = [[0.5, "from 50%"], [0.2, "from 20%"], [0.05, "from 5%"], [0.01, "from 1%"], [0, "under 1%, or some"]];
const colours = 8;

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

async function steering(hostField, scheme) {
  const { host, countries, geo, omissions } = await api("console/shares", { host: hostField.value.trim(), scheme });
  hostField.placeholder = host;
  const partsOf = code => Object.entries(countries[code] ?? {}).sort((a, b) => b[1] - a[1]);
  const codes = Object.keys(countries);
  const leaders = [...Map.groupBy(codes, code => partsOf(code)[0][0])].sort((a, b) => b[1].length - a[1].length).map(([name]) => name);
  const shadeOf = name => `cdn${Math.min(leaders.indexOf(name), colours)}`;
  function lookOf(code) {
    const parts = partsOf(code);
    if (parts.length === 0) return { shade: "none", text: "nobody", share: 0 };
    const [name, share] = parts[0];
    const text = geo ? parts.filter(([, part], i) => i === 0 || part >= 0.001).slice(0, 3).map(([who, part]) => `${who} ${percent(part)}`).join(", ") : name;
    return { shade: `${shadeOf(name)}${share < 0.01 ? " faint" : ""}`, text, share, figure: geo && share >= 0.001 && percent(share) };
  }
  const legend = [...leaders.slice(0, colours).map(name => [shadeOf(name), name]), leaders.length > colours && [`cdn${colours}`, "others"], ["none", "nobody"]];
  return [
    await world(`Who gets the viewers of ${host}`, codes, lookOf, legend.filter(Boolean)),
    note(geo ? "The colour is the dCDN with the largest share of a country's IPv4 addresses. It is faint under 1%." : "Without --geo, this is for viewers of whom only the country is known."),
    codes.length === 0 && note("A source gets viewers only if it advertises a redirect target, or has a redirect in the configuration."),
    omissions.map(text => note(`Not shown: ${text}.`)),
  ];
}

export function map() {
  const change = () => load();
  const options = (...pairs) => pairs.map(([value, text]) => h("option", { value }, text));
  const view = h("select", { id: "view", change }, options(["coverage", "where it is offered"], ["steering", "who gets the viewers"]));
  const [offer, source] = [h("select", { id: "offer", change }), h("select", { change })];
  const [host, scheme] = [h("input", { change, autocapitalize: "off" }), h("select", { id: "scheme", change }, options(["https", "HTTPS"], ["http", "HTTP"]))];
  const controls = { coverage: [field("Capability", offer), field("Source", source)], steering: [field("Host", host), field("Viewers use", scheme)] };
  const picture = h("div");
  const load = painter(picture, async () => {
    for (const [name, fields] of Object.entries(controls)) fields.forEach(label => { label.hidden = name !== view.value; });
    return view.value === "steering" ? steering(host, scheme.value) : coverage(offer.value, source.value);
  });
  return {
    title: "Map",
    element: h("div", {}, h("div", { class: "controls" }, field("Show", view), Object.values(controls)), picture, note("Outlines: Natural Earth, public domain.")),
    async update(status) {
      const { rows } = await api("console/matrix").catch(() => ({ rows: [] }));
      const words = rows.filter(row => !row.value.startsWith("{")).sort((a, b) => (b.capability === "delivery_protocol") - (a.capability === "delivery_protocol"));
      choose(offer, words.map(row => [JSON.stringify([row.capability, row.value]), `${row.capability} ${row.value.slice(0, 40)}`]));
      choose(source, sourceOptions(status));
      load();
    },
  };
}
