// The bill of materials of a selection, as a document.
import { typeOf } from '../archive/path.js';
import { billOf } from '../bill/bill.js';
import { asCycloneDx } from '../bill/cyclonedx.js';
import { asSpdx } from '../bill/spdx.js';
import { readLock } from '../project/lock-file.js';
import { type ProvenanceOptions, provenanceOf } from '../project/provenance.js';
import { requireComplete, type Selection } from '../resolve/selection.js';
import type { Store } from '../store/store.js';
import type { ClosureFile } from './closure-file.js';
import { projectOf, type SettingsOptions, withDefaults } from './defaults.js';

const WRITERS = { cyclonedx: asCycloneDx, spdx: asSpdx };

export async function billDocument(
  store: Store,
  selection: Selection,
  format: keyof typeof WRITERS,
  file: ClosureFile | undefined,
  given: ProvenanceOptions & SettingsOptions,
): Promise<object> {
  const { reader, archives } = requireComplete(selection);
  const project = await projectOf(given);
  const lock = file?.lock ?? (project && (await readLock(project.folder)));
  const options = { ...(await withDefaults(given, ['genode'])), lock };
  const provenance = await provenanceOf(store, reader, archives, options);
  const unknown = archives.filter((path) => typeOf(path) === 'bin' && provenance.get(path)?.licence === undefined);
  if (unknown.length > 0) {
    const step = project && !file ? '"depot install --source" fetches' : 'fetch or add';
    const others = unknown.length > 1 ? ` and ${unknown.length - 1} more` : '';
    options.onNote?.(`no licence is known for ${unknown[0]}${others}; ${step} the src archives, which may have one`);
  }
  // Through JSON, which drops the fields that have no value.
  return JSON.parse(JSON.stringify(WRITERS[format](await billOf(selection, provenance, file?.image))));
}
