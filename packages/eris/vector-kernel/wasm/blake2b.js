// BLAKE2b-256 (RFC 7693) of three blocks at once: two in the lanes of a vector, and one in the integer units, which
// would otherwise be idle. The rounds are a loop, which is as fast as unrolled code and compiles far sooner.
import { AT } from './layout.js';
import { advance, each, get, i32, load, matrix, mixAll, range, rotateLanes, set, shuffle, store } from './wat.js';

const IV = [
  0x6a09e667f3bcc908n,
  0xbb67ae8584caa73bn,
  0x3c6ef372fe94f82bn,
  0xa54ff53a5f1d36f1n,
  0x510e527fade682d1n,
  0x9b05688c2b3e6c1fn,
  0x1f83d9abfb41bd6bn,
  0x5be0cd19137e2179n,
];

/** The order in which each round takes the message's words, a hex digit for each. */
const SIGMA = [
  '0123456789abcdef',
  'ea489fd61c02b753',
  'b8c052fdae367194',
  '7931dcbe265a40f8',
  '905724afe1bc683d',
  '2c6a0b834d75fe19',
  'c51fed4a0763928b',
  'db7ec13950f4862a',
  '6fe9b308c2d714a5',
  'a2847615fb9e3cd0',
];
const ROUNDS = 12;
const schedule = range(ROUNDS)
  .flatMap((round) => [...SIGMA[round % 10]].map((word) => `\\${word}0`))
  .join('');

const scheduled = (index) => `(i32.load8_u offset=${AT.schedule + index} ${get('round')})`;

const vector = {
  ...matrix('v', 'v128', AT.vectorRows, [0, 3]),
  hash: AT.vectorHash,
  add: 'i64x2.add',
  spread: (value) => `(i64x2.splat ${value})`,
  rotate: (bits, value) => rotateLanes(8, bits, value),
  inject: (sum, index) => `(i64x2.add ${sum} ${load('v128', AT.vectorMessage, scheduled(index))})`,
};

const scalar = {
  ...matrix('s', 'i64', AT.scalarRows, [0, 3]),
  hash: AT.scalarHash,
  add: 'i64.add',
  spread: (value) => value,
  rotate: (bits, value) => `(i64.rotr ${value} (i64.const ${bits}))`,
  inject: (sum, index) => `(i64.add ${sum} ${load('i64', AT.scalarMessage, scheduled(index))})`,
};

const forLanes = (write) => [vector, scalar].map(write).join('\n');

const gatherMessage = each(8, (i) =>
  [
    set('x', load('v128', 16 * i, get('first'))),
    set('y', load('v128', 16 * i, get('second'))),
    store('v128', AT.vectorMessage + 32 * i, shuffle(8, [0, 2], get('x'), get('y'))),
    store('v128', AT.vectorMessage + 32 * i + 16, shuffle(8, [1, 3], get('x'), get('y'))),
    store('i64', AT.scalarMessage + 32 * i, load('i64', 16 * i, get('third'))),
    store('i64', AT.scalarMessage + 32 * i + 16, load('i64', 16 * i + 8, get('third'))),
  ].join('\n'),
);

/** What is mixed into the IV: the count of bytes so far, and the flag of the last piece. */
const TWEAKS = {
  4: `(i64.extend_i32_u ${get('counter')})`,
  6: `(i64.extend_i32_s (i32.sub ${i32(0)} (i32.eq ${get('counter')} ${get('total')})))`,
};

const fillMatrix = ({ type, hash, write, spread }) =>
  each(8, (i) => {
    const iv = `(i64.const ${IV[i]})`;
    return write(i, load(type, hash + 16 * i)) + write(8 + i, spread(TWEAKS[i] ? `(i64.xor ${iv} ${TWEAKS[i]})` : iv));
  });

const foldMatrix = ({ type, hash, read }) =>
  each(8, (i) =>
    store(type, hash + 16 * i, `(${type}.xor ${load(type, hash + 16 * i)} (${type}.xor ${read(i)} ${read(8 + i)}))`),
  );

const restart = forLanes(({ type, hash, spread }) =>
  each(8, (i) => store(type, hash + 16 * i, spread(load('i64', AT.start + 8 * i)))),
);

/** The block `offset` places after this one. Past the end it is this one again, whose hash is then written twice. */
const neighbour = (offset) => `(select (i32.add ${get('block')} ${i32(offset)}) ${get('block')}
  (i32.lt_u (i32.add ${get('block')} ${i32(offset)}) ${get('count')}))`;
const addressOf = (block) => `(i32.add ${i32(AT.data)} (i32.mul ${get(block)} ${get('size')}))`;
const writeHash = (block, from) =>
  set('target', `(i32.add ${get('output')} (i32.mul ${get(block)} ${get('stride')}))`) +
  each(4, (i) => store('i64', 8 * i, load('i64', from + 16 * i), get('target')));

export const blake2b = `
(data ${i32(AT.schedule)} "${schedule}")

;; Absorbs three messages from byte $counter of the hashed input to byte $stop, of $total in all.
(func $absorb (param $first i32) (param $second i32) (param $third i32)
  (param $counter i32) (param $stop i32) (param $total i32)
  (local $round i32) (local $x v128) (local $y v128) ${forLanes(({ locals }) => locals)}
  (loop $pieces
    ${gatherMessage}
    ${['first', 'second', 'third', 'counter'].map((name) => `(drop ${advance(name, i32(128))})`).join('\n')}
    ${forLanes(fillMatrix)}
    ${set('round', i32(0))}
    (loop $rounds
      ${mixAll([vector, scalar], [32, 24, 16, 63])}
      (br_if $rounds (i32.ne ${advance('round', i32(16))} ${i32(16 * ROUNDS)})))
    ${forLanes(foldMatrix)}
    (br_if $pieces (i32.ne ${get('counter')} ${get('stop')}))))

(func $restart ${restart})

;; Hashes $count blocks of the data, with the secret as key if $keyed is 1. The hashes go $stride bytes apart.
(func (export "hash") (param $count i32) (param $size i32) (param $keyed i32) (param $output i32) (param $stride i32)
  (local $block i32) (local $second i32) (local $third i32) (local $before i32) (local $total i32) (local $target i32)
  ${each(8, (i) => store('i64', AT.start + 8 * i, `(i64.const ${IV[i]})`))}
  ${store('i64', AT.start, `(select (i64.const ${IV[0] ^ 0x01012020n}) (i64.const ${IV[0] ^ 0x01010020n}) ${get('keyed')})`)}
  ${set('before', `(i32.mul ${get('keyed')} ${i32(128)})`)}
  ${set('total', `(i32.add ${get('before')} ${get('size')})`)}
  ;; The key is the first piece of every message, so the state after it is computed once.
  (if ${get('keyed')} (then
    (call $restart)
    (call $absorb ${each(3, () => i32(AT.secret))} ${i32(0)} ${i32(128)} ${get('total')})
    ${each(8, (i) => store('i64', AT.start + 8 * i, load('i64', AT.scalarHash + 16 * i)))}))
  (loop $blocks
    ${set('second', neighbour(1))}
    ${set('third', neighbour(2))}
    (call $restart)
    (call $absorb ${['block', 'second', 'third'].map(addressOf).join(' ')} ${get('before')} ${get('total')} ${get('total')})
    ${writeHash('block', AT.vectorHash)}
    ${writeHash('second', AT.vectorHash + 8)}
    ${writeHash('third', AT.scalarHash)}
    (br_if $blocks (i32.lt_u ${advance('block', i32(3))} ${get('count')}))))
`;
