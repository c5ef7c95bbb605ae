// Runs Goa on the stand-ins. Goa has no setting for other tools, but it starts each one through its sandbox program,
// which it knows by the variable `gaol`. A launcher points that variable at a wrapper, which swaps the tools.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { DepotError } from '../errors/error.js';
import { runAttached } from '../host/attached.js';
import { requireTools } from '../host/programs.js';
import { findGoa } from '../recipe/goa.js';
import { localAuthorities } from '../remote/transport/authorities.js';
import type { Task } from '../task/task.js';
import { commandFile, forShell, writeToolFiles } from './scripts.js';

const EXPECT = { program: 'expect', debian: 'expect' };

/** The sandbox clears the environment. The tools need these to reach a provider as `depot` does. */
const PASSED_ON = /^(DEPOT_DEBUG|(https?|all|no)_proxy|(HTTPS?|ALL|NO)_PROXY)$/;

const forTcl = (text: string): string => `"${text.replace(/[\\"$[\]{}]/g, '\\$&')}"`;

/** Goa finds its own files by `argv0` before it sets `gaol`. Afterwards it uses `argv0` to start itself again. */
function launcher(goa: string, wrapper: string): string {
  return `set eris_depot_launcher $argv0
proc eris_depot_swap { args } {
	trace remove variable ::gaol write eris_depot_swap
	set ::gaol [list ${forTcl(wrapper)}]
	set ::argv0 $::eris_depot_launcher
}
trace add variable ::gaol write eris_depot_swap
set argv0 ${forTcl(goa)}
source $argv0
`;
}

/** What Node needs to run the command, as far as the sandbox does not show it anyway. */
function foldersOfCommand(): string[] {
  const root = dirname(dirname(commandFile()));
  // An installed package may find its dependencies in any node_modules above it.
  const modules = /^.*?\/node_modules(?=\/)/.exec(root)?.[0];
  const own = modules ? [modules] : ['package.json', 'dist', 'node_modules'].map((name) => join(root, name));
  const node = [process.execPath, resolve(process.execPath, '../../lib')];
  const all = [...own, ...node].filter((path) => fs.existsSync(path));
  return [...new Set(all.flatMap((path) => [resolve(path), fs.realpathSync(path)]))].filter(
    (path) => !/^\/(usr|lib|bin)(\/|$)/.test(path),
  );
}

function wrapper(share: string, tools: string, store: string | undefined): string {
  const binds = [...foldersOfCommand().flatMap((path) => ['--ro-bind', path]), ...(store ? ['--bind', store] : [])];
  const [gaol, theirs, ours] = [join(share, 'gaol'), join(share, 'depot'), tools].map(forShell);
  return `#!/bin/sh
case " $* " in *" --depot-tool "*) ;; *) exec ${gaol} "$@" ;; esac
for word do
	shift
	case $word in ${theirs} | ${theirs}/*) word=${ours}\${word#${theirs}} ;; esac
	set -- "$@" "$word"
done
exec ${gaol} ${binds.map(forShell).join(' ')} "$@"
`;
}

export interface GoaOptions extends Task {
  /** A store that is used for other work too, so none of its names is rebound. By default each depot folder has its own. */
  readonly sharedStore?: string | undefined;
  /** Sends all that Goa prints to standard error. */
  readonly toStderr?: boolean | undefined;
}

/** Returns Goa's exit status. */
export async function runGoaOnTools(
  args: readonly string[],
  { sharedStore, toStderr, signal }: GoaOptions,
): Promise<number> {
  const goa = findGoa();
  const share = resolve(goa, '../../share/goa');
  if (!fs.existsSync(join(share, 'gaol'))) {
    throw new DepotError('no-goa', `${goa} is not Goa's own script, or is too old: there is no ${share}/gaol`, {
      hint: "update Goa, or set GOA_DIR to the folder that holds Goa's bin/ and share/",
    });
  }
  requireTools('Goa', [EXPECT]);
  if (sharedStore) fs.mkdirSync(sharedStore, { recursive: true });
  const store = sharedStore && fs.realpathSync(sharedStore);
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'depot-goa-')));
  try {
    const passed = Object.entries(process.env).filter(([name]) => PASSED_ON.test(name));
    // The sandbox shows the tools' folder, and none of the files that the authorities come from.
    const authorities = join(folder, 'depot', 'authorities.pem');
    const variables = { ...Object.fromEntries(passed), SSL_CERT_FILE: authorities, DEPOT_STORE: store };
    writeToolFiles(join(folder, 'depot'), variables);
    fs.writeFileSync(authorities, [...new Set(localAuthorities().certificates)].join(''));
    fs.writeFileSync(join(folder, 'gaol'), wrapper(share, join(folder, 'depot'), store), { mode: 0o700 });
    fs.writeFileSync(join(folder, 'goa'), launcher(goa, join(folder, 'gaol')));
    // Without a sandbox the tools would see a relative DEPOT_STORE from another working folder.
    const env = { ...process.env, DEPOT_STORE: store };
    return await runAttached(EXPECT.program, [join(folder, 'goa'), ...args], { env, signal, toStderr });
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
