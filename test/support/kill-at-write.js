// Preloaded into the command: kills it just before its Nth change to a target, where N is $KILL_AT.
import fs from 'node:fs';
import http from 'node:http';
import { syncBuiltinESMExports } from 'node:module';

let left = Number(process.env.KILL_AT);

function watch(owner, method, isChange) {
  const original = owner[method];
  owner[method] = function (...args) {
    if (isChange(...args) && --left === 0) process.kill(process.pid, 'SIGKILL');
    return original.apply(this, args);
  };
}

const { KILL_IN, KILL_ONLY = '' } = process.env;
const isInTarget = (path) => String(path).startsWith(KILL_IN) && new RegExp(KILL_ONLY).test(path);
for (const method of ['rename', 'unlink', 'rm']) {
  watch(fs, `${method}Sync`, isInTarget);
  watch(fs.promises, method, isInTarget);
}
watch(http, 'request', (...args) => args.some((arg) => /^(PUT|POST|DELETE)$/.test(arg?.method)));
syncBuiltinESMExports();
