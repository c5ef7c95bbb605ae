// Small files are read and written synchronously, which is several times faster than through Node's thread pool.
// Taking turns keeps signals, timers and sockets alive meanwhile.

const TURN_MS = 10;
let turnStarted = 0;

/** Lets the event loop run if it has not for a while, and then stops if the signal has fired. */
export async function takeTurns(signal: AbortSignal | undefined): Promise<void> {
  if (Date.now() - turnStarted > TURN_MS) {
    await new Promise((resolve) => setImmediate(resolve));
    turnStarted = Date.now();
  }
  signal?.throwIfAborted();
}
