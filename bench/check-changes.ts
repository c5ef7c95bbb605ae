// Seeded changes of one line in a configuration in HID: the slips of somebody who edits it by hand.

export type Random = (below: number) => number;

export function seeded(seed: number): Random {
  let state = seed;
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

export interface Change {
  readonly kind: string;
  readonly line: number;
  readonly before: string;
  readonly after: string;
  readonly config: string;
}

type Edit = (line: string, random: Random, config: string) => string;

function replaceOne(line: string, pattern: RegExp, random: Random, replace: (found: string) => string): string {
  const found = [...line.matchAll(pattern)];
  const match = found[random(found.length)];
  return match ? line.slice(0, match.index) + replace(match[0]) + line.slice(match.index + match[0].length) : line;
}

function misspelt(word: string, random: Random): string {
  const at = 1 + random(word.length - 2);
  const rest = [
    word.slice(at + 1),
    word.charAt(at) + word.slice(at),
    word.charAt(at + 1) + word.charAt(at) + word.slice(at + 2),
  ];
  return word.slice(0, at) + rest[random(rest.length)];
}

const NAME = /(?<=\+ (?:start|child|binary|service) )[\w.-]+/g;

const EDITS: Readonly<Record<string, Edit>> = {
  delete: () => '',
  repeat: (line) => `${line}\n${line}`,
  disable: (line) => line.replace(/^( *)\+ /, '$1x '),
  misspell: (line, random) => replaceOne(line, /[A-Za-z][\w.-]{2,}/g, random, (word) => misspelt(word, random)),
  rename(line, random, config) {
    const names = config.match(NAME) ?? [];
    return replaceOne(line, NAME, random, (name) => names[random(names.length)] ?? name);
  },
  'drop a part': (line, random) => replaceOne(line, / \| [^|]*[^| ]/g, random, () => ''),
  'change a quota': (line, random) =>
    replaceOne(line, /(?<=(?:ram|caps): )\w+/g, random, (quota) => {
      const others = [quota.replace(/M$/, 'K'), quota.replace(/0$|[KM]$/, ''), quota.replace(/^\d+/, '$&0')];
      return others[random(others.length)] ?? quota;
    }),
};

/** A change of a line that is neither the first nor the last, a comment or quoted text. */
export function changeOf(config: string, random: Random): Change {
  const lines = config.trimEnd().split('\n');
  const edits = Object.entries(EDITS);
  for (;;) {
    const index = 1 + random(lines.length - 2);
    const before = lines[index] ?? '';
    const [kind = '', edit] = edits[random(edits.length)] ?? [];
    const after = /^[ |]*([.:]|$)/.test(before) ? before : (edit?.(before, random, config) ?? before);
    if (after !== before)
      return { kind, line: index + 1, before, after, config: `${lines.with(index, after).join('\n')}\n` };
  }
}
