// The URL is the page's whole state: /days/DAY/VIEW, or /VIEW across days, with everything else in the query.

import { withQuery } from "./api.js";
import { h, muted } from "./dom.js";
import { count } from "./format.js";

// Browsers ignore a page that rewrites its address too often, as a held arrow key would.
const REWRITE_MS = 100;
let listener = () => {};
let rewriting = null;

/** A name that is repeated keeps all its values, so that the server can honour or refuse them. */
function read({ pathname, searchParams }) {
  const [, first, day = null, view] = pathname.split("/");
  const values = (all) => (all.length > 1 ? all : all[0]);
  const query = Object.fromEntries([...searchParams.keys()].map((name) => [name, values(searchParams.getAll(name))]));
  return { day, view: day ? view || "market" : first || "days", query };
}

export let route = read(new URL(location.href));

export const href = (view, query, day = route.day) =>
  withQuery(day ? `/days/${day}/${view}` : view === "days" ? "/" : `/${view}`, query);
export const hrefWith = (changes) => href(route.view, { ...route.query, ...changes });

function rewrite() {
  const stale = location.pathname + location.search !== hrefWith({});
  if (stale) history.replaceState(null, "", hrefWith({}));
  rewriting = stale ? setTimeout(rewrite, REWRITE_MS) : null;
}

export function go(url, { replace = false, quietly = false } = {}) {
  if (!replace) rewrite();
  route = read(new URL(url, location.href));
  if (replace) rewriting ?? rewrite();
  else if (url !== location.pathname + location.search) history.pushState(null, "", url);
  return quietly ? undefined : listener();
}

export const change = (changes, options) => go(hrefWith(changes), options);

export function start(onChange) {
  listener = onChange;
  addEventListener("popstate", () => {
    route = read(new URL(location.href));
    listener();
  });
  document.addEventListener("click", (event) => {
    const target = event.target.closest("a[href]")?.getAttribute("href");
    const plain = !(event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    if (!plain || !/^\/(?!api\/)/.test(target ?? "")) return;
    event.preventDefault();
    go(target);
  });
  listener();
}

export const link = (view, query, ...label) => h("a", { href: href(view, query) }, label);

export const momentLink = (seq, series, label = count(seq)) => link("market", { series, seq }, label);

export const participantLink = (participant) =>
  h("a", { href: href("participant", { participant }, null), title: "Across all days" }, participant);

/** The orders that the URL picks out, as an alert's does. */
export const marks = () => [route.query.mark ?? []].flat();

/** A quote or a GDO stands all day in many series, so its story keeps to the series in view. */
export function orderLink(order, day = route.day) {
  const here = !order.includes(":") && route.view === "market" && { series: route.query.series };
  const kind = marks().includes(order) ? "ref marked" : "ref";
  return h("a", { class: kind, href: href("order", { order, ...here }, day) }, order);
}

export const tradeLink = (id, day = route.day) =>
  h("a", { href: href("order", { order: `trade#${id}` }, day) }, String(id));

export function pager({ offset, limit, total }, name = "offset") {
  const to = (start, label, possible) =>
    possible
      ? h("a", { class: "button", name: label, href: hrefWith({ [name]: start || null }) }, label)
      : h("span", { class: "button off" }, label);
  const more = offset + limit < total;
  const place = muted(
    offset < total ? `${count(offset + 1)}–${count(Math.min(offset + limit, total))} of ${count(total)}` : "",
  );
  const steps = [
    to(0, "First", offset > 0),
    to(Math.max(0, offset - limit), "Previous", offset > 0),
    to(offset + limit, "Next", more),
    to(Math.floor((total - 1) / limit) * limit, "Last", more),
  ];
  return h("nav", { class: "tools end", "aria-label": "Pages" }, place, (offset > 0 || more) && steps);
}
