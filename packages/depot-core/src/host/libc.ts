import { readFileSync } from 'node:fs';
import { attempt } from '../errors/error.js';

/**
 * Whether Node runs on musl, as on Alpine. Its loader takes an add-on that was built for glibc without complaint, but
 * one that is written in C++ may then crash the process.
 */
export function runsOnMusl(): boolean {
  return attempt(() => readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-')) ?? false;
}
