// `npm start`: the main job on the small depot in fixtures/, each step shown as it is run.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const command = resolve('dist/depot.cjs');
const folder = mkdtempSync(join(tmpdir(), 'depot-tour-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
cpSync('fixtures/depot', join(folder, 'depot'), { recursive: true });

function step(title, line) {
  console.log(`\n# ${title}\n$ depot ${line}`);
  const options = { cwd: folder, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] };
  const { status, stdout } = spawnSync(process.execPath, [command, ...line.split(' ')], options);
  process.stdout.write(stdout);
  if (status !== 0) process.exit(1);
  return stdout.trim();
}

step('Ada takes in her classic depot folder', 'add depot --store ada');
step('What her pkg needs to boot on Linux', 'deps ada/pkg/greeter/1 --board linux --binary --tree --store ada -q');
const urn = step(
  'She publishes that to a mirror',
  'publish ada/pkg/greeter/1 --board linux --binary --to mirror --store ada',
);
step('Bob fetches it into an empty store; the URN proves every byte', `fetch ${urn} --from mirror --store bob`);
step('He resolves it for the board', `resolve ${urn} --board linux --store bob -q`);
step('And builds the image', `image ${urn} --board linux -o system --store bob`);

console.log("\n# These binaries are placeholders. With Genode's own, this boots the system.\n$ cd system && ./core");
process.exitCode = spawnSync('./core', { cwd: join(folder, 'system'), stdio: 'inherit' }).status ?? 1;
