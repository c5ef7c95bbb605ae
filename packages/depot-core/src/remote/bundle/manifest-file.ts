// Where manifests lie in bundles/, and how they are sealed. A closure's is found by its URN, and a catalog's by the
// hash in the signed head.
import { compress, decompressBytes } from '../xz.js';
import { derive, seal, unseal } from './seal.js';

export const MANIFEST_FILE_BYTES = 16 * 2 ** 20;
export const MANIFEST_TEXT_BYTES = 64 * 2 ** 20;

export interface ManifestFile {
  readonly name: string;
  pack(content: Uint8Array): Promise<Uint8Array>;
  unpack(sealed: Uint8Array): Promise<Uint8Array>;
}

function sealedFile(secret: string, ending: string): ManifestFile {
  const key = derive('manifest key', [secret]);
  return {
    name: `bundles/${derive('manifest name', [secret]).toString('hex')}${ending}`,
    pack: async (content) => seal(key, await compress([content], content.length)),
    unpack: async (sealed) => decompressBytes(unseal(key, sealed), MANIFEST_TEXT_BYTES),
  };
}

export const closureManifest = (urn: string): ManifestFile => sealedFile(urn, '.manifest');

export const catalogManifest = (hash: string): ManifestFile => sealedFile(hash, '');

/** The patch from a catalog's manifest to the one that followed it. */
export const manifestPatch = (hash: string): ManifestFile => sealedFile(hash, '.next');
