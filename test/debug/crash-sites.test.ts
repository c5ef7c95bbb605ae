// From a crash to the line, with programs of this machine's compiler under a core that is a shell script.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { archive, LINUX } from '../support/placeholders.js';
import { lacks } from '../support/tools.js';

const SOURCE = `void store(int *where)
{
  *where = 1;
}
void (*nothing)(void);
int main(int count, char **words)
{
  if (count > 1) nothing();
  store(0);
}
`;
const AT = 'ada/src/app/1/main.c';
const KEYS = join(PROJECT, 'fixtures/releases/2c0c083/keys');

describe.skipIf(process.arch !== 'x64' || lacks('gcc', 'addr2line', 'objcopy', 'bash'))('a crash', () => {
  let files;
  let depot;
  let addressOf;
  beforeAll(async () => {
    const cwd = writeTree({ 'main.c': SOURCE });
    const run = (line) => execFileSync('sh', ['-ec', line], { cwd, encoding: 'utf8' });
    run(`gcc -g -no-pie -fdebug-prefix-map=${cwd}=/depot/ada/src/app/1 main.c -o app
      objcopy --only-keep-debug app app.debug; objcopy --strip-all --add-gnu-debuglink=app.debug app`);
    const code = run('objdump -d app --no-show-raw-insn');
    addressOf = (instruction) => new RegExp(`^ +(\\w+):\\s+${instruction}`, 'm').exec(code)[1];
    const pkg = (name, script) => ({
      ...archive(`ada/pkg/${name}/1`, {
        archives: `ada/src/app/1\nada/raw/${name}/1\n`,
        runtime: `runtime | ram: 2M | caps: 100 | binary: app\n+ fail | after_seconds: 60\n+ succeed | : done\n+ content\n  + rom app\n  + rom script\n-\n`,
      }),
      [`ada/raw/${name}/1/script`]: `${script}\necho end\nexec sleep 100\n`,
    });
    const start = (name, words = '') =>
      `bash -c 'exec -a "[Genode] init -> ${name}" ./app ${words}' 2>/dev/null\necho 'Segmentation fault (signum=11)'`;
    const fault = (name, ip) =>
      `echo "Error: illegal WRITE at address 0x0 by pager_object: pd='init -> ${name}' thread='ep' ip=0x${ip}"`;
    const afterCall = (Number.parseInt(addressOf('call +\\*%r.x\\n.*\\n.*call'), 16) + 2).toString(16);
    files = {
      ...LINUX,
      'ada/src/base-linux/1/used_apis': '',
      'ada/src/init/1/used_apis': '',
      [AT]: SOURCE,
      'ada/bin/x86_64/app/1/app': { executable: readFileSync(join(cwd, 'app')) },
      'ada/dbg/x86_64/app/1/app.debug': readFileSync(join(cwd, 'app.debug')),
      ...pkg('linux', start('linux')),
      ...pkg('call', start('call', 'x')),
      ...pkg('hw', fault('hw', addressOf('movl +\\$0x1,\\(%rax\\)'))),
      ...pkg('stray', fault('stray', 'dead0000')),
      ...pkg('trace', `echo '[init -> trace] backtrace "ep"'; echo '[init -> trace]   401fe958  ${afterCall}'`),
    };
    depot = await depotWith(files);
  });
  const RUN = ['--board', 'linux', '--no-check', '--until', 'end'];
  const sitesOf = async (from, name) =>
    (await from.json('run', `ada/pkg/${name}`, ...RUN)).log.flatMap((line) => / is in (.*)/.exec(line)?.[1] ?? []);

  test.each([
    ['linux', 'on Linux, whose log has no address', [`store at ${AT}:3`]],
    ['call', 'by a call of a null pointer', [`main at ${AT}:8`]],
    ['hw', 'that core logs', [`store at ${AT}:3`]],
    ['trace', 'with a backtrace', [`main at ${AT}:8`]],
    ['stray', 'outside all code', []],
  ])('%s: a fault %s gets its line', async (name, _, sites) => {
    expect(await sitesOf(depot, name)).toEqual(sites);
  });

  test('the reason of a failed test names the line', async () => {
    const { stdout } = await depot.run('test', 'ada/pkg/linux', '--board', 'linux', '--json');
    expect(JSON.parse(stdout).tests[0].reason).toBe(`crash: Segmentation fault (signum=11) in store at ${AT}:3`);
  });

  test('debug information of another build is not believed, and export names what it leaves out', async () => {
    const other = await depotWith({ ...files, 'ada/dbg/x86_64/app/1/app.debug': files['ada/bin/x86_64/app/1/app'] });
    expect(await sitesOf(other, 'hw')).toEqual(['app, which has no debug information']);
    const to = scratch();
    const { stderr } = await other.ok('export', 'ada/pkg/hw', '--board', 'linux', '--debug', '--to', to);
    expect(existsSync(join(to, 'ada/dbg/x86_64/app/1/app.debug'))).toBe(true);
    expect(stderr.match(/\S+(?= is left out)/g)).toEqual(['ada/dbg/x86_64/base-linux/1', 'ada/dbg/x86_64/init/1']);
  });

  test("a project fetches its provider's dbg archive when it is needed, and binds no name", async () => {
    const cwd = writeTree({
      'depot.toml':
        'board = "linux"\npackages = ["ada/pkg/hw"]\n[providers.ada]\nurls = ["./public"]\npubkey = "ada.pub"\n',
      'ada.pub': readFileSync(join(KEYS, 'pubkey')),
    });
    const words = ['ada/pkg/hw', 'ada/dbg/x86_64/app/1', '--board', 'linux', '--force', '--compact'];
    await depot.ok('publish', ...words, '--to', join(cwd, 'public'), '--key', join(KEYS, 'secret.asc'));
    const clone = newDepot({ cwd });
    await clone.ok('install');
    expect(await sitesOf(clone, 'hw')).toEqual([`store at ${AT}:3`]);
    await clone.ok('export', '--debug');
    expect(existsSync(join(cwd, 'depot/ada/dbg/x86_64/app/1/app.debug'))).toBe(true);
    expect(await newDepot({ store: clone.store }).json('ls')).toEqual([]);
  });
});
