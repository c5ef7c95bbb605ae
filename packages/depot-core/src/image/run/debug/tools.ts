// Finds addr2line and gdb for an arch.
import { existsSync, readdirSync } from 'node:fs';
import { findProgram, type Tool } from '../../../host/programs.js';

const TOOL_CHAINS = '/usr/local/genode/tool';

/** What Genode's tool chain and Debian's cross tools call each arch, and Node's name for a machine that runs it. */
const FAMILIES: readonly (readonly [arch: RegExp, genode: string, debian: string, node: string])[] = [
  [/^x86/, 'x86', 'x86_64-linux-gnu', 'x64'],
  [/^arm_v8/, 'aarch64', 'aarch64-linux-gnu', 'arm64'],
  [/^arm/, 'arm', 'arm-linux-gnueabi', 'arm'],
  [/^riscv/, 'riscv', 'riscv64-linux-gnu', 'riscv64'],
];

/** The tool of this machine or its cross tool, or else that of the newest of Genode's tool chains. */
export function toolFor(name: 'addr2line' | 'gdb', arch: string): Tool {
  const [, genode, debian, node] = FAMILIES.find(([pattern]) => pattern.test(arch)) ?? [];
  const releases = existsSync(TOOL_CHAINS) ? readdirSync(TOOL_CHAINS).sort().reverse() : [];
  const native = { program: name, debian: name === 'gdb' ? 'gdb' : 'binutils' };
  const cross =
    name === 'gdb'
      ? { program: 'gdb-multiarch', debian: 'gdb-multiarch' }
      : { program: `${debian}-${name}`, debian: `binutils-${debian?.replace('_', '-')}` };
  const usual = node === process.arch ? native : cross;
  const ofGenode = releases.map((release) => `${TOOL_CHAINS}/${release}/bin/genode-${genode}-${name}`);
  const found = findProgram(usual.program) ? undefined : ofGenode.find(findProgram);
  return found ? { ...usual, program: found } : usual;
}
