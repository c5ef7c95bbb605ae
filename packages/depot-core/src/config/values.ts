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

/** A decimal or `0x` number with an optional K, M or G. */
export function parseBytes(value: string | undefined): number | undefined {
  const [, digits, unit = ''] = /^(0[xX][0-9a-fA-F]+|\d+)([KMG]?)$/.exec(value ?? '') ?? [];
  const bytes = Number(digits) * (UNITS[unit] ?? 1);
  return Number.isSafeInteger(bytes) ? bytes : undefined;
}

export function parseBoolean(value: string | undefined): boolean | undefined {
  return BOOLEANS.get(value ?? '');
}
