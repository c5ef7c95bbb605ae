import { parseUrn } from '@eris-depot/eris/node';
import { writeClosure } from '../../archive/closure.js';
import { generatedOver } from '../../resolve/rom-map.js';
import { archivesOf, type Selection } from '../../resolve/selection.js';
import { Covered, pieceOf } from '../../store/content.js';
import { startStep } from '../../task.js';
import { openTarget, type TransferOptions } from '../transport/locations.js';
import { copyBlocks } from './blocks.js';
import { requireFit } from './fitness.js';

export async function publish(
  selection: Selection,
  to: string,
  options: TransferOptions & { force?: boolean | undefined },
): Promise<string> {
  await requireFit(selection, options);
  const target = await openTarget(to, options);
  const archives = archivesOf(selection);
  const blocks = generatedOver(selection.reader.blocks);
  const urn = selection.urn ?? (await writeClosure(archives, blocks));
  const covered = new Covered();
  const advance = startStep(options, 'publishing', 'archives', archives.length);
  for (const archive of archives) {
    await copyBlocks(pieceOf(archive), blocks, target, covered);
    advance();
  }
  await copyBlocks({ capability: parseUrn(urn), isIndex: true, name: '' }, blocks, target, covered);
  return urn;
}
