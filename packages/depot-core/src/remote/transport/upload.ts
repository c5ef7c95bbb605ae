// Telling a slow upload from a stalled one. The system takes megabytes into its buffers at once, and says nothing to
// the writer while they drain. Linux shows their fill in /proc/net/tcp. Going by the upload's size alone, a dead server
// would be waited for 33 times as long as the timeout, and a link that is slower than assumed would count as dead.
import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { attempt } from '../../errors/error.js';

/** What is taken to leave buffers that cannot be seen, within each period of the timeout. */
const BYTES_A_PERIOD = 256 * 1024;
/** How much such buffers may hold: those on the way alone, or this machine's too. */
const HIDDEN_BYTES = { remote: 2 ** 20, all: 8 * 2 ** 20 };

/** What a connection has queued on this machine, at either end. 0 if the system does not show it. */
function queuedBytes({ localPort = 0, remotePort = 0, remoteFamily }: Socket): number {
  const [local, remote] = [localPort, remotePort].map((port) => port.toString(16).toUpperCase().padStart(4, '0'));
  const queues = new RegExp(`:(?:${local} \\w+:${remote}|${remote} \\w+:${local}) \\w+ (\\w+):(\\w+)`, 'g');
  const table = attempt(() => readFileSync(remoteFamily === 'IPv6' ? '/proc/net/tcp6' : '/proc/net/tcp', 'latin1'));
  const sizes = [...(table ?? '').matchAll(queues)].flatMap(([, sending, receiving]) => [sending, receiving]);
  return sizes.reduce((sum, size) => sum + Number(`0x${size}`), 0);
}

/** Gives the function that says, after a period without news, whether an upload of `length` bytes may be moving. */
export function watchUpload(length: number): (socket: Socket) => boolean {
  let [before, isVisible, silentPeriods] = [0, false, 0];
  return (socket) => {
    const queued = queuedBytes(socket);
    isVisible ||= queued > 0;
    silentPeriods = queued === before ? silentPeriods + 1 : 0;
    before = queued;
    const hidden = Math.min(length, isVisible ? HIDDEN_BYTES.remote : HIDDEN_BYTES.all);
    return silentPeriods <= hidden / BYTES_A_PERIOD;
  };
}
