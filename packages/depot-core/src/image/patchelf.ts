// Renames the libraries that an ELF file needs, with patchelf.
import { readFile, writeFile } from 'node:fs/promises';
import { readElf } from '../elf/elf.js';
import { DepotError } from '../errors/error.js';
import { runTool, type Tool } from '../host/programs.js';

export const PATCHELF: Tool = { program: 'patchelf', debian: 'patchelf' };

const TYPE_OFFSET = 16;
const ET_DYN = 3;

/** `scratch` is a path to work at, and `name` what the file is called in messages. */
export async function withLibrariesRenamed(
  original: Uint8Array,
  renamed: ReadonlyMap<string, string>,
  { scratch, name, signal }: { scratch: string; name: string; signal: AbortSignal | undefined },
): Promise<Uint8Array> {
  // For an executable, patchelf puts the longer string table next to the ELF header, which Genode's linker script
  // leaves outside every segment: the program crashes at its start. For a library it appends a segment, which works.
  await writeFile(scratch, original.with(TYPE_OFFSET, ET_DYN));
  const args = [...renamed].flatMap(([from, to]) => ['--replace-needed', from, to]);
  await runTool(PATCHELF, [...args, scratch], { signal }).catch((cause: unknown) => {
    if (!(cause instanceof DepotError)) throw cause;
    throw unpatchable(name, cause);
  });
  const patched = await readFile(scratch);
  patched.set(original.subarray(TYPE_OFFSET, TYPE_OFFSET + 1), TYPE_OFFSET);

  const expected = readElf(original, name).needed.map((library) => renamed.get(library) ?? library);
  if (readElf(patched, `the patched copy of ${name}`).needed.join() !== expected.join()) throw unpatchable(name);
  return patched;
}

function unpatchable(name: string, cause?: DepotError): DepotError {
  return new DepotError('cannot-pin', `patchelf cannot rename the libraries of ${name}`, {
    cause,
    details: cause?.details,
    hint: 'check that the file still has its section headers',
  });
}
