// Sorts the options of a command that has many under headings, for its help and its man page.
import type { Options } from './command.js';

/** A flag means the same in every command, so one table serves all. What is not here is common, and comes first. */
const TOPICS: Readonly<Record<string, readonly string[]>> = {
  'Which archives': ['binary', 'source', 'debug'],
  'Adding to the system': ['module', 'display', 'at-pointer', 'net', 'forward'],
  'The check that comes first': ['strict', 'check'],
  'The emulated machine': ['uefi', 'memory', 'qemu-arg'],
  Signing: ['gpg', 'gpg-key', 'as'],
  'What the mirror remembers': ['compact', 'effort', 'expires'],
  'The base system': ['kernel', 'base'],
  'Linking and storing ROMs': ['cross-prefix', 'link-address', 'rom-store', 'size'],
  'Scenarios and closures': ['import', 'common', 'ingredients', 'user', 'closure', 'pkg', 'sculpt'],
};

const MOST_IN_ONE_LIST = 12;

/** The headings that have options, each with their names. */
export function byTopic(options: Options): [heading: string, names: string[]][] {
  const names = Object.keys(options);
  const topicOf = (name: string): string =>
    (names.length > MOST_IN_ONE_LIST && Object.keys(TOPICS).find((topic) => TOPICS[topic]?.includes(name))) ||
    'Options';
  return ['Options', ...Object.keys(TOPICS)]
    .map((topic): [string, string[]] => [topic, names.filter((name) => topicOf(name) === topic)])
    .filter(([, own]) => own.length > 0);
}
