// Every command, by group. A command's file is loaded only when it is run.
import type { Command } from './command.js';

export interface CommandEntry {
  readonly name: string;
  readonly summary: string;
  readonly load: () => Promise<{ readonly default: Command }>;
}

const entry = (name: string, summary: string, load: CommandEntry['load']): CommandEntry => ({ name, summary, load });

export const COMMAND_GROUPS: Readonly<Record<string, readonly CommandEntry[]>> = {
  Archives: [
    entry('add', 'Take in a depot folder, one archive, or the names of a closure', () => import('./commands/add.js')),
    entry('ls', 'List archives', () => import('./commands/ls.js')),
    entry('deps', 'List all that archives depend on', () => import('./commands/deps.js')),
    entry('why', 'Show the chain from an archive to one of its dependencies', () => import('./commands/why.js')),
    entry('diff', 'Show what changed between two archives or closures', () => import('./commands/diff.js')),
    entry('lock', 'Store a closure and print its URN', () => import('./commands/lock.js')),
    entry('cat', 'Print a file', () => import('./commands/cat.js')),
    entry('export', 'Write archives out as a classic depot folder', () => import('./commands/export.js')),
  ],
  'From source': [
    entry('create', 'Make archives from Genode recipes', () => import('./commands/create.js')),
    entry('build', 'Build binaries from sources, cached by URN', () => import('./commands/build.js')),
  ],
  Sharing: [
    entry('publish', 'Write archives to a folder or to S3, for others to fetch', () => import('./commands/publish.js')),
    entry('fetch', 'Get a closure by its URN, or archives from their providers', () => import('./commands/fetch.js')),
    entry('provider add', "Trust a key for a user's names", () => import('./commands/provider-add.js')),
    entry('provider ls', 'List the trusted providers', () => import('./commands/provider-ls.js')),
    entry('provider rm', 'Stop trusting a provider', () => import('./commands/provider-rm.js')),
    entry('key generate', 'Make a key to sign with', () => import('./commands/key-generate.js')),
    entry('serve', 'Serve a published depot over HTTP', () => import('./commands/serve.js')),
  ],
  Systems: [
    entry('resolve', 'Print the ROM map of a pkg, a closure or a scenario', () => import('./commands/resolve.js')),
    entry('check', 'Find what would keep a system from booting', () => import('./commands/check.js')),
    entry('pin', 'Write binaries that name their libraries by URN', () => import('./commands/pin.js')),
    entry('image', 'Build an image that boots', () => import('./commands/image.js')),
    entry('run', 'Boot a system, natively or in QEMU, and show its log', () => import('./commands/run.js')),
    entry('test', 'Boot test pkgs and judge their logs', () => import('./commands/test.js')),
  ],
  'The store': [
    entry('rm', 'Remove archives or closures', () => import('./commands/rm.js')),
    entry('gc', 'Give back the disk space that nothing needs', () => import('./commands/gc.js')),
    entry('stats', 'Show what the store holds and what sharing saves', () => import('./commands/stats.js')),
    entry('verify', 'Check every block, and repair the store', () => import('./commands/verify.js')),
  ],
  Other: [
    entry(
      'eris encode',
      'Print the URN of a file or a folder, and write its blocks',
      () => import('./commands/eris-encode.js'),
    ),
    entry(
      'eris decode',
      'Read content by its URN from a folder or a server of blocks',
      () => import('./commands/eris-decode.js'),
    ),
    entry('completion', 'Print the completion script for a shell', () => import('./commands/completion.js')),
  ],
};

export const COMMANDS: readonly CommandEntry[] = Object.values(COMMAND_GROUPS).flat();

/** Splits off the command's one or two words. Global options may stand before them. */
export function splitCommand(words: readonly string[]): { name: string; rest: string[] } {
  const rest = [...words];
  const takeWord = (): string | undefined => {
    const index = rest.findIndex((word, at) => !word.startsWith('-') && rest[at - 1] !== '--store');
    return index < 0 ? undefined : rest.splice(index, 1)[0];
  };
  let name = takeWord() ?? '';
  if (name === 'help') {
    name = takeWord() ?? '';
    rest.unshift('--help');
  }
  if (COMMANDS.some((entry) => entry.name.startsWith(`${name} `))) name += ` ${takeWord() ?? ''}`;
  return { name, rest };
}
