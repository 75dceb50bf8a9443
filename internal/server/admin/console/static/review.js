import { api } from "./api.js";
import { badge, changes, choose, copyButton, counted, field, h, note, painter, sourceOptions } from "./dom.js";

// A larger file is checked, but not shown.
const maxShown = 1 << 20;

export function review() {
  let dropped; // is sent as it is, in whatever encoding, until the text is edited
  const text = h("textarea", { rows: 12, spellcheck: "false", wrap: "off", placeholder: "Paste an advertisement, or drop a file here", input: () => { dropped = undefined; } });
  const against = h("select", { change: () => check() });
  const result = h("div", { id: "result", "aria-live": "polite" });

  function goTo({ line }) {
    const lines = text.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, l) => sum + l.length + 1, 0);
    text.focus();
    text.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
    text.scrollTop = (line - 3) * text.scrollHeight / Math.max(lines.length, text.rows);
  }

  const check = painter(result, async () => {
    const r = await api("console/review", { source: against.value }, dropped ?? text.value);
    const total = severity => r.problems.filter(p => p.severity === severity).reduce((sum, p) => sum + 1 + (p.more ?? 0), 0);
    return [
      dropped?.size > maxShown && note("The file was checked whole, but is too large to show above."),
      h("h3", {}, r.valid ? badge(`valid ${r.dialect}`, "good") : badge("invalid", "bad"), ` ${counted(total("error"), "error")}, ${counted(total("warning"), "warning")} `,
        r.reports.length > 0 && copyButton("Copy the problems", r.reports.join("\n"))),
      r.problems.map((p, i) => h("div", { class: `report ${p.severity}` }, text.value && h("button", { click: () => goTo(p) }, `Line ${p.line}`), h("pre", {}, r.reports[i]))),
      r.valid && (r.changes === "" ? note("It means the same.") : changes(r.changes.split("\n"))),
    ];
  });

  async function take(file) {
    if (!file) return;
    dropped = file;
    const bytes = new Uint8Array(await file.slice(0, maxShown).arrayBuffer());
    const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
    text.value = file.size > maxShown ? "" : new TextDecoder(encoding).decode(bytes);
    check();
  }

  return {
    title: "Review",
    element: h("div", { dragover: event => event.preventDefault(), drop(event) { event.preventDefault(); take(event.dataTransfer.files[0]); } },
      field("Document", text),
      h("div", { class: "controls" }, h("button", { id: "check", click: () => check() }, "Check"), field("Compare with", against),
        field("Or open a file", h("input", { type: "file", change: event => take(event.target.files[0]) }))),
      result),
    update: status => choose(against, sourceOptions(status)),
  };
}
