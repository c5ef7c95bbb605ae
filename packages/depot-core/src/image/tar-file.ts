// Writes a tree as a tar file, several members at a time: each one's place is known beforehand.
import { closeSync, openSync } from 'node:fs';
import { decodeInto } from '@eris-depot/eris/decode-file';
import { writeFully } from '@eris-depot/eris/descriptors';
import type { BlockSource, Tree } from '@eris-depot/eris/node';
import { whileReading } from '../archive/reader.js';
import { headersOf, sizeOfMember, tarEnd, tarEntries } from '../archive/tar.js';
import { mapConcurrently, startStep, type Task } from '../task/task.js';
import type { Plan } from './format.js';
import { FILES_AT_ONCE } from './modules.js';

export function planTar(tree: Tree, blocks: BlockSource, task: Task, comment = ''): Plan {
  let total = 0;
  const members = tarEntries(tree).map((member) => {
    const start = total;
    total += sizeOfMember(member);
    return { ...member, start };
  });
  const end = tarEnd(comment);
  return {
    bytes: total + end.length,
    async write(path: string): Promise<void> {
      const advance = startStep(task, 'writing the tar', 'bytes', total);
      const descriptor = openSync(path, 'wx');
      const write = async (member: (typeof members)[number]): Promise<void> => {
        const { entry, start } = member;
        const headers = Buffer.concat(headersOf(member));
        writeFully(descriptor, headers, start);
        const size = entry.type === 'file' ? entry.size : 0;
        advance(sizeOfMember(member) - size);
        if (entry.type !== 'file') return;
        // The zeros after the content need no writing: a gap in a file reads as zeros.
        const destination = { descriptor, position: start + headers.length };
        await decodeInto(entry.capability, blocks, destination, { size, signal: task.signal, onBytes: advance });
      };
      try {
        await mapConcurrently(members, FILES_AT_ONCE, (member) => write(member).catch(whileReading(member.name)));
        writeFully(descriptor, end, total);
      } finally {
        closeSync(descriptor);
      }
    },
  };
}
