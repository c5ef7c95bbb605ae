// How fast eris_rom's code verifies and decrypts on this machine, beside the AVX2 code that base-hw cannot run.
import { join } from 'node:path';
import { report, run, scratch } from './harness.js';

const KERNEL = 'packages/eris/vector-kernel/native';
const ENOUGH = 450;

if (process.arch === 'x64') {
  const program = join(scratch(), 'device');
  const sources = ['bench/device.c', ...['batch.c', 'sse2.c', 'avx2.c'].map((name) => join(KERNEL, name))];
  // Genode's build system compiles with -O2.
  run(['cc', '-O2', '-I', KERNEL, ...sources, '-o', program]);
  const [sse2 = 0, avx2 = 0] = run([program]).stdout.split(' ').map(Number);
  // Either target suffices: the ratio is for a machine that is slow in all.
  const byRatio = sse2 < ENOUGH && avx2 > 0;
  report('verifying and decrypting with SSE2', sse2, 'MB/s', byRatio ? undefined : { atLeast: ENOUGH });
  if (avx2 > 0) {
    report('with AVX2', avx2, 'MB/s');
    report('SSE2 as a share of AVX2', sse2 / avx2, 'x', byRatio ? { atLeast: 0.35 } : undefined);
  }
} else console.log('skipped: SSE2 needs an x86_64 processor');
