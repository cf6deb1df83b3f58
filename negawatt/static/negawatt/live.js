// The server's clock on every page, and the websocket that keeps a page with a #live region up to date.
// News only says that something changed: the page then fetches itself, as it does after every reconnection.
// When very many pages are open, the server asks them to spread that out, and each shows an offer's news meanwhile.

const HEARTBEAT_MS = 10_000;
const CATCH_UP_MS = 30_000; // In case news was lost while the socket stayed up.
const region = () => document.getElementById("live");
const clock = document.querySelector("[data-clock]");

// Counted from the server's time with the monotonic timer, so that a wrong clock on this computer does not matter.
let serverMinusTimer = 0;
const setClock = (iso) => (serverMinusTimer = Date.parse(iso) - performance.now());

let pending = null;
let spreadMs = 0;
function refresh(delayMs = 50) {
  pending ??= setTimeout(() => {
    pending = null;
    // The fetch under way may be older than this news. htmx would drop a queued one with the region that it replaces.
    if (region()?.classList.contains("htmx-request")) return refresh();
    document.body.dispatchEvent(new Event("news"));
  }, delayMs + Math.random() * spreadMs);
}

function showAtOnce({ id, remaining_kw, headline, url }) {
  const left = document.querySelector(`#offer-${id} [data-left]`);
  if (left) left.textContent = `${Number(remaining_kw).toLocaleString("en-US")}\u00a0kW`;
  if (!headline || left) return;
  const notice = Object.assign(document.createElement("p"), { className: "notice", role: "status" });
  notice.append("New offer: ", Object.assign(document.createElement("a"), { href: url, textContent: headline }));
  region().prepend(notice);
  lastSeen = null;
}

function countdown(ms) {
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  const [days, hours, minutes] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days) return `${days} d ${hours} h ${minutes} min`;
  return `${hours ? `${hours} h ` : ""}${minutes} min ${seconds % 60} s`;
}

const localTime = clock && new Intl.DateTimeFormat("en-US", {
  timeZone: clock.dataset.zone, weekday: "short", year: "numeric", month: "2-digit", day: "2-digit",
  hour: "2-digit", minute: "2-digit", hourCycle: "h23", timeZoneName: "short",
});

function tick() {
  const now = serverMinusTimer + performance.now();
  const part = Object.fromEntries(localTime.formatToParts(now).map(({ type, value }) => [type, value]));
  clock.textContent =
    `${part.weekday} ${part.year}-${part.month}-${part.day} ${part.hour}:${part.minute} ${part.timeZoneName}`;
  for (const element of document.querySelectorAll("[data-until]")) {
    const left = Date.parse(element.dataset.until) - now;
    element.textContent = countdown(left);
    if (left <= 0) refresh(500);
  }
  if (document.querySelector("[data-refresh-soon]")) refresh(1000);
}

function connect(failures = 0) {
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}/ws/live/`);
  let answered = true;
  let hasCaughtUp = false;
  const heartbeat = setInterval(() => {
    if (!answered || socket.readyState !== WebSocket.OPEN) return lost();
    answered = false;
    socket.send("heartbeat");
  }, HEARTBEAT_MS);

  function lost() {
    clearInterval(heartbeat);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    delete document.body.dataset.connected;
    document.getElementById("offline").hidden = false;
    refresh();
    // The random part spreads out the browsers that a restart has cut off together.
    setTimeout(() => connect(failures + 1), Math.min(500 * 2 ** failures, 5000) * (0.5 + Math.random()));
  }

  socket.onopen = () => {
    failures = 0;
    document.body.dataset.connected = "";
    document.getElementById("offline").hidden = true;
    socket.send("heartbeat"); // Its answer gives the pace, and then the page catches up.
  };
  socket.onmessage = ({ data }) => {
    answered = true;
    const news = JSON.parse(data);
    const isMine = region().dataset.topics.split(" ").includes(news.topic);
    spreadMs = news.spread_ms;
    if (isMine && spreadMs && news.topic === "offer") showAtOnce(news);
    if (isMine || news.topic === "clock" || !hasCaughtUp) refresh();
    hasCaughtUp = true;
  };
  socket.onclose = lost;
}

// A refresh that brings nothing new is dropped, so it disturbs no selection, open section or zoomed chart.
let lastSeen = null;
function beforeSwap({ detail }) {
  if (detail.target !== region()) return;
  const fresh = new DOMParser().parseFromString(detail.serverResponse, "text/html").getElementById("live");
  if (!fresh) {
    // A good answer with no live region is the sign-in page: the session has ended, and reconnecting cannot help.
    if (detail.xhr.status === 200) location.reload();
    detail.shouldSwap = false;
    return;
  }
  setClock(fresh.dataset.now);
  const content = fresh.innerHTML.replace(/name="csrfmiddlewaretoken" value="\w+"/g, "");
  detail.shouldSwap &&= content !== lastSeen;
  lastSeen = content;
  const open = [...region().querySelectorAll("details[open][id]")].map(({ id }) => id);
  setTimeout(() => open.forEach((id) => document.getElementById(id)?.setAttribute("open", "")));
}

if (clock) {
  setClock(clock.dataset.clock);
  lastSeen = region()?.innerHTML;
  tick();
  setInterval(tick, 500);
  document.body.addEventListener("htmx:afterSwap", tick);
}
if (region()) {
  document.body.addEventListener("htmx:beforeSwap", beforeSwap);
  // A fetch that hangs on a dead connection would hold back every later one.
  document.body.addEventListener("htmx:configRequest", ({ detail }) => {
    if (detail.elt === region()) detail.timeout = CATCH_UP_MS;
  });
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  (function catchUp() {
    setTimeout(() => {
      if (!document.hidden) refresh();
      catchUp();
    }, CATCH_UP_MS + 4 * spreadMs);
  })();
  connect();
}
