import { briefly, type Fault, type Notice, usageError } from '../errors/error.js';
import { openStorage } from '../remote/transport/locations.js';
import { whileWriting, withWritableMirror } from '../remote/writer/mirror/writable.js';
import { copyMirror as copy } from '../remote/writer/upkeep/copy.js';
import { overviewOf } from '../remote/writer/upkeep/overview.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export interface CopyMirrorResult {
  /** Those whose catalogs the copy now has as the source does. */
  readonly providers: readonly string[];
  readonly written: { readonly files: number; readonly bytes: number };
  /** How many of those files were there, but damaged. */
  readonly mended: number;
  /** What could not be copied. */
  readonly failed: readonly Fault[];
}

/**
 * Brings a folder or a bucket up to date from another mirror, and mends what is damaged there. It needs no secret key.
 * @example
 * const { written } = await copyMirror('store', 'https://example.org/depot', 'copy');
 */
export async function copyMirror(
  store: StoreRef,
  from: string,
  to: string,
  options: NetworkOptions = {},
): Promise<CopyMirrorResult> {
  const failed: Fault[] = [];
  const onProblem = (problem: Notice): void => {
    failed.push(briefly(problem));
    options.onProblem?.(problem);
  };
  const settings = { ...transferOptions(options), onProblem };
  const storage = await openStorage(to, settings);
  return withStore(store, options, async (opened) => {
    const source = await overviewOf(opened, from, settings);
    if ('url' in source.mirror && source.mirror.url === storage.url)
      throw usageError('the source and the destination are the same', 'name another place to copy to');
    const copied = await withWritableMirror(opened, storage, settings, (mirror) => copy(mirror, source)).catch(
      whileWriting(storage, 'copy to'),
    );
    return { ...copied, failed };
  });
}
