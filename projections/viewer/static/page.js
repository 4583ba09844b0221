// The one way in which the page changes. A view describes what it wants with `h`, and `fill` alters only what
// differs. An element that stays is the same element, so it keeps its scroll position, its focus and typed text.
// A string becomes a text node and nothing else, so users' text is never markup.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

/** An attribute may be a function, if it depends on the address. A `key` tells an element from its siblings. */
export const h = (tag, attributes, ...children) => ({ tag, attributes: attributes ?? {}, children });
export const svg = (...terms) => ({ ...h(...terms), isSvg: true });

/** A real element, for a holder that fills it by itself. It may stand among descriptions. */
export function part(wanted) {
  const element = patch(create(wanted), wanted);
  described.delete(element);
  return element;
}

export function fill(element, ...children) {
  const spare = Map.groupBy(element.childNodes, (node) => keyOf(described.get(node) ?? node.data ?? node));
  const nodes = children
    .flat(Infinity)
    .filter((child) => child != null && child !== false)
    .map((child) => (child instanceof Node ? child : patch(spare.get(keyOf(child))?.shift() ?? create(child), child)));
  const kept = new Set(nodes);
  for (const node of [...element.childNodes]) if (!kept.has(node)) node.remove();
  // Moving an element would lose its place too, so one that is already in order is not touched.
  let next = element.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else element.insertBefore(node, next);
  }
}

function keyOf(wanted) {
  if (wanted instanceof Node) return wanted;
  if (!wanted.tag) return "text";
  const { key, name, class: kind } = wanted.attributes;
  return `${wanted.tag} ${key ?? name ?? kind}`;
}

function create({ tag, isSvg }) {
  if (!tag) return document.createTextNode("");
  return isSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function patch(node, wanted) {
  if (!wanted.tag) {
    if (node.data !== String(wanted)) node.data = wanted;
    return node;
  }
  const { key: _, value, ...attributes } = { ...unset(described.get(node)), ...wanted.attributes };
  described.set(node, wanted);
  for (const [name, given] of Object.entries(attributes)) set(node, name, given);
  fill(node, wanted.children);
  if (value !== undefined) showValue(node, String(value));
  return node;
}

const unset = (before) => Object.fromEntries(Object.keys(before?.attributes ?? {}).map((name) => [name, undefined]));

function set(element, name, given) {
  if (name.startsWith("on") || name === "checked") element[name] = given ?? null;
  else if (name === "style") element.style.cssText = given ?? "";
  else if (typeof given === "function") set(element, name, given());
  else if (given === false || given == null) element.removeAttribute(name);
  else {
    const text = given === true ? "" : String(given);
    if (element.getAttribute(name) !== text) element.setAttribute(name, text);
  }
}

/** Leaving a box changes the address just before the click that left it lands, and sooner than any answer comes. */
export function relink() {
  for (const link of document.links)
    set(link, "href", described.get(link)?.attributes.href ?? link.getAttribute("href"));
}

// Text that its writer has not finished, which no redraw may replace.
let draft = null;
document.addEventListener("input", ({ target }) => (draft = target.type === "text" ? target : null), true);
for (const name of ["change", "focusout"]) document.addEventListener(name, () => (draft = null), true);

/** Text that was refused stays for its writer to mend. */
export function keepDraft(box) {
  if (box === document.activeElement) draft = box;
}

export const isAllSelected = (box) =>
  box === document.activeElement && box.selectionStart === 0 && box.selectionEnd === box.value.length;

/** The keys that follow must still replace what the reader meant to replace. */
function showValue(control, value) {
  if (control.tagName === "OPTION") return set(control, "value", value);
  if (control === draft || control.value === value) return;
  const selected = isAllSelected(control);
  control.value = value;
  if (selected) control.select();
}

// Where the reader was at each address, for a view that is drawn anew on the way back.
const places = new Map();
const scrollers = () => [...document.querySelectorAll("main, main .body")];
const controls = () => [...document.querySelectorAll("main :is(a, button, input, select)")];

export function notePlace(address) {
  const scrolled = scrollers().map((each) => [each.scrollLeft, each.scrollTop]);
  places.set(address, { scrolled, focused: controls().indexOf(document.activeElement) });
}

export function resumePlace(address) {
  const place = places.get(address);
  if (!place || draft) return;
  scrollers().forEach((each, number) => each.scrollTo(...(place.scrolled[number] ?? [0, 0])));
  controls()[place.focused]?.focus({ preventScroll: true });
}
