// How a server said that it lacks a file. S3 answers 403 for one, so that status may mean "absent" or "forbidden".
import type { Mirror } from './mirror.js';

/** Kept by location and not on the mirror, since the code that reports a missing file sees only a wrapper of it. */
const statuses = new Map<string, Set<number>>();

export function forgetAbsence(location: string): void {
  statuses.delete(location);
}

export function noteAbsence(location: string, status: number): void {
  statuses.set(location, (statuses.get(location) ?? new Set<number>()).add(status));
}

/** Whether the server has answered 403 for every file that it did not send, and never that one is absent. */
export function isOnlyForbidden({ location }: Pick<Mirror, 'location'>): boolean {
  const seen = statuses.get(location);
  return seen?.size === 1 && seen.has(403);
}

/** The end of a message that a file is not at these mirrors. Empty for folders. */
export function absenceAt(mirrors: readonly Pick<Mirror, 'location'>[]): string {
  const seen = [...new Set(mirrors.flatMap(({ location }) => [...(statuses.get(location) ?? [])]))].sort();
  if (seen.includes(403)) return ' (status 403: access is forbidden, or else the server hides that the file is absent)';
  return seen.length > 0 ? ` (status ${seen.join(' and ')})` : '';
}

export const missingFrom = (mirrors: readonly Pick<Mirror, 'location'>[]): string =>
  `is missing from ${mirrors.map(({ location }) => location).join(' and ')}${absenceAt(mirrors)}`;
