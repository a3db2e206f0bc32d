// The WebSocket to the daemon. feed.py says what goes over it.
const FROZEN = 700; // ms without a heartbeat, which comes every 250, after which the page says so
const DEAD = 5000; // ms without one after which the socket is given up for a new one
const RETRY = 1000;

let socket;

/** "connecting", "up", "frozen" (the socket is open, but the daemon says nothing) or "lost". */
export const link = { state: "connecting" };

/** `player` is a name, or "" for a soloist and for the band as a whole. */
export function send(player, address, ...values) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify([player, address, ...values]));
}

/** Calls `take` with each row that comes, and `changed` after each batch and each change of the link's state. */
export function connect(take, changed) {
  let timers = [];
  const freeze = () => {
    if (link.state === "up") link.state = "frozen";
    changed();
  };
  const lose = () => {
    timers.forEach(clearTimeout);
    socket.onmessage = socket.onclose = null;
    socket.close();
    link.state = "lost";
    changed();
    setTimeout(connect, RETRY, take, changed);
  };
  const awaitHeartbeat = () => {
    timers.forEach(clearTimeout);
    timers = [setTimeout(freeze, FROZEN), setTimeout(lose, DEAD)];
  };
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/_monitor/socket`);
  socket.onclose = lose;
  socket.onmessage = ({ data }) => {
    link.state = "up";
    awaitHeartbeat();
    JSON.parse(data).forEach(take);
    changed();
  };
  awaitHeartbeat();
}
