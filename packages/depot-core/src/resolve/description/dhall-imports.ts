// Finds what a Dhall file imports, without evaluating it, so that nothing is ever loaded from the network.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { DepotError } from '../../errors/error.js';
import { decodeText, requireTextSize } from '../../text/decode.js';

interface Import {
  readonly kind: 'remote' | 'variable' | 'file';
  readonly target: string;
  readonly offset: number;
  /** False for `as Text` and the like, whose content is not Dhall. */
  readonly isCode: boolean;
}

/** What matters in each context. Labels and operators are matched so that no import is seen inside them. */
const TOKENS = {
  code: /(?:--|#!)[^\n]*|\{-|''|["{}]|`[^`]*`|(?<remote>https?:\/\/\S*)|env:(?<variable>"(?:[^"\\]|\\.)*"|\w+)|[A-Za-z_][\w/-]*|\/\/|(?<file>(?:\.\.?|~)?(?:\/(?:"[^"/]+"|[^\s"#(),/<>?[\\\]{}]+))+)/g,
  comment: /\{-|-\}/g,
  text: /\\.|\$\{|"/g,
  lines: /'''|''\$\{|\$\{|''/g,
};
type Context = keyof typeof TOKENS;

const OPENS: Record<Context, Record<string, Context>> = {
  code: { '{-': 'comment', '"': 'text', "''": 'lines', '{': 'code' },
  comment: { '{-': 'comment' },
  text: { '${': 'code' },
  lines: { '${': 'code' },
};
const CLOSES: Record<Context, string> = { code: '}', comment: '-}', text: '"', lines: "''" };

const AS_DATA = /(?:\s+sha256:\w+)?\s+as\s/y;

function importsIn(source: string): Import[] {
  const found: Import[] = [];
  const contexts: Context[] = [];
  for (let offset = 0; ; ) {
    const context = contexts.at(-1) ?? 'code';
    const tokens = TOKENS[context];
    tokens.lastIndex = offset;
    const match = tokens.exec(source);
    if (!match) return found;
    offset = tokens.lastIndex;
    const [token] = match;
    if (Object.hasOwn(OPENS[context], token)) contexts.push(OPENS[context][token] as Context);
    else if (token === CLOSES[context]) contexts.pop();
    for (const kind of ['remote', 'variable', 'file'] as const) {
      const target = match.groups?.[kind]?.replaceAll('"', '');
      AS_DATA.lastIndex = offset;
      if (target !== undefined) found.push({ kind, target, offset: match.index, isCode: !AS_DATA.test(source) });
    }
  }
}

/** Nothing if it cannot be read: Dhall then says so, or takes the alternative after a `?`. */
function readSource(file: string): string | undefined {
  let bytes: Buffer;
  try {
    const status = statSync(file);
    if (!status.isFile()) return undefined;
    requireTextSize(status.size, file);
    bytes = readFileSync(file);
  } catch (error) {
    if (error instanceof DepotError) throw error;
    return undefined;
  }
  const text = decodeText(bytes, file);
  if (text === bytes.toString().replace(/\r\n?/g, '\n')) return text;
  throw new DepotError('not-text', `Dhall cannot read ${file}: it has a byte-order mark, or is not UTF-8`, {
    place: { file, line: 1 },
    hint: 'save it as UTF-8 without a byte-order mark',
  });
}

/** Goes through `file` and all the Dhall that it imports, from files and from the variables of `environment`. */
export function refuseRemoteImports(named: string, environment: NodeJS.ProcessEnv): void {
  // Dhall runs in the file's folder. If that is reached through a link, `..` is the parent of where the link leads.
  const real = realpathSync(dirname(named));
  const file = real === resolve(dirname(named)) ? named : join(real, basename(named));
  const seen = new Set<string>();
  const visit = (name: string, folder: string, read: () => string | undefined): void => {
    const key = name.startsWith('env:') ? name : resolve(name);
    const source = seen.has(key) ? undefined : read();
    seen.add(key);
    for (const { kind, target, offset, isCode } of source === undefined ? [] : importsIn(source)) {
      if (kind === 'remote') {
        throw new DepotError('remote-import', `${name} imports ${target.slice(0, 200)} from the network`, {
          place: { file: name, line: source?.slice(0, offset).split('\n').length },
          hint: 'save that file beside the description, and import it by its path',
        });
      }
      if (!isCode) continue;
      const path = target.startsWith('~')
        ? join(homedir(), target.slice(1))
        : isAbsolute(target)
          ? target
          : join(folder, target);
      if (kind === 'file') visit(path, dirname(path), () => readSource(path));
      // A relative path in a variable starts at the folder that Dhall runs in.
      else visit(`env:${target}`, dirname(file), () => environment[target]);
    }
  };
  visit(file, dirname(file), () => readSource(file));
}
