// A null pointer in a project's own component, on real Genode.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';
import { notBuilt, outsideFolder } from '../support/reference.js';
import { lacks } from '../support/tools.js';

const [BINARIES, GENODE] = [outsideFolder('GENODE_DEPOT'), outsideFolder('GENODE_DIR')];

const FILES = {
  'depot.toml': `boards = ["linux", "pc"]
packages = ["acme/pkg/crash"]
[sources]
"acme/pkg/crash" = "pkg"
"acme/src/crash" = "crash"
`,
  'pkg/archives': 'acme/src/crash\n',
  'pkg/runtime': `runtime | ram: 4M | caps: 100 | binary: crash
+ fail | after_seconds: 60
+ succeed | : not reached
+ content
  + rom crash
  + rom store.lib.so
+ config
-
`,
  'crash/used_apis': 'genodelabs/api/base\ngenodelabs/api/os\ngenodelabs/api/so\n',
  'crash/src/crash/target.mk':
    'TARGET = crash\nSRC_CC = main.cc\nLIBS = base store\nCC_OPT += -fno-omit-frame-pointer\n',
  'crash/src/crash/main.cc': `#include <base/component.h>
#include <os/backtrace.h>

void store(int *);

void Component::construct(Genode::Env &)
{
	Genode::backtrace();
	store(nullptr);
	Genode::log("not reached");
}
`,
  'crash/lib/mk/store.mk': 'SRC_CC = store.cc\nSHARED_LIB = yes\nvpath %.cc $(REP_DIR)/src/lib\n',
  'crash/src/lib/store.cc': 'void store(int *where)\n{\n\t*where = 1;\n}\n',
};

describe.skipIf(!GENODE || notBuilt('bin/x86_64/base-hw-pc', 'api/so') || lacks('gdb')).each(['linux', 'pc'])(
  'on the board %s',
  (board) => {
    const cwd = writeTree(FILES);
    const depot = newDepot({ cwd });
    const fault = `${join(cwd, 'crash/src/lib/store.cc')}:3`;
    beforeAll(async () => {
      await depot.ok('add', BINARIES);
      await depot.ok('install');
    });

    test('a fault in a library and a backtrace are shown with file and line', async () => {
      const { status, stdout, stderr } = await depot.run('test', '--board', board);
      expect(status).toBe(1);
      expect(stdout).toContain(`in store(int*) at ${fault}`);
      expect(stderr).toContain(`Component::construct(Genode::Env&) at ${join(cwd, 'crash/src/crash/main.cc')}:8`);
    });

    test("gdb stops at a line of the user's file, and shows it", async () => {
      const input = 'break main.cc:9\ncontinue\ninfo source\nquit\n';
      const { status, stdout, stderr } = await depot.start(['run', '--board', board, '--gdb'], { input }).done;
      expect(status, stderr).toBe(0);
      expect(stdout).toContain('store(nullptr);');
      expect(stdout).toContain(`Located in ${join(cwd, 'crash/src/crash/main.cc')}`);
    });
  },
);
