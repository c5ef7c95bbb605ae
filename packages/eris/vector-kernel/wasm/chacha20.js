// IETF ChaCha20 (RFC 8439), 512 bytes at a time: two matrices, each with four counters in the lanes of its vectors.
import { AT } from './layout.js';
import { advance, each, get, i32, load, matrix, mixAll, rotateLanes, set, shuffle, store } from './wat.js';

/** "expand 32-byte k" */
const CONSTANTS = [0x61707865, 0x3320646e, 0x79622d32, 0x6b206574];
const COUNTER = 12;

const matrices = ['a', 'b'].map((name, i) => ({
  ...matrix(name, 'v128', AT.cipherRows + 256 * i, [0, 2, 3]),
  add: 'i32x4.add',
  rotate: (bits, value) => rotateLanes(4, 32 - bits, value),
  offset: 256 * i,
  input: (word) => {
    const shared = load('v128', AT.cipherInput + 16 * word);
    return word === COUNTER && i > 0 ? `(i32x4.add ${shared} (v128.const i32x4 4 4 4 4))` : shared;
  },
}));
const forMatrices = (write) => matrices.map(write).join('\n');

const splat = (value) => `(i32x4.splat ${value})`;
const INPUT = [
  ...CONSTANTS.map((word) => splat(i32(word))),
  ...[0, 4, 8, 12, 16, 20, 24, 28].map((offset) => splat(load('i32', offset, get('key')))),
  '(v128.const i32x4 0 1 2 3)',
  splat(get('nonce')),
  splat(i32(0)),
  splat(i32(0)),
];

/** A vector holds one word of four pieces of key stream. Transposing a row gives 16 bytes of each piece. */
function applyRow({ read, input, offset }, row) {
  const words = each(4, (i) => set(`w${i}`, `(i32x4.add ${read(4 * row + i)} ${input(4 * row + i)})`));
  const pairs = each(4, (i) =>
    set(`p${i}`, shuffle(4, i < 2 ? [0, 4, 1, 5] : [2, 6, 3, 7], get(`w${2 * (i % 2)}`), get(`w${2 * (i % 2) + 1}`))),
  );
  const applied = each(4, (piece) => {
    const stream = shuffle(8, piece % 2 ? [1, 3] : [0, 2], get(`p${piece & 2}`), get(`p${(piece & 2) + 1}`));
    const at = offset + 64 * piece + 16 * row;
    return store('v128', at, `(v128.xor ${load('v128', at, get('data'))} ${stream})`, get('data'));
  });
  return words + pairs + applied;
}

export const chacha20 = `
(func $cryptBlock (param $data i32) (param $end i32) (param $key i32) (param $nonce i32)
  (local $round i32) ${each(4, (i) => `(local $w${i} v128) (local $p${i} v128)`)} ${forMatrices(({ locals }) => locals)}
  ${each(16, (i) => store('v128', AT.cipherInput + 16 * i, INPUT[i]))}
  (loop $pieces
    ${forMatrices(({ write, input }) => each(16, (i) => write(i, input(i))))}
    ${set('round', i32(0))}
    (loop $rounds
      ${mixAll(matrices, [16, 12, 8, 7])}
      (br_if $rounds (i32.ne ${advance('round', i32(2))} ${i32(20)})))
    ${forMatrices((one) => each(4, (row) => applyRow(one, row)))}
    ${store('v128', AT.cipherInput + 16 * COUNTER, `(i32x4.add ${matrices[0].input(COUNTER)} (v128.const i32x4 8 8 8 8))`)}
    (br_if $pieces (i32.ne ${advance('data', i32(512))} ${get('end')}))))

;; Encrypts or decrypts $count blocks of the data, each with the key in its pair.
(func (export "crypt") (param $count i32) (param $size i32) (param $nonce i32)
  (local $block i32) (local $data i32)
  ${set('data', i32(AT.data))}
  (loop $blocks
    (call $cryptBlock ${get('data')} ${advance('data', get('size'))}
      (i32.add ${i32(AT.pairs + 32)} (i32.mul ${get('block')} ${i32(64)})) ${get('nonce')})
    (br_if $blocks (i32.lt_u ${advance('block', i32(1))} ${get('count')}))))
`;
