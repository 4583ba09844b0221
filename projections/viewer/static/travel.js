// Moving through the day: the buttons, the boxes for a seq and a time, the slider and the keys.

import { get, newestOnly } from "./api.js";
import { button, facts, labelled, muted, textBox } from "./dom.js";
import { SECOND, clock, count, nanos } from "./format.js";
import { h, isAllSelected, keepDraft } from "./page.js";
import { NEWEST, change, followButton, route } from "./route.js";
import { search, tapeFilters } from "./tape.js";

const SLIDER_STEPS = 10_000;
const SHORTEST_SPAN = 1e6;
const HELP = [
  ["← →", "One command back or on"],
  ["Shift ← →", "The previous or next entry on the tape, as filtered"],
  ["Page Up, Page Down", "A minute back or on"],
  ["Home, End", "The day's first or last command"],
  ["f", "Follow a live day at its newest command"],
  ["p, g, t", "The series' next PIP, GDO or trade; with Shift, the previous"],
  ["+, −, 0", "Zoom in, zoom out, the whole day"],
  ["Mouse", "Click the chart or a mark to go there; drag to zoom"],
];

/** `view` gives the day, the moment and the chart's range as they are now drawn. */
export function travel(view, redraw) {
  let [message, dragging] = ["", false];
  const seqNow = () => Number(route.query.seq) || view.moment.seq;
  const atNow = () => nanos(view.moment.command.at);

  function tell(text) {
    message = text;
    redraw();
  }

  /** A zoomed chart pans to keep the moment in sight. */
  function pan() {
    const [from, to] = view.range;
    if (!route.query.from || dragging || (atNow() >= from && atNow() <= to)) return null;
    return zoom(atNow() - (to - from) / 2, atNow() + (to - from) / 2, { replace: true });
  }

  async function toSeq(seq, options) {
    message = "";
    const target = Math.min(Math.max(seq, 1), view.day.commands);
    await change({ seq: target, before: null, after: null }, options);
    if (route.view === "market" && view.moment?.seq === target && seqNow() === target) await pan();
  }

  // Each move waits for its drawing, so a drag shows as many moments as the server can give and skips the rest.
  const move = newestOnly(async ([find, options, box]) => {
    const origin = `${route.day}/${route.view}`;
    try {
      const seq = await find();
      if (origin === `${route.day}/${route.view}`) await toSeq(seq, options);
    } catch (error) {
      if (box) keepDraft(box);
      tell(error.message);
    }
  });
  const toTime = (time, options, box) =>
    move([async () => (await get(`days/${view.day.date}/moment`, { at: time })).seq, options, box]);

  function toMatch(direction, what, filters) {
    return move([
      async () => {
        const { entries } = await search(view.day, filters ?? tapeFilters(), direction, seqNow(), 1);
        if (!entries.length) throw new Error(`No ${direction === "after" ? "later" : "earlier"} ${what}.`);
        return entries[0].seq;
      },
      { replace: !filters },
    ]);
  }

  /** A quiet minute holds no command, and the move must still get past it. */
  function byTime(length) {
    const find = async () => (await get(`days/${view.day.date}/moment`, { at: clock(atNow() + length) })).seq;
    return move([async () => (length > 0 ? Math.max(seqNow() + 1, await find()) : find()), { replace: true }]);
  }

  function zoom(from, to, options) {
    const [start, end] = [Math.max(from, 0), Math.max(to, from + SHORTEST_SPAN)];
    const whole = start <= nanos(view.day.first_at) && end >= nanos(view.day.last_at);
    const edge = (at) => (whole ? null : clock(at).slice(0, 12));
    return change({ from: edge(start), to: edge(end + SHORTEST_SPAN - 1) }, options);
  }

  function zoomBy(factor) {
    const half = ((view.range[1] - view.range[0]) * factor) / 2;
    const [first, last] = [nanos(view.day.first_at), nanos(view.day.last_at)];
    return zoom(Math.max(atNow() - half, first), Math.min(atNow() + half, last));
  }

  const step = (by) => () => toSeq(seqNow() + by, { replace: true });
  const onTape = (direction) => () => toMatch(direction, "entry on the tape");
  const toEvent = (direction, what, type) => () =>
    toMatch(direction, `${what} in this series`, { series: route.query.series, type });
  const KEYS = {
    ArrowLeft: step(-1),
    ArrowRight: step(1),
    "Shift+ArrowLeft": onTape("before"),
    "Shift+ArrowRight": onTape("after"),
    PageUp: () => byTime(-60 * SECOND),
    PageDown: () => byTime(60 * SECOND),
    Home: () => toSeq(1),
    End: () => toSeq(Infinity),
    f: () => change({ seq: NEWEST, before: null, after: null }),
    p: toEvent("after", "PIP", "pip_started"),
    P: toEvent("before", "PIP", "pip_started"),
    g: toEvent("after", "GDO", "gdo_created"),
    G: toEvent("before", "GDO", "gdo_created"),
    t: toEvent("after", "trade", "trade"),
    T: toEvent("before", "trade", "trade"),
    "+": () => zoomBy(1 / 4),
    "=": () => zoomBy(1 / 4),
    "-": () => zoomBy(4),
    0: () => change({ from: null, to: null }),
  };

  /** A control keeps the keys that it needs. The box of a seq or a time needs few once its text has been entered. */
  function isTaken({ target, key }) {
    if (target.matches("select")) return !["ArrowLeft", "ArrowRight"].includes(key);
    if (target.matches("[name=seq], [name=at]") && isAllSelected(target)) return /^\d$/.test(key);
    return target.matches("input:not([type=range])");
  }

  function onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || isTaken(event)) return;
    const sliding = event.target.type === "range" && { ArrowUp: "ArrowRight", ArrowDown: "ArrowLeft" }[event.key];
    const action = KEYS[event.shiftKey && event.key.startsWith("Arrow") ? `Shift+${event.key}` : sliding || event.key];
    if (!action || !view.moment) return;
    event.preventDefault();
    action();
  }

  function slide({ target }) {
    // One drag is one step of the browser's history.
    if (!dragging) history.pushState(null, "", location.href);
    dragging = true;
    const [from, to] = view.range;
    toTime(clock(from + ((to - from) * target.value) / SLIDER_STEPS), { replace: true });
  }

  function slider() {
    const [{ moment }, [from, to]] = [view, view.range];
    return h("input", {
      type: "range",
      class: "slider",
      "aria-label": "Time",
      "aria-valuetext": moment && `${moment.command.at}, seq ${moment.seq}`,
      min: 0,
      max: SLIDER_STEPS,
      value: moment && !dragging ? Math.round((SLIDER_STEPS * (atNow() - from)) / Math.max(1, to - from)) : undefined,
      oninput: slide,
      onchange: () => (dragging = false),
    });
  }

  function typedSeq(text, box) {
    if (/^\d[\d,]*$/.test(text.trim())) return toSeq(Number(text.replaceAll(",", "")));
    keepDraft(box);
    return tell("A seq is a whole number.");
  }
  // Entered text is left selected, so the next can be typed over it and the arrow keys step.
  const onkeydown = ({ key, target }) => void (key === "Enter" && target.select());
  const typedTime = (text, box) => toTime(text, undefined, box);

  const key = (label, name, title) =>
    button(label, () => view.moment && KEYS[name](), {
      title: `${title} (${name.replace("Arrow", "")})`,
      "aria-label": title,
    });
  const pair = (label, back, forward, what) =>
    h(
      "span",
      { class: "group" },
      key("‹", back, `Previous ${what}`),
      h("span", null, label),
      key("›", forward, `Next ${what}`),
    );
  const controls = () => [
    labelled("Time", textBox("at", view.moment?.command.at, typedTime, { size: 18, onkeydown })),
    labelled("Seq", textBox("seq", view.moment?.seq, typedSeq, { size: 7, inputmode: "numeric", onkeydown })),
    muted(`of ${count(view.day.commands)}`),
    followButton(view.day),
    pair("Command", "ArrowLeft", "ArrowRight", "command"),
    pair("Tape", "Shift+ArrowLeft", "Shift+ArrowRight", "entry on the tape"),
    pair("Trade", "T", "t", "trade"),
    pair("PIP", "P", "p", "PIP"),
    pair("GDO", "G", "g", "GDO"),
    h("span", { key: "message", class: "muted", role: "status" }, message),
    h(
      "span",
      { class: "tools end" },
      h("button", { type: "button", popovertarget: "keys", title: "Keys", "aria-label": "Keys" }, "?"),
    ),
    h("div", { id: "keys", popover: true }, facts(HELP, "rows")),
  ];
  const zooms = h(
    "span",
    { class: "group" },
    key("−", "-", "Zoom out"),
    key("+", "+", "Zoom in"),
    key("Whole day", "0", "Whole day"),
  );

  addEventListener("keydown", onKey);
  return {
    controls,
    slider,
    zooms,
    pan,
    toSeq,
    toTime,
    zoom,
    leave: () => removeEventListener("keydown", onKey),
  };
}
