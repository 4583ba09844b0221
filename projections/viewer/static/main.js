// The frame round every view: the day, its status and the tabs. It also follows a day that is still changing.

import { alertsView, referralsView } from "./alerts.js";
import { get, newestOnly } from "./api.js";
import { auditView, evidenceView } from "./checks.js";
import { daysView, labelLink, startChecks } from "./days.js";
import { badge, empty, notice, problem } from "./dom.js";
import { capitalized, count } from "./format.js";
import { blocksView, connectionsView, gdosView, pipsView, strategiesView } from "./lists.js";
import { marketView } from "./market.js";
import { orderView } from "./order.js";
import { fill, h, notePlace, resumePlace } from "./page.js";
import { pipView } from "./pip.js";
import { participantView, reportsView } from "./reports.js";
import { NEWEST, go, href, isFollowing, lastPlace, link, route, start } from "./route.js";
import { tapeView } from "./tape.js";

// A view is made with `show`, which takes all that it wants on the page, and `act`. It is asked to
// `draw(day, isStale)` whenever the address changes, or the day grows, or something else that it `follows` changes.
const OF_A_DAY = {
  market: ["Market", marketView],
  tape: ["Tape", tapeView],
  pips: ["PIPs", pipsView],
  blocks: ["Blocks", blocksView],
  gdos: ["GDOs", gdosView],
  strategies: ["Complex", strategiesView],
  connections: ["Connections", connectionsView],
  reports: ["Reports", reportsView],
  alerts: ["Alerts", alertsView],
  audit: ["Audit", auditView],
  evidence: ["Evidence", evidenceView],
  order: ["Order", orderView],
  pip: ["PIP", pipView],
};
const ACROSS_DAYS = {
  days: ["Days", daysView],
  reports: OF_A_DAY.reports,
  alerts: OF_A_DAY.alerts,
  referrals: ["Referrals", referralsView],
  participant: ["Participants", participantView],
};
// These have no tab, and each order has a page of its own.
const OF_AN_ORDER = ["order", "pip"];
// Most days have neither of these, and then the tab is left out.
const COUNTED = { blocks: "blocks", strategies: "complex_orders" };
const [BUSY_MS, IDLE_MS] = [500, 2000];
// A view that follows a growing day rests for this many times as long as it last took to draw.
const REST = 3;

const [masthead, notices, main] = ["masthead", "notices", "view"].map((id) => document.getElementById(id));
const views = () => (route.day ? OF_A_DAY : ACROSS_DAYS);
const current = () => (Object.hasOwn(views(), route.view) ? views()[route.view] : ["Not found", unknownView]);

let day = null;
// Whether the day was the last when it was opened, so that a later one is news.
let wasLast = false;
// The verdict on the days that a view across days covers.
let across = null;
let shown = null;
// Why the page could not be kept up, and why the reader's last request failed.
let [lost, refused] = [null, null];

const refusal = (message) => [
  problem(message),
  empty(h("a", { href: day ? href("market") : "/" }, day ? `Open ${day.date} afresh` : "All days")),
];

function unknownView(show) {
  return { draw: () => show(refusal(`The viewer has no page at ${location.pathname}.`)) };
}

function findOrder(event) {
  event.preventDefault();
  const box = event.target.elements.find;
  if (box.value) go(href("order", { order: box.value }));
  box.value = "";
}

function tab(name) {
  function query() {
    const { seq, mark } = lastPlace();
    return { market: lastPlace(), tape: { seq, mark }, connections: { seq }, strategies: { seq } }[name];
  }
  const isCurrent = name === route.view || (name === "pips" && route.view === "pip");
  return h("a", { name, href: () => href(name, query()), "aria-current": isCurrent && "page" }, views()[name][0]);
}

function dayNotices() {
  const { verification, labels, next_day: next } = day;
  const { result } = verification;
  const onward = wasLast && next && href("market", { series: lastPlace().series, seq: NEWEST }, next);
  return [
    result?.fault && problem(labels.verification.sentence, " ", link("evidence", null, "See why.")),
    result?.ok && result.warnings.map((text) => problem(capitalized(text))),
    day.error && problem(day.error),
    day.missing_day && problem(`The day before this one, ${day.missing_day}, is missing from the store.`),
    onward && notice(`The next day, ${next}, has begun. `, h("a", { href: onward }, "Follow it.")),
    !day.error &&
      day.commands - day.read_to > 5000 &&
      notice(
        `Reading the record: ${count(day.read_to)} of ${count(day.commands)} commands. `,
        "The chart and the lists end there for now.",
      ),
  ];
}

