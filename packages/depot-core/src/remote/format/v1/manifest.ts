// Reading the manifests of format 1, as entries of format 2.

import type { Archive } from '../../../archive/reader.js';
import {
  type Bundle,
  type CatalogEntry,
  check,
  countOf,
  fieldsOf,
  hexOf,
  jsonOf,
  listOf,
  parseEntry,
} from '../catalog/entry.js';
import { MANIFEST_TEXT_BYTES } from '../catalog/listing.js';
import { baseIdOf, decrypt, derive, lineOf } from '../encoding/seal.js';
import { decompressBytes } from '../encoding/xz.js';
import { FORMAT_1_BYTES } from './bundle.js';

/** `secret` is a closure's URN, or the hash in a head. `.next` is the patch to the manifest that followed. */
export function format1File(
  secret: string,
  ending: '.manifest' | '' | '.next',
): { name: string; unpack(file: Uint8Array): Promise<Uint8Array> } {
  return {
    name: `bundles/${derive(1, 'manifest name', [secret]).toString('hex')}${ending}`,
    unpack: async (file) => decompressBytes(decrypt(derive(1, 'manifest key', [secret]), file), MANIFEST_TEXT_BYTES),
  };
}

/** A group's name and key, which format 1 derives from all its members. Nothing if the base of one is unknown. */
function secretOf(
  members: readonly Archive[],
  ids: readonly string[] | undefined,
  bases: readonly (Archive | undefined)[],
): string | undefined {
  if (ids && bases.includes(undefined)) return undefined;
  const lines = (suffixOf: (index: number) => string | undefined): string[] =>
    members.map((member, index) => (ids ? `${lineOf(member)} ${suffixOf(index)}` : lineOf(member)));
  const name = derive(
    1,
    'bundle name',
    lines((index) => ids?.[index]),
  );
  return Buffer.concat([
    name,
    derive(
      1,
      'bundle key',
      lines((index) => bases[index]?.urn),
    ),
  ]).toString('hex');
}

export function parseFormat1Manifest(text: Uint8Array): CatalogEntry[] {
  const root = jsonOf(text);
  check(root.format === 1);
  const entries = listOf(root.archives, (row) => {
    const { path, urn, size, needs, classicBytes } = fieldsOf(row);
    return { ...parseEntry({ path, urn, size, needs, classicBytes }), bundles: [] as Bundle[] };
  });
  const byId = new Map(entries.map((entry) => [baseIdOf(entry), entry]));
  for (const row of listOf(root.bundles, fieldsOf)) {
    const ids = row.bases === undefined ? undefined : listOf(row.bases, hexOf);
    const members = listOf(row.archives, (number, index) => {
      const member = entries[countOf(number)];
      check(member && (!ids || ids[index]));
      return member;
    });
    const bytes = countOf(row.bytes);
    check(bytes <= 2 * FORMAT_1_BYTES && members.reduce((sum, { size }) => sum + size, 0) <= FORMAT_1_BYTES);
    const bases = ids?.map((id) => byId.get(id)) ?? [];
    const group = members.length > 1 ? secretOf(members, ids, bases) : undefined;
    if (members.length > 1 && group === undefined) continue;
    for (const [position, member] of members.entries()) {
      const place = group && { group, position, members: members.length };
      const from = bases[position]?.path.split('/').at(-1);
      member.bundles.push({ bytes, base: ids?.[position], from, ...place, format: 1 });
    }
  }
  return entries;
}
