// Has the user's dhall-to-json evaluate a boot description.
import { execFile } from 'node:child_process';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { DepotError, type Detail, shortened } from '../../errors/error.js';
import { findProgram } from '../../host/programs.js';
import { shippedFile } from '../../host/shipped.js';
import type { Task } from '../../task/task.js';
import { type Description, describedBy } from './description.js';
import { refuseRemoteImports } from './dhall-imports.js';

const PROGRAM = 'dhall-to-json';
const MOST_OUTPUT = 2 ** 28;

/** A path as Dhall imports it. */
const importOf = (path: string): string => path.replace(/\/([^/]+)/g, '/"$1"');

function environment(): NodeJS.ProcessEnv {
  const own = shippedFile('dhall/package.dhall');
  // A second guard behind `refuseRemoteImports`: with ":" as its proxy, Dhall's HTTP client fails before it connects.
  const proxies = ['http_proxy', 'https_proxy', 'HTTP_PROXY', 'HTTPS_PROXY'].map((name) => [name, ':']);
  return {
    DEPOT_DHALL: own && importOf(own),
    ...process.env,
    ...Object.fromEntries(proxies),
    no_proxy: undefined,
    NO_PROXY: undefined,
    LC_ALL: 'C.UTF-8',
  };
}

/** dhall-to-json drops the names of a union's alternatives, so they become fields first. */
const withNamedAlternatives = (name: string): string => `
let description = ${importOf(`./${name}`)}
let Rom = < RomText : Text | RomPath : Text >
let Named = { mapKey : Text, mapValue : { RomText : Optional Text, RomPath : Optional Text } }
let none = { RomText = None Text, RomPath = None Text }
let named = \\(rom : Rom) -> merge
  { RomText = \\(text : Text) -> none // { RomText = Some text }
  , RomPath = \\(path : Text) -> none // { RomPath = Some path }
  } rom
let Entry = { mapKey : Text, mapValue : Rom }
let prepend = \\(entry : Entry) -> \\(rest : List Named) -> [ entry // { mapValue = named entry.mapValue } ] # rest
in { config = description.config, rom = List/fold Entry description.rom (List Named) prepend ([] : List Named) }
`;

/** Dhall names the place of the fault first, and then that of each import that led there. */
function failure(file: string, messages: string): DepotError {
  const lines = stripVTControlCharacters(messages)
    .split('\n')
    .map((line) => line.trimEnd())
    .filter((line) => line !== '');
  const at = lines.findIndex((line) => /Error:|^Cyclic import/.test(line));
  const [, name, line] =
    lines
      .slice(at + 1)
      .map((text) => /^(\S.*?):(\d+):\d+:?$/.exec(text))
      .find(Boolean) ?? [];
  const place =
    name === undefined ? { file } : { file: isAbsolute(name) ? name : join(dirname(file), name), line: Number(line) };
  const cause = lines[at]?.replace(/^.*?Error:\s*/, '') ?? `${PROGRAM} failed`;
  return new DepotError('dhall-failed', `Dhall says: ${cause}`, {
    place,
    details: shortened(lines.slice(at + 1).map((text): Detail => ['it said', text])),
    hint: `correct it; "${PROGRAM} --explain --file FILE" says more`,
  });
}

export async function evaluateDescription(file: string, { signal }: Task): Promise<Description> {
  const program = findProgram(PROGRAM);
  if (!program) {
    throw new DepotError('missing-tool', `a description in Dhall needs ${PROGRAM}, which cannot be found`, {
      hint: 'install the release "dhall-json" of dhall-haskell, or write the description in JSON',
    });
  }
  const env = environment();
  refuseRemoteImports(file, env);
  const evaluate = (args: readonly string[], input = ''): Promise<Buffer> =>
    new Promise((done, fail) => {
      const options = { cwd: dirname(file), env, signal, maxBuffer: MOST_OUTPUT, encoding: 'buffer' } as const;
      const child = execFile(program, ['--compact', '--no-maps', ...args], options, (error, output, messages) =>
        error
          ? fail(signal?.aborted ? signal.reason : failure(file, `${messages}` || `Error: ${error.message}`))
          : done(output),
      );
      child.stdin?.on('error', () => {}).end(input);
    });
  // If that fails, the file is evaluated alone. Then a fault is placed in the user's text and not in the wrapper, and
  // a description that writes `{ RomPath = … }` in place of the union is read too.
  const json = await evaluate([], withNamedAlternatives(basename(file))).catch(() =>
    evaluate(['--file', `./${basename(file)}`]),
  );
  try {
    return describedBy(JSON.parse(json.toString()), file);
  } catch (error) {
    throw error instanceof SyntaxError ? failure(file, `Error: ${PROGRAM} printed no JSON`) : error;
  }
}
