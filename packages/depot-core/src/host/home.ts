import { homedir } from 'node:os';

/** A container may run a job as a user whom the system does not know. The folder given then has no files. */
export function homeFolder(): string {
  try {
    return homedir();
  } catch {
    return '/nonexistent';
  }
}
