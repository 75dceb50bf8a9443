import { api } from "./api.js";
import { counted, fold, h, svg } from "./dom.js";

const names = new Intl.DisplayNames(["en"], { type: "region" });
const nameOf = code => /^[a-z]{2}$/.test(code) ? names.of(code.toUpperCase()) : code;
const mostListed = 18;
let outlines;

// labelAt returns the middle of a country's largest part, if a figure fits there.
function labelAt(outline) {
  const measure = svg("svg", { class: "offscreen" }, outline.split(/(?=M)/).map(d => svg("path", { d })));
  document.body.append(measure);
  const [box] = [...measure.children].map(part => part.getBBox()).sort((a, b) => b.width * b.height - a.width * a.height);
  measure.remove();
  return box.width > 40 && box.height > 34 && { x: box.x + box.width / 2, y: box.y + box.height / 2 };
}

// figures writes the largest shares first, and leaves out one that would run into another.
function figures(lookOf) {
  const placed = [];
  for (const { at, look } of outlines.map(o => ({ at: o.at, look: lookOf(o.code) })).sort((a, b) => b.look.share - a.look.share)) {
    if (at && look.figure && placed.every(other => Math.abs(other.x - at.x) > 50 || Math.abs(other.y - at.y) > 19)) placed.push({ ...at, figure: look.figure });
  }
  return placed.map(({ x, y, figure }) => svg("text", { x, y }, figure));
}

// world draws the map, its legend and its figures. For a country's code, lookOf gives a
// shade, a text, the share to order by, and any figure to write on the map.
export async function world(label, codes, lookOf, legend) {
  outlines ??= Object.entries(await api("console/static/world.json")).map(([code, d]) => ({ code, d, at: code && labelAt(d) }));
  const listed = codes.map(code => ({ name: nameOf(code), ...lookOf(code) })).sort((a, b) => b.share - a.share || a.name.localeCompare(b.name));
  const open = listed.filter(c => c.shade !== "none").slice(0, mostListed), rest = listed.filter(c => !open.includes(c));
  const list = countries => h("ul", { class: "legend figures" }, countries.map(c => h("li", { class: c.shade }, `${c.name}: ${c.text}`)));
  return [
    svg("svg", { class: "world", viewBox: "0 0 1800 850", role: "img", "aria-label": label },
      outlines.map(({ code, d }) => svg("path", { d, class: lookOf(code).shade, "data-country": code }, code && svg("title", {}, `${nameOf(code)}: ${lookOf(code).text}`))),
      figures(lookOf)),
    h("ul", { class: "legend" }, legend.map(([shade, text]) => h("li", { class: shade }, text))),
    h("h3", {}, label), list(open),
    rest.length > 0 && fold(counted(rest.length, "more country", "more countries"), list(rest)),
  ];
}
