import { byText } from '../text/order.js';
import { type ArchivePath, partsOf } from './path.js';

/** The marks are lower than any character of a version, and that of a pre-release is the lower one. */
function sortKey(version: string): string {
  const [, release, stage = '', rest] = /^(.*?\d)[-._~]?(alpha|beta|pre|rc)(?![a-z])[-._]?(.*)$/i.exec(version) ?? [];
  const marked = release === undefined ? `${version}\x02` : `${release}\x01${stage.toLowerCase()}${rest}`;
  return marked.replace(/\d+/g, (digits) => digits.padStart(40, '0'));
}

/**
 * Genode gives versions no meaning, so "newer" is text order with numbers compared as numbers: 1.9 < 1.10 < 1.10-a.
 * Only a pre-release comes before the version that it extends: 1.10-alpha < 1.10-beta < 1.10-pre < 1.10-rc1 < 1.10.
 */
export const compareVersions = (a: string, b: string): number => byText(sortKey(a), sortKey(b)) || byText(a, b);

export function newestFirst(paths: readonly ArchivePath[]): ArchivePath[] {
  return paths.toSorted((a, b) => compareVersions(partsOf(b).version ?? '', partsOf(a).version ?? ''));
}
