// A provider whose pkg is created from recipes that use a port, and a project that takes that pkg.
import { writeTree } from './folders.js';
import { newProvider } from './project.js';
import { hashOf, PKG, rule, SRC, smallCheckout } from './small-checkout.js';

export const PORT_HASH = 'c0ffee'.padEnd(40, '0');
export const UPSTREAM_SHA = 'ab'.repeat(32);

export const PORT = {
  'ports/brush.hash': `${PORT_HASH}\n`,
  'ports/brush.port': [
    'LICENSE   := BSD',
    'VERSION   := 1.2',
    'DOWNLOADS := brush.archive',
    'URL(brush) := https://example.org/brush-$(VERSION).tar.gz',
    `SHA(brush) := ${UPSTREAM_SHA}`,
    '',
  ].join('\n'),
};
export const PREPARED = { [`contrib/brush-${PORT_HASH}/main.cc`]: SRC['main.cc'] };

const LICENCE = 'SPDX-License-Identifier: MIT\n';
export const PAINT_HASH = hashOf({ LICENSE: LICENCE, ...SRC });
const RUNTIME = 'runtime | ram: 2M | caps: 100 | binary: paint\n+ content | + rom paint\n-\n';

export const PAINT_RULE = `PORT_DIR := $(call port_dir,$(REP_DIR)/ports/brush)\n${rule(
  'cp $(PORT_DIR)/main.cc .',
  `echo '${LICENCE.trim()}' > LICENSE`,
)}`;

/** A checkout in which src/paint copies from the port `brush`, which is not prepared. */
export const checkoutWithPort = () =>
  smallCheckout({
    ...PORT,
    'recipes/src/paint/content.mk': PAINT_RULE,
    'recipes/src/paint/hash': `2 ${PAINT_HASH}\n`,
    'recipes/pkg/paint/archives': '_/src/paint\n_/raw/ink\n',
    'recipes/pkg/paint/runtime': RUNTIME,
    'recipes/pkg/paint/hash': `4 ${hashOf({ README: PKG.README, _archives: '_/src/paint/2\n_/raw/ink/3\n', runtime: RUNTIME })}\n`,
  });

export async function releasedProject(...flags) {
  const [ada, { genode }] = [await newProvider(), checkoutWithPort()];
  writeTree(PREPARED, genode);
  await ada.depot.ok('create', 'ada/pkg/paint', '--genode', genode);
  await ada.depot.ok('add', writeTree({ 'ada/bin/x86_64/paint/2/paint': 'binary' }));
  await ada.publish('ada/pkg/x86_64/paint', '--compact', ...flags);
  const newProject = () => ada.project('arch = "x86_64"\npackages = ["ada/pkg/paint"]');
  return { ada, genode, newProject, folder: newProject() };
}

/** What the validator of the CycloneDX project finds wrong with a bill, or null. */
export async function cycloneDxFaults(text) {
  const { JsonStrictValidator } = await import('@cyclonedx/cyclonedx-library/Validation');
  return new JsonStrictValidator('1.6').validate(text);
}
