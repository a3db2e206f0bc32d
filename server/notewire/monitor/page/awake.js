// Keeps the screen on. Browsers allow that only to a page from the same machine or over HTTPS.
let wanted = false;
let lock = null;

/** Whether the browser has said no. */
export const awake = { refused: false };

async function settle() {
  lock?.release();
  lock = null;
  if (!wanted || document.hidden) return;
  try {
    lock = await navigator.wakeLock.request("screen");
    awake.refused = false;
    if (!wanted) settle();
  } catch {
    awake.refused = true;
  }
}

export function keepAwake(on) {
  wanted = on;
  settle();
}

document.addEventListener("visibilitychange", settle); // a hidden page loses its lock
