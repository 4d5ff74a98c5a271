import { badge, count, el, follow, show, table, tiles, when } from "./page.js";

const sum = (items, figure) => items.reduce((total, item) => total + figure(item), 0);
const perSecond = (rate) => `${count(Number(rate.toPrecision(3)))}/s`;
const notice = (text) => text && el("p", "notice bad", text);

function summary({ router, sessions, trouble, last_reload_failed }) {
  const mode = router.mode === "auto" ? `auto: ${router.active_mode}` : router.active_mode;
  return [
    notice(trouble),
    notice(last_reload_failed && "The last reload was refused. The log says why."),
    tiles([
      ["Mode", mode],
      ["Sessions up", `${sum(sessions, (s) => (s.established ? 1 : 0))} of ${sessions.length}`],
      ["Routes", count(sum(sessions, (s) => sum(Object.values(s.routes), Number)))],
      ["Dropped", count(sum(sessions, (s) => s.dropped))],
      ["VRPs", count(router.vrp_count)],
    ]),
  ];
}

function neighbors({ sessions, now }) {
  const state = (s) =>
    s.established
      ? [badge("good", "up"), " ", when(s.established, now)]
      : [badge("bad", "down"), " ", s.last_error];
  const policy = (s) => [s.on_invalid, s.attach && ", attach", s.role !== "none" && `, ${s.role}`];
  const routes = (title, verdict) => [title, (s) => count(s.routes[verdict]), "number"];
  const columns = [
    ["Session", (s) => s.name],
    ["AS", (s) => (s.neighbor_as == null ? "–" : `AS${s.neighbor_as}`), "short"],
    ["State", state],
    ["Policy", policy],
    routes("Valid", "valid"),
    routes("Not found", "not-found"),
    routes("Invalid", "invalid"),
    routes("Unverified", "unverified"),
  ];
  return table(columns, sessions, "There are no sessions.");
}

function load({ router: { rate, crossover, rtr_server, query_server } }) {
  const servers = [rtr_server && `RTR ${rtr_server}`, query_server && `query ${query_server}`];
  const bar = el("meter");
  Object.assign(bar, { max: 2, high: 1, optimum: 0, value: crossover ? rate / crossover : 0 });
  const advice =
    crossover == null
      ? "By the times measured so far, a full table does not pay at any rate."
      : rate < crossover
        ? "Below the crossover, asking about each route is cheaper than a full table."
        : "Above the crossover, a full table over RTR is cheaper.";
  return [
    tiles([
      ["Routes judged, n", perSecond(rate)],
      ["Crossover", crossover == null ? "none" : perSecond(crossover)],
    ]),
    el("p", "", crossover != null && [bar, " "], advice),
    el("p", "faint", `In use: ${servers.filter(Boolean).join(", ") || "no RP"}.`),
  ];
}

function dropped({ sessions }) {
  const columns = [
    ["Prefix", (route) => route.prefix, "short"],
    ["Origin", (route) => (route.origin == null ? "none" : `AS${route.origin}`), "short"],
    ["Path", (route) => route.path],
    ["Reason", (route) => route.reason],
  ];
  const list = ({ name, dropped, dropped_routes: routes }) => [
    el("h3", "", name),
    table(columns, routes),
    dropped > routes.length && el("p", "faint", `The first ${routes.length} of ${count(dropped)}.`),
  ];
  const lists = sessions.filter((session) => session.dropped > 0).flatMap(list);
  return lists.length > 0 ? lists : el("p", "faint", "No route is being dropped.");
}

follow(
  "api/v1/status",
  (status) => {
    show("health", status.trouble ? badge("bad", "no RP") : badge("good", "healthy"));
    show("summary", summary(status));
    show("neighbors", neighbors(status));
    show("load", load(status));
    show("dropped", dropped(status));
    show("version", `Waybill ${status.version}, started `, when(status.started, status.now));
  },
  () => show("health", badge("bad", "the relay does not answer")),
);
