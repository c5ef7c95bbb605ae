import { findProgram } from '../../packages/depot-core/src/host/programs.js';

/** For `describe.skipIf(lacks('gpg'))`. It says what is skipped; in CI a missing program is a failure. */
export function lacks(...programs) {
  const absent = programs.filter((program) => !findProgram(program));
  if (absent.length === 0) return false;
  if (process.env.CI === 'true') throw new Error(`not installed: ${absent.join(', ')}`);
  console.warn(`skipped: the tests that need ${absent.join(', ')}`);
  return true;
}
