// What every built-in page shares. Pages are built from nodes and never from markup, so text from
// repositories and peers stays text.

const REFRESH_MS = 5000;
const PATIENCE_MS = 15000;

export const byId = (id) => document.getElementById(id);

/** An element. Children are nodes or text; null and false are left out. */
export function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

/** `tone` is "good", "warn", "bad" or "faint". */
export const badge = (tone, text) => el("span", `badge ${tone}`, text);
export const count = (number) => (number == null ? "–" : number.toLocaleString("en-US"));

/** "5 min ago" or "in 3 h". `now` is the server's time, which --at may have moved. */
export function when(instant, now) {
  if (!instant) return "never";
  const seconds = Math.round((Date.parse(instant) - Date.parse(now)) / 1000);
  const units = [[86400, "days"], [3600, "h"], [60, "min"]];
  const [size, unit] = units.find(([size]) => Math.abs(seconds) >= 2 * size) ?? [1, "s"];
  const span = `${count(Math.round(Math.abs(seconds) / size))} ${unit}`;
  const node = el("time", "", seconds > 0 ? `in ${span}` : `${span} ago`);
  node.title = node.dateTime = instant;
  return node;
}

/** `columns` holds [title, row => content, optional class]. */
export function table(columns, rows, whenEmpty) {
  if (rows.length === 0) return el("p", "faint", whenEmpty);
  const cell = (row, [title, content, className]) => {
    const node = el("td", className, el("div", "", content(row)));
    node.dataset.label = title;
    return node;
  };
  const head = columns.map(([title, , className]) => el("th", className, title));
  const body = rows.map((row) => el("tr", "", columns.map((column) => cell(row, column))));
  return el("table", "", el("thead", "", el("tr", "", head)), el("tbody", "", body));
}

/** `figures` holds [title, content]. */
export function tiles(figures) {
  const tile = ([title, content]) => el("div", "", el("dt", "", title), el("dd", "", content));
  return el("dl", "tiles", figures.map(tile));
}

/** Replaces an element's content, unless that would only clear the reader's selection. */
export function show(id, ...children) {
  const fresh = el("div", "", ...children);
  if (!fresh.isEqualNode(byId(id).firstChild)) byId(id).replaceChildren(fresh);
}

/** Rejects with the server's own message. */
export async function getJson(path) {
  const reply = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  const body = await reply.json();
  if ("error" in body) throw new Error(body.error);
  return body;
}

/** Calls `render` with the JSON at `path`, now and every few seconds while the page is seen. */
export function follow(path, render, onError) {
  const update = () => getJson(path).then(render, onError).finally(later);
  const later = () => setTimeout(() => (document.hidden ? later() : update()), REFRESH_MS);
  update();
}
