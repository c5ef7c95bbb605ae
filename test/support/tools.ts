import { findProgram } from '../../packages/depot-core/src/host/programs.js';

/** For `describe.skipIf(lacks('gpg'))`. It says what is skipped; in CI and the real tests a missing program is a failure. */
export function lacks(...programs) {
  const absent = programs.filter((program) => !findProgram(program));
  if (absent.length === 0) return false;
  if (process.env.CI === 'true' || process.env.DEPOT_TEST_REAL) throw new Error(`not installed: ${absent.join(', ')}`);
  console.warn(`skipped: the tests that need ${absent.join(', ')}`);
  return true;
}
