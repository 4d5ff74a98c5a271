// The daemon's page: /api/v1/status as tables, and /api/v1/explain for the route in the form.
import { badge, byId, count, el, follow, getJson, show, table, tiles, when } from "./page.js";

const HEALTH = {
  ok: ["good", "healthy"],
  "no-data": ["warn", "no data yet"],
  "too-old": ["bad", "data too old"],
  "refresh-stopped": ["bad", "not refreshing"],
};
const VERDICT_TONES = { valid: "good", invalid: "bad", "not-found": "warn" };
const RELATIONS = {
  match: "matches",
  "too-long": "the route is too long",
  "other-origin": "another origin",
  as0: "allows no origin",
};
const EXPIRING_TYPES = {
  roa: "ROA",
  certificate: "CA certificate",
  manifest: "Manifest or CRL",
  file: "Entries of a file",
};

const code = (text) => el("code", "", text);
const rowsOf = (object) => Object.entries(object).map(([name, row]) => ({ ...row, name }));
const faultOf = ({ rule, cause }) => (rule ? `${rule}: ${cause}` : cause);

function showSummary(status) {
  const notice = (title, text) => text && el("p", "notice bad", el("b", "", title), text);
  const served = status.generatedTime !== null;
  const lost = rowsOf(status.tals).filter((row) => row.error);
  const figure = (number) => count(served ? number : null);
  show("health", badge(...HEALTH[status.health]));
  show(
    "notices",
    notice("Not healthy: ", status.health === "ok" ? null : status.healthText),
    notice("Trust anchors that did not validate: ", lost.map((row) => row.name).join(", ")),
    notice("The last refresh failed: ", status.lastUpdateError),
    notice("SLURM is refused, and the last good files stay in use: ", status.slurmError),
  );
  const figures = [
    ["IPv4 VRPs", figure(status.payload.routeOriginsIPv4.final)],
    ["IPv6 VRPs", figure(status.payload.routeOriginsIPv6.final)],
    ["ASPAs", figure(status.payload.aspas.final)],
    ["Router keys", figure(status.payload.routerKeys.final)],
    ["Validated", served ? when(status.generatedTime, status.now) : "–"],
    ["Serial", served ? status.serial : "–"],
  ];
  show("figures", tiles(figures));
  show("version", `${status.version}, at ${status.now}`);
}

function showAnchors(status) {
  // A VRP file names its anchors, but has no objects to count.
  const objects = (field) => (row) => count(row.validCACerts > 0 ? row[field] : null);
  const columns = [
    ["Anchor", (row) => row.name],
    ["State", (row) => (row.error ? el("span", "bad", row.error) : badge("good", "ok"))],
    ["VRPs", (row) => count(row.vrpsFinal), "number"],
    ["ROAs", objects("validROAs"), "number"],
    ["CAs", objects("validCACerts"), "number"],
    ["Rejected", objects("rejected"), "number"],
  ];
  show("anchors", table(columns, rowsOf(status.tals), "None has been read yet."));
}

function showRouters(status) {
  const serialOf = (row) => {
    if (row.serial === null) return badge("warn", "not synced");
    if (row.serial === status.serial) return badge("good", "current");
    return badge("warn", `at ${row.serial}`);
  };
  const connected = ["Connected", (row) => when(row.connected, status.now), "short"];
  const routers = [
    ["Address", (row) => code(row.name)],
    ["State", serialOf],
    ["Last sync", (row) => when(row.updated, status.now), "short"],
    connected,
    ["RTR version", (row) => count(row.version), "number"],
    ["Sessions", (row) => count(row.connections), "number"],
  ];
  const clients = [
    ["Query client", (row) => code(row.name)],
    connected,
    ["Requests", (row) => count(row.requests), "number"],
  ];
  const queryRows = rowsOf(status.query.clients);
  show(
    "routers",
    table(routers, rowsOf(status.rtr.clients), "No router is connected by RTR."),
    queryRows.length > 0 && [el("h3", "", "By the query protocol"), table(clients, queryRows)],
  );
}

function showFold(id, title, columns, rows) {
  byId(`${id}-fold`).hidden = rows.length === 0;
  byId(`${id}-title`).textContent = title;
  show(id, table(columns, rows, ""));
}

function showRepositories(status) {
  const rows = rowsOf(status.repositories).sort((a, b) => b.vrpsFinal - a.vrpsFinal);
  const working = rows.filter((row) => !row.error);
  const columns = [
    ["Repository", (row) => [code(row.name), row.error && el("div", "bad", row.error)]],
    ["Last fetched", (row) => when(row.lastSuccess, status.now), "short"],
    ["Took", (row) => `${row.duration.toFixed(1)} s`, "number"],
    ["VRPs", (row) => count(row.vrpsFinal), "number"],
    ["Rejected", (row) => count(row.rejected), "number"],
  ];
  const whenNone = rows.length > 0 ? "Every fetch worked." : "None has been fetched.";
  show("failing", table(columns, rows.filter((row) => row.error), whenNone));
  showFold("working", `Fetched without fault: ${count(working.length)}`, columns, working);

  const listed = status.rejections.length;
  const part = listed < status.rejected ? `, of which the first ${listed} are listed` : "";
  const faults = [
    ["Object", (row) => code(row.uri)],
    ["Fault", faultOf],
  ];
  const title = `Rejected objects: ${count(status.rejected)}${part}`;
  showFold("rejections", title, faults, status.rejections);
}

