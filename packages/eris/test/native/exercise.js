// Calls the addon at the given path rightly and wrongly, and prints what came of it. It is a program of its own
// because the address sanitizer has to be loaded before Node.
import { createHash } from 'node:crypto';

const addon = { exports: {} };
process.dlopen(addon, process.argv[2]);

/** An allocation of its own and of just this size, so that the sanitizer sees a step past either end. */
const bytes = (size, offset = 0) => new Uint8Array(new ArrayBuffer(offset + size), offset).fill(size / 32);

function rightCalls(native) {
  const digest = createHash('sha256');
  for (const blockSize of [1024, 32768]) {
    for (let count = 0; count <= 17; count++) {
      const [data, hashes, pairs] = [blockSize, 32, 64].map((size) => bytes(size * count, count % 3));
      const calls = [
        () => native.seal(data, blockSize, pairs, bytes(32, count % 3), 255),
        () => native.seal(data, blockSize, pairs, undefined, count),
        () => native.hash(data, blockSize, hashes),
        () => native.open(data, blockSize, hashes, pairs, 0),
      ];
      for (const call of calls) {
        call();
        digest.update(data).update(hashes).update(pairs);
      }
    }
  }
  return digest.digest('hex');
}

function detached(size) {
  const view = bytes(size);
  structuredClone(view.buffer, { transfer: [view.buffer] });
  return view;
}

function shrunk(size) {
  const view = new Uint8Array(new ArrayBuffer(size, { maxByteLength: size }), 0, size);
  view.buffer.resize(8);
  return view;
}

const wrongArrays = (size) => [
  ...[0, size / 2, size - 1, size + 1, 2 * size].map((length) => bytes(length)),
  ...[detached(size), shrunk(size), Object.defineProperty(bytes(8), 'length', { value: size })],
  ...[new Uint16Array(size), new Uint16Array(size / 2), new ArrayBuffer(size), new DataView(new ArrayBuffer(size))],
  ...[Array(size).fill(0), { length: size }, 'x'.repeat(size), size, null],
];
const wrongNumbers = (right) => [
  -1,
  right + 0.5,
  2 ** 32 + right,
  NaN,
  Infinity,
  `${right}`,
  BigInt(right),
  null,
  undefined,
  { valueOf: () => right },
];

/** For each argument, right values and then wrong ones. */
function argumentsOf(name) {
  const data = bytes(2048);
  const array = (size) => [bytes(size), ...wrongArrays(size), data.subarray(2048 - size)];
  const common = [
    [data, ...wrongArrays(2048), undefined],
    [1024, 0, 1, 512, 2048, 32768, ...wrongNumbers(1024)],
  ];
  const nonce = [0, 256, ...wrongNumbers(0)];
  const required = (size) => [...array(size), undefined];
  if (name === 'hash') return [...common, required(64)];
  if (name === 'seal') return [...common, required(128), array(32), nonce];
  return [...common, required(64), required(128), nonce];
}

function wrongCalls(native) {
  const outcome = { refused: 0, accepted: [] };
  for (const name of ['hash', 'seal', 'open']) {
    const choices = argumentsOf(name);
    const right = choices.map(([first]) => first);
    native[name](...right);
    const before = right[0].join();
    const calls = choices.flatMap(([, ...wrong], index) => wrong.map((value) => right.with(index, value)));
    for (const [index, call] of [...calls, []].entries()) {
      try {
        native[name](...call);
        outcome.accepted.push(`${name} ${index}`);
      } catch (error) {
        if (error.code !== 'ERR_INVALID_ARG_VALUE' || right[0].join() !== before) throw error;
        outcome.refused++;
      }
    }
  }
  return outcome;
}

const outcomes = Object.entries(addon.exports).map(([name, native]) => ({
  name,
  digest: rightCalls(native),
  ...wrongCalls(native),
}));
console.log(JSON.stringify(outcomes));
