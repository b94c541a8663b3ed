// The WebSocket to the console node. It reconnects by itself.

const SILENCE_MS = 5000; // The server sends its status twice a second.
const RETRY_MS = 1000;
const TRY_AGAIN_LATER = 1013;
const MAX_MESSAGE_BYTES = 4000;

const listeners = new Map();
const replies = new Map();
let socket = null;
let watchdog = 0;
let lastId = 0;
let operator = "";

/** Listen for a kind of message, or for "frame" or "lost". */
export function on(kind, listener) {
  listeners.set(kind, [...(listeners.get(kind) ?? []), listener]);
}

export function send(message) {
  const open = socket?.readyState === WebSocket.OPEN;
  if (open) socket.send(JSON.stringify(message));
  return open;
}

/** Resolves to `{ok, text}`, with `data` if something was asked for, and never rejects. */
export async function request(message) {
  const id = ++lastId;
  const body = new Blob([JSON.stringify({ ...message, id })], { type: "application/json" });
  const reply = new Promise((resolve) => replies.set(id, resolve));
  let sent = { ok: false, text: "There is no connection to the robot." };
  if (body.size > MAX_MESSAGE_BYTES) sent = await post("request", body);
  else sent.ok = send({ ...message, id });
  if (!sent.ok) replies.delete(id);
  return sent.ok ? reply : sent;
}

/** Send what is too large for the socket. Resolves to `{ok, text}`, and never rejects.
 *  `watch` gets the XMLHttpRequest, which unlike `fetch` can tell how much it has sent. */
export function post(path, body, watch = () => {}) {
  const sending = new XMLHttpRequest();
  watch(sending);
  sending.open("POST", `${path}?operator=${operator}`);
  sending.send(body);
  return new Promise((resolve) => {
    sending.onloadend = () => {
      resolve({ ok: sending.status === 200, text: sending.response || "The upload broke off. Nothing has changed." });
    };
  });
}

export function connect() {
  const url = new URL("socket", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  socket = new WebSocket(url);
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => {
    expectNews();
    if (typeof data !== "string") return emit("frame", data);
    const message = JSON.parse(data);
    emit(message.kind, message);
  };
  socket.onclose = ({ code, reason }) => drop(code === TRY_AGAIN_LATER ? reason : "");
  expectNews();
}

function emit(kind, message) {
  for (const listener of listeners.get(kind) ?? []) listener(message);
}

/** A cut cable closes nothing, so silence has to count as a loss. */
function expectNews() {
  clearTimeout(watchdog);
  watchdog = setTimeout(drop, SILENCE_MS, "");
}

function drop(reason) {
  clearTimeout(watchdog);
  socket.onmessage = socket.onclose = null;
  socket.close();
  const text = "The connection was lost before the robot confirmed. Check the result once it is back.";
  for (const resolve of replies.values()) resolve({ ok: false, text });
  replies.clear();
  emit("lost", reason);
  setTimeout(connect, RETRY_MS);
  signInIfAsked();
}

/** A WebSocket does not tell why it was refused. */
async function signInIfAsked() {
  const options = { method: "HEAD", signal: AbortSignal.timeout(SILENCE_MS) };
  const response = await fetch("./", options).catch(() => null);
  if (response?.status === 401) location.reload();
}

on("hello", (hello) => (operator = hello.operator));
on("reply", (reply) => {
  replies.get(reply.id)?.(reply);
  replies.delete(reply.id);
});
