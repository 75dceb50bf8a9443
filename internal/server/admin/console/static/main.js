import { api } from "./api.js";
import { attention } from "./attention.js";
import { badge, fill, h } from "./dom.js";
import { cascade } from "./cascade.js";
import { offers } from "./offers.js";
import { map } from "./map.js";
import { lookup } from "./lookup.js";
import { review } from "./review.js";
import { history } from "./history.js";

// A view has a title, an element, and may have update(status) for each change of the
// offers and tick(status) for each poll.
const views = { cascade: cascade(), offers: offers(), map: map(), lookup: lookup(), review: review(), history: history() };
const [nav, main, summary] = ["nav", "main", "#summary"].map(selector => document.querySelector(selector));
let current, status, version;

function show() {
  const name = Object.hasOwn(views, location.hash.slice(1)) ? location.hash.slice(1) : "cascade";
  current = views[name];
  for (const link of nav.children) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  document.title = `${current.title} · fci`;
  fill(main, h("h2", {}, current.title), current.element);
  version = undefined;
  if (status) refresh();
}

function refresh() {
  current.tick?.(status);
  const now = JSON.stringify([status.tag, status.drained, status.sources.map(s => [s.name, s.tag, s.state, s.drained, !s.held])]);
  if (now !== version) current.update?.(status);
  version = now;
}

// announce changes the status line only when its text does, since screen readers speak it.
function announce(text, tone) {
  if (summary.textContent !== text) fill(summary, badge(text, tone));
}

async function poll() {
  try {
    status = await api("v1/sources");
    const well = status.sources.filter(s => s.state === "ok").length;
    fill(document.querySelector("#node"), status.id);
    const items = attention(status), isAllWell = well === status.sources.length && items.length === 0;
    const tone = items[0]?.tone === "error" ? "expired" : isAllWell ? "ok" : "stale";
    if (status.drained) announce("drained: offers nothing", "stale");
    else announce(`${well} of ${status.sources.length} sources ok${items.length > 0 ? `; ${items.length} to act on` : ""}`, tone);
    refresh();
  } catch {
    announce("the node does not answer; this is its last state", "expired");
  }
  setTimeout(poll, 1000);
}

fill(nav, Object.entries(views).map(([name, view]) => h("a", { href: `#${name}` }, view.title)));
addEventListener("hashchange", () => { show(); main.focus(); });
show();
poll();
