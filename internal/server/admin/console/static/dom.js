// Strings become text nodes, so nothing that a peer wrote is ever markup.
const builder = create => (tag, attributes = {}, ...children) => {
  const element = create(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value);
  }
  fill(element, ...children);
  return element;
};

export const h = builder(tag => document.createElement(tag));
export const svg = builder(tag => document.createElementNS("http://www.w3.org/2000/svg", tag));

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(child => child || child === 0));
}

export const field = (label, control) => h("label", {}, label, control);
export const note = text => h("p", { class: "note" }, text);
export const badge = (text, tone = text) => h("span", { class: `badge ${tone}` }, text);
export const count = n => n.toLocaleString("en");

// table scrolls by itself on a narrow screen, and can then be scrolled from the keyboard.
export function table(label, headings, rows) {
  return h("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": label },
    h("table", {},
      h("thead", {}, h("tr", {}, headings.map(text => h("th", { scope: "col" }, text)))),
      h("tbody", {}, rows.map(([first, ...rest]) =>
        h("tr", {}, h("th", { scope: "row" }, first), rest.map(cell => h("td", {}, cell)))))));
}

// choose gives a select its options, as [value, text], and keeps the choice if it can.
export function choose(select, options) {
  const chosen = select.value;
  fill(select, options.map(([value, text]) => h("option", { value }, text)));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
}

export const sourceOptions = status => [["", "what is served"], ...status.sources.map(s => [s.name, s.name])];

// painter returns a function that fills target with what load gives. Only the latest
// call counts, and a failure is shown in its place.
export function painter(target, load) {
  let latest = 0;
  return async (...args) => {
    const call = ++latest;
    const content = await load(...args).catch(error => h("p", { class: "problem", role: "alert" }, error.message));
    if (call === latest) fill(target, content);
  };
}

export const counted = (n, noun, plural = `${noun}s`) => `${count(n)} ${n === 1 ? noun : plural}`;
export const fold = (title, ...content) => h("details", {}, h("summary", {}, title), content);

// changes shows lines of a difference: + for a gain, - for a loss.
export const changes = lines => h("ul", { class: "changes" }, lines.filter(Boolean).map(line => h("li", { class: { "+": "gain", "-": "loss" }[line[0]] ?? "note" }, line)));

// copyButton also works over plain HTTP, where a page has no clipboard of its own.
export function copyButton(label, text) {
  return h("button", { class: "copy", async click({ target }) {
    const spare = h("textarea", { class: "offscreen" }, text);
    try {
      await navigator.clipboard.writeText(text);
    } catch {
      target.after(spare);
      spare.select();
      const copied = document.execCommand("copy");
      spare.remove();
      target.focus();
      if (!copied) return fill(target, "Select the text to copy it");
    }
    fill(target, "Copied");
    setTimeout(() => fill(target, label), 2000);
  } }, label);
}
