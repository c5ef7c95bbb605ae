import { byText } from '../text/order.js';
import { type ArchivePath, partsOf } from './path.js';

/** Versions are opaque, so "newer" is plain text order with numbers compared as numbers: 1.9 < 1.10 < 1.10-a. */
export function compareVersions(a: string, b: string): number {
  const padded = (version: string): string => version.replace(/\d+/g, (digits) => digits.padStart(40, '0'));
  return byText(padded(a), padded(b)) || byText(a, b);
}

export function newestFirst(paths: readonly ArchivePath[]): ArchivePath[] {
  return paths.toSorted((a, b) => compareVersions(partsOf(b).version ?? '', partsOf(a).version ?? ''));
}
