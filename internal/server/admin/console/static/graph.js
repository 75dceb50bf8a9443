import { badge, counted, fold, h } from "./dom.js";

// With more sources than this, those with nothing to tell share one branch.
const mostBranches = 16;
const mostOrigins = 6;

const flowing = source => source.advertised && !source.drained && !["pending", "expired"].includes(source.state);

export const marks = source => [
  source.errors ? badge("invalid", "expired") : source.error && source.state === "pending" ? badge("unreachable", "expired") : badge(source.state),
  source.held && badge("held", "stale"),
  source.drained && badge("drained", "stale"),
  !source.advertised && badge("not advertised", "pending"),
];

// treeOf joins paths that start alike. The first id of each is the source's own.
function treeOf(paths) {
  const top = new Map();
  for (const path of paths) {
    path.slice(1).reduce((below, id) => below.get(id) ?? below.set(id, new Map()).get(id), top);
  }
  return top;
}

const sizeOf = tree => [...tree.values()].reduce((sum, below) => sum + 1 + sizeOf(below), 0);

// graph draws each node below the one that it gives its offers to, and joined to no other.
export function graph(status, pathsBySource) {
  const pathsOf = source => Object.hasOwn(pathsBySource, source.name) ? pathsBySource[source.name] : [];
  const names = new Map(status.sources.flatMap(s => pathsOf(s).slice(0, 1).map(path => [path[0], s.name])));
  const waysTo = new Map();
  for (const s of status.sources) {
    for (const id of pathsOf(s).flatMap(path => path.slice(1))) waysTo.set(id, (waysTo.get(id) ?? new Set()).add(s.name));
  }

  function origins(tree, through) {
    return tree.size > 0 && h("ul", {}, [...tree].map(([id, below]) => {
      const others = [...waysTo.get(id)].filter(name => name !== through);
      const remark = names.has(id) ? "also a source of its own" : others.length > 0 && `also through ${others.slice(0, 3).join(", ")}${others.length > 3 ? " and others" : ""}`;
      return h("li", { "data-node": names.get(id) ?? id },
        h("span", { class: "box origin" }, names.get(id) ?? h("code", {}, `node ${id.slice(0, 8)}`)), remark && h("small", {}, remark), origins(below, through));
    }));
  }

  function branch(s) {
    const tree = treeOf(pathsOf(s));
    return h("li", { class: flowing(s) ? "" : "cut", "data-node": s.name }, h("span", { class: "box" }, h("strong", {}, s.name), marks(s)),
      sizeOf(tree) > mostOrigins ? fold(`${counted(sizeOf(tree), "node")} behind it`, origins(tree, s.name)) : origins(tree, s.name));
  }

  const isPlain = s => s.state === "ok" && flowing(s) && !s.held && treeOf(pathsOf(s)).size === 0;
  const bundled = status.sources.length > mostBranches ? status.sources.filter(isPlain) : [];
  return h("div", { class: "graph" },
    h("span", { class: "box upstream" }, "upstream partners"),
    h("ul", {}, h("li", { class: status.drained ? "cut" : "" },
      h("span", { class: "box self" }, h("strong", {}, status.id), status.drained ? badge("drained", "stale") : h("code", {}, status.tag.slice(0, 12))),
      h("ul", { id: "sources" }, status.sources.filter(s => !bundled.includes(s)).map(branch),
        bundled.length > 0 && h("li", {}, h("div", { class: "box bundle" },
          h("p", {}, h("strong", {}, counted(bundled.length, "source")), " ", badge("ok"), h("small", {}, "each joined directly, with nothing behind it")),
          bundled.map(s => h("span", { "data-node": s.name }, s.name))))))));
}
