import { copyButton, h } from "./dom.js";

// A name or a tag may be any text, and must stay one word in a shell.
const quoted = word => /^[\w.:@/=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

// command shows a command for this node, to copy. The operand is a source's name.
export function command(lead, verb, flags = [], operand = undefined) {
  const admin = new URL(".", location).href.replace(/\/$/, "");
  const operands = operand === undefined ? [] : operand.startsWith("-") ? ["--", operand] : [operand];
  const line = ["fci", verb, "--admin", admin, ...flags, ...operands].map(quoted).join(" ");
  return h("p", { class: "command" }, h("span", {}, lead), h("code", {}, line), copyButton("Copy", line));
}
