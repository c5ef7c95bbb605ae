// Goa takes <archive>.tar.xz.sig in the public folder for the sign that an archive is published. This puts it there.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { type ArchivePath, isIndexFile, userOf } from '../archive/path.js';
import { DepotError } from '../errors/error.js';
import { writeFileDurably } from '../host/files.js';
import type { ProviderDepot } from '../remote/client/catalog.js';
import { isOffered } from '../remote/format/catalog/entry.js';
import { CLASSIC_BYTES, classicName, SIGNATURE_BYTES } from '../remote/format/classic/tarball.js';
import type { Downloads } from '../remote/transport/downloads.js';
import type { Mirror } from '../remote/transport/mirror.js';

export const notOffered = (path: ArchivePath): DepotError =>
  new DepotError('missing-archive', `${userOf(path)} does not offer it`, {
    hint: 'check the name, the version and the arch',
  });

export const signatureFileOf = (publicDir: string, path: ArchivePath): string =>
  join(publicDir, `${classicName(path)}.sig`);

/** Stands in the place of a signature that does not exist or was not fetched. No tool takes it for a valid one. */
export function writeSign(publicDir: string, path: ArchivePath): void {
  const file = signatureFileOf(publicDir, path);
  if (fs.existsSync(file)) return;
  fs.mkdirSync(dirname(file), { recursive: true });
  writeFileDurably(file, `This is no signature. It tells Goa that ${path} was found published by its provider.\n`);
}

/** Copies the provider's tarball and signature, verified. For a provider with only a catalog, a sign has to do. */
export async function copyToPublic(
  downloads: Downloads,
  { mirrors, verifier, catalog }: ProviderDepot,
  publicDir: string,
  path: ArchivePath,
): Promise<void> {
  if (catalog && !isOffered(await catalog.read((opened) => opened.find(path)))) throw notOffered(path);
  const [name, fresh] = [classicName(path), isIndexFile(path)];
  const accept = async (packed: Uint8Array, mirror: Mirror): Promise<Uint8Array[] | undefined> => {
    const verified = async (signature: Uint8Array): Promise<Uint8Array[]> => {
      await verifier.detached(packed, signature);
      return [packed, signature];
    };
    return downloads.get([mirror], { name: `${name}.sig`, maxBytes: SIGNATURE_BYTES, fresh, accept: verified });
  };
  const [packed, signature] = (await downloads.get(mirrors, { name, maxBytes: CLASSIC_BYTES, fresh, accept })) ?? [];
  if (!packed || !signature) {
    if (!catalog) throw notOffered(path);
    return writeSign(publicDir, path);
  }
  fs.mkdirSync(dirname(join(publicDir, name)), { recursive: true });
  writeFileDurably(join(publicDir, name), packed);
  writeFileDurably(signatureFileOf(publicDir, path), signature);
}