function drawFrame() {
  const hasTab = (name) =>
    !OF_AN_ORDER.includes(name) && (!COUNTED[name] || name === route.view || day?.counts[COUNTED[name]] > 0);
  const box = { name: "find", placeholder: "Find an order", "aria-label": "Find an order", autocomplete: "off" };
  fill(
    masthead,
    h(
      "div",
      { class: "title" },
      h("a", { class: "brand", href: "/", title: "All days" }, "boxreplay"),
      route.day && h("h1", null, route.day),
    ),
    h("nav", { class: "tabs", "aria-label": "Views" }, Object.keys(views()).filter(hasTab).map(tab)),
    route.day && h("form", { role: "search", onsubmit: findOrder }, h("input", box)),
    h(
      "div",
      { class: "badges" },
      day && ["verification", "seal", "audit"].map((name) => labelLink(name)(day)),
      across?.labels.map((label) => link("days", null, badge(label))),
    ),
  );
  fill(
    notices,
    (lost ?? refused) && problem(lost ?? refused),
    day && dayNotices(),
    across?.days.filter((each) => each.fault).map((each) => problem(`${each.date}: ${each.verdict}`)),
  );
  document.title = [route.query.order, current()[0], route.day, "boxreplay"].filter(Boolean).join(" · ");
}

/** The list of days has each day's own verdict. A span that matches no day is for the view itself to explain. */
async function loadStatus(start, isStale) {
  const { from, to } = route.query;
  const date = route.day;
  if (date) {
    if (start && day) return;
    if (start) await startChecks(date);
    const fresh = await get(`days/${date}`);
    if (isStale()) return;
    if (!day) wasLast = !fresh.next_day;
    day = fresh;
  } else if (route.view !== "days" && Object.hasOwn(ACROSS_DAYS, route.view)) {
    const verdict = await get("verdict", { from, to, start }).catch(() => null);
    if (!isStale()) across = verdict;
  }
}

function open(key) {
  shown?.leave();
  if (day?.date !== route.day) day = null;
  [across, refused] = [null, null];
  main.className = route.view ?? "";
  fill(main);
  const isLeft = () => shown !== opened;
  const show = (...children) => isLeft() || fill(main, children);
  const view = current()[1](show, act);
  const state = () =>
    JSON.stringify([day?.commands, day?.proved_to, across?.commands, across?.labels, view.follows?.(day)]);
  let [drawn, restUntil] = [null, 0];

  const draw = newestOnly(async ({ isAsked, address }, isOvertaken) => {
    const [isStale, began] = [() => isLeft() || isOvertaken(), performance.now()];
    restUntil = Infinity;
    try {
      if (isAsked) await loadStatus(true, isStale);
      if (isStale()) return;
      drawFrame();
      drawn = state();
      await view.draw(day, isStale);
      if (address && !isStale()) resumePlace(address);
    } catch (error) {
      if (isStale()) return;
      // A redraw that the reader did not ask for must not take away what is being read.
      if (isAsked) show(refusal(error.message));
      else [lost, drawn] = [error.message, null];
      drawFrame();
    } finally {
      restUntil = performance.now() + REST * (isAsked ? 0 : performance.now() - began);
      if (!isStale()) main.setAttribute("aria-busy", "false");
    }
  });
  const keepUp = () => performance.now() > restUntil && state() !== drawn && draw({});
  const opened = { key, draw, keepUp, leave: () => view.leave?.() };
  return opened;
}

function onArrival(address, isReturn) {
  const key = JSON.stringify([
    route.day,
    route.view,
    OF_AN_ORDER.includes(route.view) && [route.query.order, route.query.from],
  ]);
  const isNew = shown?.key !== key;
  if (isNew) shown = open(key);
  main.setAttribute("aria-busy", "true");
  drawFrame();
  return shown.draw({ isAsked: true, address: (isNew || isReturn) && address });
}

const onLeaving = (address) => main.ariaBusy === "false" && notePlace(address);

/** Sends a request, if there is one, and brings the page level with the server. A failure is told above the view. */
async function act(request) {
  const followed = shown;
  try {
    if (request)
      refused = await request().then(
        () => null,
        (error) => error.message,
      );
    await loadStatus(false, () => shown !== followed);
    lost = null;
    if (shown === followed) shown.keepUp();
  } catch (error) {
    lost = error.message;
  }
  drawFrame();
}

async function follow() {
  if (!document.hidden && (day || !route.day)) await act();
  const checks = day ? [day.verification, day.audit] : [across];
  const isBusy =
    isFollowing() ||
    route.view === "days" ||
    (route.day && !day) ||
    (day?.read_to < day?.commands && !day.error) ||
    checks.some((check) => check?.status === "checking");
  setTimeout(follow, isBusy ? BUSY_MS : IDLE_MS);
}

start(onArrival, onLeaving);
setTimeout(follow, BUSY_MS);
