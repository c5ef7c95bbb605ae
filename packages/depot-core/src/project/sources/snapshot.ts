// The content of a source at one moment. As in git's index, a file is read again only if its stamp has changed.

import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { removePath } from '@eris-depot/eris/remove';
import { readCache, writeCache } from '../../host/cache-file.js';
import { changedMeanwhile, type Scan } from './quick-scan.js';
import { digestOf, isSettled } from './scan.js';

export interface SourceFile {
  /** Changes with the file's content and with its kind. */
  readonly hash: string;
  readonly executable?: boolean | undefined;
  /** One of these three is set: where its bytes are, its text, or where it leads as a link. */
  readonly path?: string | undefined;
  readonly text?: string | undefined;
  readonly link?: string | undefined;
}

export type SourceFiles = ReadonlyMap<string, SourceFile>;

export interface Snapshot {
  readonly digest: string;
  /** By their paths in the archive. A build that is cached never asks for them. */
  files(): SourceFiles;
}

export const textFile = (text: string): SourceFile => ({ hash: digestOf(text), text });

const hashOfBytes = (bytes: Uint8Array, executable = false): string => `${digestOf(bytes)}${executable ? 'x' : ''}`;

/** `cache` starts the names of two files: a small one for the whole scan, and one with the hash of each file. */
export function takeSnapshot(scan: Scan, cache: string): Snapshot {
  const { since, stamp } = scan;
  let files: Map<string, SourceFile> | undefined;
  const hashAll = (): Map<string, SourceFile> => {
    const known = new Map(readCache<[string, string][]>(`${cache}.hashes`));
    const settled: [string, string][] = [];
    const all = new Map<string, SourceFile>();
    for (const file of scan.files()) {
      const { name, path, executable, link } = file;
      if (link !== undefined) {
        all.set(name, { hash: `link ${link}`, link });
        continue;
      }
      const hash = known.get(`${name} ${file.stamp}`) ?? hashOfBytes(fs.readFileSync(path), executable);
      if (isSettled(file, since)) settled.push([`${name} ${file.stamp}`, hash]);
      all.set(name, { hash, executable, path });
    }
    writeCache(`${cache}.hashes`, settled);
    return all;
  };
  const before = readCache<{ stamp: string; digest: string }>(`${cache}.stamp`);
  if (before?.stamp === stamp) return { digest: before.digest, files: () => (files ??= hashAll()) };
  const all = hashAll();
  const digest = digestOf([...all].map(([name, { hash }]) => `${name}\0${hash}\0`).join(''));
  if (scan.isSettled) writeCache(`${cache}.stamp`, { stamp, digest });
  return { digest, files: () => all };
}

/** The snapshot with these texts in place of any files of their names. */
export function withTexts(snapshot: Snapshot, texts: ReadonlyMap<string, string>): Snapshot {
  return {
    digest: digestOf(JSON.stringify([snapshot.digest, ...texts])),
    files: () => new Map([...snapshot.files(), ...[...texts].map(([name, text]) => [name, textFile(text)] as const)]),
  };
}

function bytesOf({ path, text, hash, executable }: SourceFile): Uint8Array | string {
  if (path === undefined) return text ?? '';
  const bytes = fs.existsSync(path) ? fs.readFileSync(path) : undefined;
  // Otherwise the binary would be cached under the key of other content.
  if (bytes && hashOfBytes(bytes, executable) === hash) return bytes;
  throw changedMeanwhile(path);
}

/** Copies, so that an edit during a build does not reach it. Links come last, so that nothing is written through one. */
export function writeFiles(folder: string, files: Iterable<readonly [string, SourceFile]>): void {
  const made = new Set<string>();
  const links: [target: string, place: string][] = [];
  fs.mkdirSync(folder, { recursive: true });
  for (const [name, file] of files) {
    const place = join(folder, name);
    if (!made.has(dirname(place))) fs.mkdirSync(dirname(place), { recursive: true });
    made.add(dirname(place));
    removePath(place);
    if (file.link !== undefined) links.push([file.link, place]);
    else fs.writeFileSync(place, bytesOf(file), { mode: file.executable ? 0o755 : 0o644 });
  }
  for (const [target, place] of links) fs.symlinkSync(target, place);
}
