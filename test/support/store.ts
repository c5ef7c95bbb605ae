// Looking into a store from a test, without the cost of starting the command.
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProvider, providerNames } from '@eris-depot/core/remote/trust/providers';
import { Store } from '@eris-depot/core/store/store';
import { inspectStore as verifyStore } from '@eris-depot/core/store/verify';

export async function withStore(folder, work) {
  const store = await Store.open(folder);
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}

/** What a store keeps, as `{ name: urn }`, and all that verification finds wrong with it. */
export function inspectStore(folder) {
  return withStore(folder, async (store) => {
    const { archives, closures, files } = store.names();
    const { faults, damaged } = await verifyStore(store);
    const kept = [
      ...[...archives.values()].map(({ path, urn }) => [path, urn]),
      ...[...closures, ...files].map((urn) => [urn, urn]),
      ...providerNames(store).map((user) => [`provider ${user}`, findProvider(store, user).fingerprints]),
    ];
    return { kept: Object.fromEntries(kept), problems: [...faults, ...damaged] };
  });
}

export const packsOf = (store) => readdirSync(join(store, 'packs')).map((name) => join(store, 'packs', name));

export function bytesBelow(folder) {
  const sizes = readdirSync(folder, { recursive: true }).map((name) => statSync(join(folder, name)));
  return sizes.reduce((sum, status) => sum + (status.isFile() ? status.size : 0), 0);
}

/** Flips a bit. A negative offset counts from the end. */
export function flipBit(file, offset) {
  const bytes = readFileSync(file);
  bytes[offset < 0 ? bytes.length + offset : offset] ^= 1;
  writeFileSync(file, bytes);
}

/** The files that hold a store's data; the index and the locks are left out. */
export function plainFiles(store) {
  return {
    names: readFileSync(join(store, 'names'), 'utf8'),
    packs: readdirSync(join(store, 'packs')),
    incoming: readdirSync(join(store, 'incoming')),
  };
}
