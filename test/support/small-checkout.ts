// A checkout with a recipe of each type, whose hashes are worked out here and not by the code under test.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { writeTree } from './folders.js';

const CONTENT_ENV = `
port_folder = $(CONTRIB_DIR)/$(notdir $1)-$(shell cat $1.hash)
port_dir = $(or $(wildcard $(port_folder)),$(error no port $1))
include $(CONTENT_MK)
`;
export const rule = (...commands) => `content:\n${commands.map((command) => `\t${command}\n`).join('')}`;
export const hashOf = (files) =>
  createHash('sha1')
    .update(
      Object.keys(files)
        .map((name) => `./${name}\n`)
        .join('') + Object.values(files).join(''),
    )
    .digest('hex');

export const API = { 'lib/mk/shapes.mk': '', 'shapes.h': 'circle\n' };
export const SRC = { 'main.cc': 'draw\n', used_apis: 'shapes/1\n' };
const RAW = { ink: 'blue\n' };
export const PKG = { README: 'Paints\n', _archives: '_/src/paint/2\n_/raw/ink/3\nbob/raw/fonts/7\n' };
export const RECIPES = {
  'include/shapes.h': API['shapes.h'],
  'recipes/api/shapes/content.mk': rule('cp $(REP_DIR)/include/shapes.h .'),
  'recipes/api/shapes/hash': `1 ${hashOf(API)}\n`,
  'recipes/src/paint/content.mk': rule('echo draw > main.cc'),
  'recipes/src/paint/used_apis': 'shapes\n',
  'recipes/src/paint/hash': `2 ${hashOf(SRC)}\n`,
  'recipes/raw/ink/content.mk': rule('echo blue > ink'),
  'recipes/raw/ink/hash': `3 ${hashOf(RAW)}\n`,
  'recipes/pkg/paint/README': PKG.README,
  'recipes/pkg/paint/archives': '_/src/paint\n_/raw/ink\nbob/raw/fonts/7\n',
  'recipes/pkg/paint/hash': `4 ${hashOf(PKG)}\n`,
};
export const ALL = ['ada/api/shapes/1', 'ada/pkg/paint/4', 'ada/raw/ink/3', 'ada/src/paint/2'];

/** `changes` are files of its one repository. */
export function smallCheckout(changes = {}) {
  const genode = writeTree({ 'tool/depot/mk/content_env.mk': CONTENT_ENV });
  return { genode, repo: writeTree({ ...RECIPES, ...changes }, join(genode, 'repos/art')) };
}
