// Patches from one version of an archive to the next. A rebuild moves code, which changes addresses all through it,
// so exact matches are short. As in Colin Percival's bsdiff, a patch therefore copies stretches that are nearly
// equal and lists the differences, which repeat and compress well.
import { FieldReader, malformed, numbers, withLength } from './fields.js';

/** The shortest match that is looked for. */
const SEED = 8;
/** By how many bytes another alignment has to be better. New text compresses better whole than pieced from old words. */
const LEAD = { binary: SEED, text: 24 };
const CANDIDATES = 24;
/** Longer matches are not told apart. */
const LONG_MATCH = 2048;
/** Of a longer base only every second place is indexed, to bound the memory. */
const MOST_INDEXED = 2 ** 23;

interface Match {
  readonly from: number;
  readonly length: number;
}

/** Indexes `base`, and gives the function that finds in it the longest match for a place in `next`. */
function matchFinder(base: Uint8Array, next: Uint8Array): (at: number, expected: number) => Match {
  const stride = Math.ceil(base.length / MOST_INDEXED) || 1;
  const bits = Math.min(Math.max(Math.ceil(Math.log2(base.length + 1)), 8), 22);
  const hasher = (bytes: Uint8Array): ((at: number) => number) => {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return (at) =>
      Math.imul(Math.imul(view.getInt32(at, true), 0x9e3779b1) + view.getInt32(at + 4, true), 0x85ebca6b) >>>
      (32 - bits);
  };
  const [hashOfBase, hashOfNext] = [hasher(base), hasher(next)];
  const latest = new Int32Array(2 ** bits).fill(-1);
  const earlier = new Int32Array(Math.ceil(base.length / stride));
  for (let slot = 0; slot * stride + SEED <= base.length; slot++) {
    const hash = hashOfBase(slot * stride);
    earlier[slot] = latest[hash] as number;
    latest[hash] = slot;
  }
  return (at, expected) => {
    const most = Math.min(LONG_MATCH, next.length - at);
    let from = 0;
    let length = 0;
    let slot = most < SEED ? -1 : (latest[hashOfNext(at)] as number);
    for (let tries = 0; slot >= 0 && tries < CANDIDATES; tries++, slot = earlier[slot] as number) {
      const start = slot * stride;
      let equal = 0;
      while (equal < most && base[start + equal] === next[at + equal]) equal++;
      if (equal > length || (equal === length && Math.abs(start - expected) < Math.abs(from - expected))) {
        from = start;
        length = equal;
      }
    }
    return { from, length };
  };
}

/** `next[start..end)` is nearly `base[start + shift..end + shift)`. What lies between stretches is new. */
interface Stretch {
  readonly start: number;
  readonly end: number;
  readonly shift: number;
}

/** Judged by a sample, in which few bytes may be other than ASCII text: a listing has some. */
function isMostlyText(bytes: Uint8Array): boolean {
  const step = Math.ceil(bytes.length / 4093) | 1;
  let others = 0;
  for (let at = 0; at < bytes.length; at += step)
    others += Number((bytes[at] as number) < 9 || (bytes[at] as number) > 126);
  return others * step <= bytes.length / 32;
}

function stretchesOf(base: Uint8Array, next: Uint8Array): Stretch[] {
  const longestMatch = matchFinder(base, next);
  const leastLead = LEAD[isMostlyText(next) ? 'text' : 'binary'];
  const agrees = (at: number, shift: number): number => Number(base[at + shift] === next[at]);
  /** How far to go from `from` so that matching bytes outnumber the others by most. */
  const reach = (from: number, most: number, step: 1 | -1, shift: number): number => {
    let best = 0;
    for (let length = 1, lead = 0, bestLead = 0; length <= most; length++) {
      lead += 2 * agrees(from + (length - 1) * step, shift) - 1;
      if (lead <= bestLead) continue;
      bestLead = lead;
      best = length;
    }
    return best;
  };
  const stretches: Stretch[] = [];
  let start = 0;
  let shift = 0;
  for (let at = 0; at < next.length; at++) {
    if (agrees(at, shift)) continue;
    const { from, length } = longestMatch(at, at + shift);
    let kept = 0;
    for (let i = 0; i < length && length > leastLead; i++) kept += agrees(at + i, shift);
    if (length <= kept + leastLead) continue;

    let end = start + reach(start, at - start, 1, shift);
    let nextStart = at - reach(at - 1, Math.min(at - start, from), -1, from - at);
    if (nextStart < end) {
      let border = nextStart;
      for (let i = nextStart, lead = 0, bestLead = 0; i < end; i++) {
        lead += agrees(i, shift) - agrees(i, from - at);
        if (lead <= bestLead) continue;
        bestLead = lead;
        border = i + 1;
      }
      end = nextStart = border;
    }
    stretches.push({ start, end, shift });
    start = nextStart;
    shift = from - at;
    at += length - 1;
  }
  stretches.push({ start, end: start + reach(start, next.length - start, 1, shift), shift });
  return stretches;
}

export function makePatch(base: Uint8Array, next: Uint8Array): Uint8Array {
  const stretches = stretchesOf(base, next);
  const steps: number[] = [];
  const gaps: number[] = [];
  const changes: number[] = [];
  const literals: Uint8Array[] = [];
  let position = 0;
  let gap = 0;
  for (const [index, { start, end, shift }] of stretches.entries()) {
    const seek = end > start ? start + shift - position : 0;
    position += seek + end - start;
    const literal = next.subarray(end, stretches[index + 1]?.start);
    steps.push(seek < 0 ? -2 * seek - 1 : 2 * seek, end - start, literal.length);
    literals.push(literal);
    for (let at = start; at < end; at++, gap++) {
      const change = (next[at] as number) - (base[at + shift] as number);
      if (change === 0) continue;
      gaps.push(gap);
      changes.push(change & 255);
      gap = -1;
    }
  }
  const sections = [numbers(steps), numbers(gaps), Uint8Array.from(changes), Buffer.concat(literals)];
  return Buffer.concat([numbers([next.length]), ...sections.flatMap(withLength)]);
}

export function applyPatch(base: Uint8Array, patch: Uint8Array, maxBytes: number): Uint8Array {
  const fields = new FieldReader(patch);
  const length = fields.number();
  if (length > maxBytes) throw malformed('a patch makes more than its archive can hold');
  const steps = new FieldReader(fields.bytes());
  const gaps = new FieldReader(fields.bytes());
  const changes = fields.bytes().values();
  const literals = new FieldReader(fields.bytes());
  const nextGap = (): number => (gaps.isAtEnd ? Infinity : gaps.number());

  const next = new Uint8Array(length);
  let gap = nextGap();
  for (let at = 0, position = 0; !steps.isAtEnd; ) {
    const seek = steps.number();
    position += seek % 2 === 1 ? -(seek + 1) / 2 : seek / 2;
    const copied = steps.number();
    const literal = literals.bytes(steps.number());
    if (position < 0 || position + copied > base.length || at + copied + literal.length > length)
      throw malformed('a patch reaches outside its archive');
    next.set(base.subarray(position, position + copied), at);
    for (; gap < copied; gap += 1 + nextGap())
      next[at + gap] = (next[at + gap] as number) + (changes.next().value ?? 0);
    gap -= copied;
    position += copied;
    next.set(literal, at + copied);
    at += copied + literal.length;
  }
  return next;
}
