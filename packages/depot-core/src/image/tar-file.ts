// Writes a tree as a tar file, several members at a time: each one's place is known beforehand.
import { closeSync, openSync, writeSync } from 'node:fs';
import type { BlockSource, Tree } from '@eris-depot/eris/node';
import { whileReading } from '../archive/reader.js';
import { sizeOfMember, tarEnd, tarEntries, tarMember } from '../tar.js';
import { mapConcurrently, startStep, type Task } from '../task.js';
import type { Plan } from './format.js';
import { FILES_AT_ONCE } from './modules.js';

function writeAt(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
  }
}

export function planTar(tree: Tree, blocks: BlockSource, task: Task, comment = ''): Plan {
  let size = 0;
  const members = tarEntries(tree).map((member) => {
    const start = size;
    size += sizeOfMember(member);
    return { ...member, start };
  });
  const end = tarEnd(comment);
  return {
    bytes: size + end.length,
    async write(path: string): Promise<void> {
      const advance = startStep(task, 'writing the tar', 'bytes', size);
      const descriptor = openSync(path, 'wx');
      const write = async (member: (typeof members)[number]): Promise<void> => {
        let position = member.start;
        for await (const chunk of tarMember(member, blocks, task.signal, true)) {
          writeAt(descriptor, chunk, position);
          position += chunk.length;
          advance(chunk.length);
        }
      };
      try {
        await mapConcurrently(members, FILES_AT_ONCE, (member) => write(member).catch(whileReading(member.name)));
        writeAt(descriptor, end, size);
      } finally {
        closeSync(descriptor);
      }
    },
  };
}
