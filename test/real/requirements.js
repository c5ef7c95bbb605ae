// Stops `npm run test:real` before its first test, with a list of all that is missing.
import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** Each variable, what it names, and a path that has to exist there. */
const NEEDED = [
  ['GENODE_DIR', 'a Genode checkout', 'tool/depot/extract'],
  ['GOA_DIR', 'a Goa checkout', 'bin/goa'],
  ['GENODE_DEPOT', "a classic depot with x86_64 binaries of the checkout's release", 'genodelabs/bin/x86_64'],
  ['GENODE_DEPOT_ARM', 'the same with arm_v8a binaries', 'genodelabs/bin/arm_v8a'],
  ['GENODE_BUILDER', "a command that builds bin archives, such as the checkout's tool/depot/build"],
];

export function setup() {
  const missing = NEEDED.flatMap(([variable, what, path]) => {
    const value = process.env[variable];
    if (!value) return `${variable} is not set. It names ${what}.`;
    return path && !existsSync(join(value, path)) ? `${variable} has no ${path}. It names ${what}.` : [];
  });
  if (missing.length === 0) return;
  console.error(
    ['The real tests cannot run:', ...missing.map((line) => `  ${line}`), 'See CONTRIBUTING.md.'].join('\n'),
  );
  process.exit(1);
}
