// Compiles the addon with the system's C compiler: $CC, or else cc.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const inHere = (name) => join(import.meta.dirname, name);

/** All of the C code but the addon itself, which is the only part that needs Node. */
export const CRYPTOGRAPHY = ['batch.c', 'detect.c', 'avx512.c', 'avx2.c', 'neon.c'].map(inHere);

export const COMPILER = process.env.CC?.trim() || 'cc';

const LINKING = {
  // Linked to no C library, one file loads with any release of glibc, and with musl.
  linux: ['-nostdlib', '-lgcc'],
  darwin: ['-undefined', 'dynamic_lookup'],
};

function headers() {
  try {
    return createRequire(import.meta.url)('node-api-headers').include_dir;
  } catch {
    return join(process.execPath, '../../include/node');
  }
}

/** Writes the addon to `file`. If it cannot, it returns the reason. */
export function compileAddon(file, flags = ['-O2', '-s']) {
  const [program, ...given] = COMPILER.split(/\s+/);
  const shared = ['-std=gnu11', '-shared', '-fPIC', '-fvisibility=hidden', '-I', headers()];
  const sources = [inHere('addon.c'), ...CRYPTOGRAPHY];
  const args = [...given, ...shared, ...flags, ...sources, ...(LINKING[process.platform] ?? []), '-o', file];
  const { error, status, stderr } = spawnSync(program, args, { encoding: 'utf8' });
  if (error) return `there is no C compiler "${program}"`;
  return status === 0 ? undefined : `${program} failed\n${stderr}`.trim();
}