function showExpiring({ expiring: { vrpsWithin: within, first }, now }) {
  const columns = [
    ["Object", (row) => code(row.uri)],
    ["Kind", (row) => EXPIRING_TYPES[row.type], "short"],
    ["Anchor", (row) => row.tal, "short"],
    ["Expires", (row) => when(row.expires, now), "short"],
    ["VRPs", (row) => count(row.vrps), "number"],
  ];
  const outlook =
    `Unless they are renewed, ${count(within.hour)} VRPs expire within an hour, ` +
    `${count(within.sixHours)} within six, and ${count(within.day)} within a day.`;
  show(
    "expiring",
    first.length > 0 && el("p", "", outlook),
    table(columns, first, "Nothing has a known expiry."),
  );
}

function describeSource(source, now) {
  const remark = source.comment ? `: ${source.comment}` : "";
  const place = code(source.uri ?? source.path);
  if (source.type === "exception") return el("p", "", "SLURM assertion in ", place, remark);
  const expiry = source.expires ? [", expiry ", when(source.expires, now)] : [];
  const where = [source.type === "roa" ? "ROA " : "Entry of ", place];
  const links = [
    ["CA certificate", (link) => code(link.certificate)],
    ["Expires", (link) => when(link.notAfter, now), "short"],
    ["Manifest due", (link) => when(link.nextUpdate, now), "short"],
  ];
  return el(
    "div",
    "",
    el("p", "", where, `, under anchor ${source.tal}`, expiry),
    source.chain && el("details", "", el("summary", "", "Chain"), table(links, source.chain)),
  );
}

function describeVrp(vrp, isServed, now) {
  const { filter, sources = [], relation } = vrp;
  const says = relation === "match" && !isServed ? "would match" : RELATIONS[relation];
  const remark = filter?.comment ? `: ${filter.comment}` : "";
  return el(
    "div",
    "item",
    el("b", "", code(`${vrp.prefix} max ${vrp.maxLength} ${vrp.asn}`)),
    " ",
    badge(relation !== "match" ? "faint" : isServed ? "good" : "warn", says),
    filter && el("p", "", `Filter on line ${filter.line} of `, code(filter.path), remark),
    vrp.uri && [el("p", "", "Refused: ", code(vrp.uri)), el("p", "bad", faultOf(vrp))],
    sources.map((source) => describeSource(source, now)),
    vrp.sourceCount > sources.length && el("p", "faint", `${vrp.sourceCount} sources in all.`),
  );
}

function showExplanation(answer) {
  const list = (title, vrps) =>
    vrps.length > 0 && [
      el("h3", "", title),
      ...vrps.map((vrp) => describeVrp(vrp, vrps === answer.vrps, answer.now)),
    ];
  const hidden = "Anchors, CAs and manifests that failed, and may hide a ROA: ";
  const route = code(`${answer.prefix} ${answer.asn}`);
  show(
    "verdict",
    el("p", "", badge(VERDICT_TONES[answer.state], answer.state), " ", route),
    el("p", "", answer.reason),
    list("Covering VRPs", answer.vrps),
    list("Removed by SLURM", answer.filtered),
    list("Expired", answer.expired),
    list("Claimed by rejected ROAs", answer.rejected),
    answer.omitted > 0 && el("p", "faint", `${count(answer.omitted)} more VRPs are not shown.`),
    answer.blindSpots > 0 && answer.state !== "valid" && el("p", "faint", hidden, answer.blindSpots),
  );
}

let latestCheck = null;

/** The route goes into the page's address, so that a verdict can be linked to. */
function checkRoute() {
  const query = (latestCheck = new URLSearchParams(new FormData(byId("route"))));
  history.replaceState(null, "", `?${query}`);
  getJson(`api/v1/explain?${query}`).then(
    (answer) => query === latestCheck && showExplanation(answer),
    (error) => query === latestCheck && show("verdict", el("p", "bad", error.message)),
  );
}

byId("route").addEventListener("submit", (event) => {
  event.preventDefault();
  checkRoute();
});

const linked = new URLSearchParams(location.search);
if (linked.has("prefix") && linked.has("asn")) {
  for (const name of ["prefix", "asn"]) byId("route").elements[name].value = linked.get(name);
  checkRoute();
}

follow(
  "api/v1/status",
  (status) => {
    const parts = [showSummary, showAnchors, showRouters, showRepositories, showExpiring];
    for (const part of parts) part(status);
  },
  (error) => {
    show("health", badge("bad", "unreachable"));
    const text = `The daemon does not answer, so what follows is old: ${error.message}`;
    show("notices", el("p", "notice bad", text));
  },
);
