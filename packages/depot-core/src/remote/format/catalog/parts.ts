// A catalog's parts: small JSON files, each named by its hash, so that the head's signature covers them all.
import { DepotError } from '../../../errors/error.js';
import { unbrotli } from '../encoding/codec.js';
import { sha256 } from '../encoding/seal.js';

export const PART_BYTES = 16 * 2 ** 20;

/** Gives the verified text of a part, or throws. */
export type PartSource = (hash: string) => Promise<Uint8Array>;
/** Takes the text of a new part, and gives its hash. */
export type PartSink = (text: Uint8Array) => string;

/**
 * The folder's name sorts after blocks/ and bundles/. So a program that copies a depot in the order of names brings
 * a catalog after its content, and clients pass over the new head until then.
 */
export const catalogFolder = (user: string): string => `catalogs/${user}/`;

export const partName = (user: string, hash: string): string =>
  `${catalogFolder(user)}${hash.slice(0, 1)}/${hash.slice(1)}`;

export async function openPart(hash: string, file: Uint8Array): Promise<Uint8Array> {
  const text = await unbrotli(file, PART_BYTES);
  if (sha256(text) !== hash) throw new DepotError('altered-file', 'it is not the one that was signed');
  return text;
}
