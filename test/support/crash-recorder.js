// Loaded into the real command with `node --import`. Before each file operation, and at the end, it writes out every
// state in which a kill or a power cut at that moment could leave $CRASH_ROOT, as numbered folders of $CRASH_STATES.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { basename, join } from 'node:path';

const { CRASH_ROOT: root, CRASH_STATES: states, CRASH_WITHOUT_SYNC: withoutSync } = process.env;
const real = { ...fs };

/** By inode, as of its last sync: a file's bytes, or a folder's entries. */
const synced = new Map();
/** By inode. Holding each open keeps its number from being reused. */
const descriptors = new Map();
const isLevel = (name) => name === 'index';

function nodeAt(path) {
  const status = real.lstatSync(path);
  if (!descriptors.has(status.ino)) descriptors.set(status.ino, real.openSync(path, 'r'));
  return { inode: status.ino, isFolder: status.isDirectory(), path };
}

function current({ inode, isFolder }) {
  const path = `/proc/self/fd/${descriptors.get(inode)}`;
  if (!isFolder) return real.readFileSync(path);
  const names = real.readdirSync(path).filter((name) => !isLevel(name));
  return new Map(names.sort().map((name) => [name, nodeAt(join(path, name))]));
}

function visit(node, action) {
  action(node);
  if (node.isFolder) for (const child of current(node).values()) visit(child, action);
}

/** LevelDB writes from native code, so it is taken as a whole: as it is now, or as it was at the start. */
function levelFiles() {
  const folder = join(root, 'store/index');
  try {
    return real.readdirSync(folder).map((name) => [`store/index/${name}`, real.readFileSync(join(folder, name))]);
  } catch {
    return [];
  }
}

function filesOf(node, survives, path = '.') {
  const content = survives(node) ? current(node) : (synced.get(node.inode) ?? (node.isFolder ? [] : Buffer.alloc(0)));
  if (!node.isFolder) return [[path, content]];
  return [[path, null], ...[...content].flatMap(([name, child]) => filesOf(child, survives, join(path, name)))];
}

const seen = new Map();
let operations = 0;

function save(files, level, label, isEnd) {
  const hash = createHash('sha256');
  for (const [path, content] of files) {
    // What a half-written temporary file holds makes no difference to anyone.
    if (/incoming\/|\.tmp$/.test(path)) hash.update('leftover');
    else hash.update(`${path}\0`).update(content ?? '');
  }
  const key = hash.update(level === levelAtStart ? 'old' : 'new').digest('hex');
  if (!seen.has(key)) {
    seen.set(key, { folder: join(states, String(seen.size)), label, isEnd });
    const hasStore = files.some(([path]) => path === 'store');
    for (const [path, content] of hasStore ? [...files, ...level] : files) {
      const target = join(seen.get(key).folder, path);
      real.mkdirSync(content ? join(target, '..') : target, { recursive: true });
      if (content) real.writeFileSync(target, content);
    }
  }
  seen.get(key).isEnd ||= isEnd;
}

function record(moment, isEnd = false) {
  const top = nodeAt(root);
  const level = levelFiles();
  save(
    filesOf(top, () => true),
    level,
    `kill ${moment}`,
    isEnd,
  );
  save(
    filesOf(top, () => false),
    levelAtStart,
    `power cut ${moment}`,
    isEnd,
  );
  save(
    filesOf(top, (node) => node.isFolder),
    level,
    `power cut that keeps entries but no data ${moment}`,
    isEnd,
  );
  visit(top, (folder) => {
    const label = `power cut that keeps only the entries of ${basename(folder.path)} ${moment}`;
    if (folder.isFolder)
      save(
        filesOf(top, (node) => node.inode === folder.inode),
        levelAtStart,
        label,
        isEnd,
      );
  });
}

const levelAtStart = levelFiles();
visit(nodeAt(root), (node) => synced.set(node.inode, current(node)));

let isRecording = false;
function quietly(action) {
  if (isRecording) return undefined;
  isRecording = true;
  try {
    return action();
  } finally {
    isRecording = false;
  }
}

const pathOf = (target) => (typeof target === 'number' ? real.readlinkSync(`/proc/self/fd/${target}`) : String(target));

function watch(owner, name, wrap = (call) => call()) {
  const original = owner[name];
  owner[name] = (...args) => {
    const path = quietly(() => pathOf(args[0]));
    if (!path?.startsWith(root)) return original(...args);
    quietly(() => record(`before operation ${++operations}, ${name} of ${path.slice(root.length)}`));
    return wrap((...changed) => original(...(changed.length > 0 ? changed : args)), path, args);
  };
}

/** Returns the function to call once the sync is through: it covers what was written before it began. */
function beginSync(path) {
  return quietly(() => {
    const node = nodeAt(path);
    const content = current(node);
    return () => withoutSync || synced.set(node.inode, content);
  });
}

for (const name of ['mkdir', 'rename', 'rm', 'rmdir', 'unlink', 'writeFile']) {
  watch(fs, `${name}Sync`);
  watch(fs.promises, name);
}
watch(fs, 'writeSync');
watch(fs, 'fsyncSync', (call, path) => {
  beginSync(path)();
  call();
});
watch(fs, 'fsync', (call, path, [descriptor, done]) => {
  const finish = beginSync(path);
  call(descriptor, (error) => {
    finish();
    done(error);
  });
});
syncBuiltinESMExports();

process.on('exit', () =>
  quietly(() => {
    record('after the end', true);
    real.writeFileSync(join(states, 'states.json'), JSON.stringify({ operations, states: [...seen.values()] }));
  }),
);
