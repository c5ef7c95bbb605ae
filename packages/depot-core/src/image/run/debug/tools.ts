// Finds addr2line and gdb for an arch.
import { existsSync, readdirSync } from 'node:fs';
import { genodePrefix, TOOL_CHAINS, toolChainOf } from '../../../genode/tool-chains.js';
import { findProgram, type Tool } from '../../../host/programs.js';

/** The tool of this machine or its cross tool, or else that of the newest of Genode's tool chains. */
export function toolFor(name: 'addr2line' | 'gdb', arch: string): Tool {
  const { debian, node } = toolChainOf(arch);
  const releases = existsSync(TOOL_CHAINS) ? readdirSync(TOOL_CHAINS).sort().reverse() : [];
  const native = { program: name, debian: name === 'gdb' ? 'gdb' : 'binutils' };
  const cross =
    name === 'gdb'
      ? { program: 'gdb-multiarch', debian: 'gdb-multiarch' }
      : { program: `${debian}-${name}`, debian: `binutils-${debian?.replace('_', '-')}` };
  const usual = node === process.arch ? native : cross;
  const ofGenode = releases.map((release) => genodePrefix(release, arch) + name);
  const found = findProgram(usual.program) ? undefined : ofGenode.find(findProgram);
  return found ? { ...usual, program: found } : usual;
}
