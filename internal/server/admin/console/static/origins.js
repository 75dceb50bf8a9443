import { counted, fold, h } from "./dom.js";

const mostOpen = 6;

// treeOf joins paths that start alike. The first id of each is the source's own.
function treeOf(paths) {
  const top = new Map();
  for (const path of paths) {
    path.slice(1).reduce((below, id) => below.get(id) ?? below.set(id, new Map()).get(id), top);
  }
  return top;
}

const sizeOf = tree => [...tree.values()].reduce((sum, below) => sum + 1 + sizeOf(below), 0);

// origins returns a function that draws the nodes behind a source, each below the one that it gives its offers to.
export function origins(pathsBySource) {
  const names = new Map(), waysTo = new Map();
  for (const [name, paths] of pathsBySource) {
    if (paths.length > 0) names.set(paths[0][0], name);
    for (const id of paths.flatMap(path => path.slice(1))) waysTo.set(id, (waysTo.get(id) ?? new Set()).add(name));
  }

  function branches(tree, through) {
    return tree.size > 0 && h("ul", { class: "origins" }, [...tree].map(([id, below]) => {
      const others = [...waysTo.get(id)].filter(name => name !== through);
      const remark = names.has(id) ? "also a source of its own" : others.length > 0 && `also through ${others.slice(0, 3).join(", ")}${others.length > 3 ? " and others" : ""}`;
      return h("li", { "data-node": names.get(id) ?? id }, names.get(id) ?? `node ${id.slice(0, 8)}`, remark && `, ${remark}`, branches(below, through));
    }));
  }

  return name => {
    const tree = treeOf(pathsBySource.get(name) ?? []);
    return sizeOf(tree) > mostOpen ? fold(`${counted(sizeOf(tree), "node")} behind it`, branches(tree, name)) : branches(tree, name);
  };
}
