// Attribute values, as Genode's `parse` functions read them.

const UNITS: Readonly<Record<string, number>> = { '': 1, K: 2 ** 10, M: 2 ** 20, G: 2 ** 30 };

const BOOLEANS = new Map([
  ['yes', true],
  ['true', true],
  ['on', true],
  ['no', false],
  ['false', false],
  ['off', false],
]);

export const BOOLEAN_WORDS: readonly string[] = [...BOOLEANS.keys()];

/** A decimal or `0x` number with an optional K, M or G. */
export function parseBytes(value: string | undefined): number | undefined {
  const [, digits, unit = ''] = /^(0[xX][0-9a-fA-F]+|\d+)([KMG]?)$/.exec(value ?? '') ?? [];
  const bytes = Number(digits) * (UNITS[unit] ?? 1);
  return Number.isSafeInteger(bytes) ? bytes : undefined;
}

/** A decimal or `0x` number with no unit. */
function parseCount(value: string | undefined): number | undefined {
  return /[KMG]$/.test(value ?? '') ? undefined : parseBytes(value);
}

/** A count with an optional sign. */
export function parseInteger(value: string | undefined): number | undefined {
  const count = parseCount(value?.replace(/^[+-]/, ''));
  return count && value?.startsWith('-') ? -count : count;
}

export type QuotaName = 'ram' | 'caps';

/** Only RAM takes a unit: to Genode, `caps: 1K` is not 1,024 capabilities. */
export function parseQuota(name: QuotaName, value: string | undefined): number | undefined {
  return name === 'ram' ? parseBytes(value) : parseCount(value);
}

export function parseBoolean(value: string | undefined): boolean | undefined {
  return BOOLEANS.get(value ?? '');
}
