// The URL is the page's whole state: /days/DAY/VIEW, or /VIEW across days, with everything else in the query.

import { withQuery } from "./api.js";
import { button, muted } from "./dom.js";
import { count, seriesName } from "./format.js";
import { h, relink } from "./page.js";

// In place of a seq, this follows a day at its last command.
export const NEWEST = "newest";
// Browsers ignore a page that rewrites its address too often, as a held arrow key would.
const REWRITE_MS = 100;
// For each day, the market's address as the reader left it.
const places = new Map();
let [onArrival, onLeaving, rewriting] = [null, null, null];

export let route = null;

/** A name that is repeated keeps all its values, so that the server can honour or refuse them. */
function read({ pathname, searchParams }) {
  const [, day = null, ofDay, across] = /^\/(?:days\/([^/]+)(?:\/([^/]*))?|([^/]*))$/.exec(pathname) ?? [];
  const values = (all) => (all.length > 1 ? all : all[0]);
  const query = Object.fromEntries([...searchParams.keys()].map((name) => [name, values(searchParams.getAll(name))]));
  // The page itself shows a seq as 1,568.
  if (typeof query.seq === "string") query.seq = query.seq.replace(/,(?=\d{3})|\s/g, "");
  return { day, view: day ? ofDay || "market" : across === "" ? "days" : across, query };
}

export const lastPlace = () => places.get(route.day) ?? {};

function arrive(url) {
  route = read(new URL(url, location.href));
  const { series, seq } = route.query;
  let place = route.view === "market" ? { ...route.query, before: null, after: null } : lastPlace();
  if (seq !== place.seq && (seq === NEWEST || /^\d+$/.test(seq))) place = { ...place, seq, from: null, to: null };
  if (typeof series === "string" && seriesName(series) !== series) place = { ...place, series };
  places.set(route.day, place);
  relink();
}

export const href = (view, query, day = route.day) =>
  withQuery(day ? `/days/${day}/${view}` : view === "days" ? "/" : `/${view}`, query);
const address = (changes) => href(route.view, { ...route.query, ...changes });
/** The address with these changes, as it is when the link is followed. */
export const hrefWith = (changes) => () => address(changes);

/** The API's path for the day in view, or for all days. */
export const underDay = (path) => (route.day ? `days/${route.day}/${path}` : path);

export const isFollowing = () => route.query.seq === NEWEST;
export const askedSeq = (day) => (isFollowing() ? day.commands : route.query.seq);
/** The close empties every book, so a closed day opens just before it. */
export const usualSeq = (day) => askedSeq(day) || (day.close_seq ? day.close_seq - 1 : day.commands);

function rewrite() {
  const stale = location.pathname + location.search !== address();
  if (stale) history.replaceState(null, "", address());
  rewriting = stale ? setTimeout(rewrite, REWRITE_MS) : null;
}

export function go(url, { replace = false, quietly = false } = {}) {
  if (!replace) {
    if (rewriting) rewrite();
    onLeaving(address());
  }
  arrive(url);
  if (replace) rewriting ?? rewrite();
  else if (url !== location.pathname + location.search) history.pushState(null, "", url);
  return quietly ? undefined : onArrival(address(), false);
}

export const change = (changes, options) => go(address(changes), options);

export function start(...listeners) {
  [onArrival, onLeaving] = listeners;
  addEventListener("popstate", () => {
    onLeaving(address());
    arrive(location.href);
    onArrival(address(), true);
  });
  document.addEventListener("click", (event) => {
    const target = event.target.closest("a[href]")?.getAttribute("href");
    const plain = !(event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    if (!plain || !/^\/(?!api\/)/.test(target ?? "")) return;
    event.preventDefault();
    go(target);
  });
  arrive(location.href);
  onArrival(address(), false);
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

export const tradeLink = (id, day = route.day, label = String(id)) =>
  h("a", { href: href("order", { order: `trade#${id}` }, day) }, label);

export function followButton(day) {
  const toggle = () => change({ seq: isFollowing() ? day.commands : NEWEST, before: null, after: null });
  const about = { name: "follow", "aria-pressed": String(isFollowing()), title: "Stay at the newest command" };
  return (isFollowing() || !day.close_seq) && button("Follow live", toggle, about);
}

export function pager({ offset, limit, total }, name = "offset") {
  const to = (start, label, possible) => {
    const href = possible && hrefWith({ [name]: start || null });
    return h("a", { class: possible ? "button" : "button off", name: label, href }, label);
  };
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
