// How a server said that it lacks a file. S3 answers 403 for one, so that status may mean "absent" or "forbidden".
import type { Mirror } from './mirror.js';

/** By location, since a mirror is wrapped on its way to those who report on it. */
const statuses = new Map<string, Set<number>>();

export function forgetAbsence(location: string): void {
  statuses.delete(location);
}

export function noteAbsence(location: string, status: number): void {
  statuses.set(location, (statuses.get(location) ?? new Set<number>()).add(status));
}

/** The end of a message that a file is not at these mirrors. Empty for folders. */
export function absenceAt(mirrors: readonly Pick<Mirror, 'location'>[]): string {
  const seen = [...new Set(mirrors.flatMap(({ location }) => [...(statuses.get(location) ?? [])]))].sort();
  if (seen.includes(403)) return ' (status 403: access is forbidden, or else the server hides that the file is absent)';
  return seen.length > 0 ? ` (status ${seen.join(' and ')})` : '';
}
