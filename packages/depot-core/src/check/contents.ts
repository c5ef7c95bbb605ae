// What the ROMs of a system hold. Each is read once, however many components or packages use it.

import { type BlockSource, decodeBytes, parseUrn } from '@eris-depot/eris/node';
import { whileReading } from '../archive/reader.js';
import type { ConfigNode } from '../config/node.js';
import { parseConfig } from '../config/syntax.js';
import { type Elf, isElf, readElf } from '../elf/elf.js';
import { DepotError } from '../errors.js';
import { remembered } from '../memo.js';
import type { Rom } from '../resolve/rom-map.js';
import type { Task } from '../task.js';
import { decodeText, requireTextSize } from '../text.js';

/** A ROM with the name under which the system finds it. */
export interface Module extends Rom {
  readonly name: string;
}

export const fileOf = ({ path, name }: Module): string => path ?? name;

/** Genode's services, but for those that every component uses. A client's binary holds the name as a string. */
export const SERVICES: readonly string[] =
  `Audio_in Audio_out Block Capture Event File_system Framebuffer Gpio Gpu Gui I2c
  Input IO_MEM IO_PORT IRQ Nic Pin_control Pin_state Platform Play Record Report Rtc Terminal Timer TRACE Uplink Usb`.split(
    /\s+/,
  );

interface Services {
  /** Those whose names a binary holds. It can ask for no other. */
  readonly named: ReadonlySet<string>;
  /** Those of them whose C++ class `Connection` it uses. */
  readonly connected: readonly string[];
}

const MAX_ELF_BYTES = 2 ** 30;

export class Contents {
  readonly #blocks: BlockSource;
  readonly #task: Task;
  readonly #elves = new Map<string, Promise<Elf | undefined>>();
  readonly #services = new Map<string, Promise<Services>>();
  readonly #configs = new Map<string, Promise<ConfigNode>>();

  constructor(blocks: BlockSource, task: Task) {
    this.#blocks = blocks;
    this.#task = task;
  }

  async #bytes(module: Module, end?: number): Promise<Buffer> {
    const { signal } = this.#task;
    signal?.throwIfAborted();
    const extent = end === undefined ? { size: module.size } : { end };
    const reading = decodeBytes(parseUrn(module.urn), this.#blocks, { ...extent, signal });
    const bytes = await reading.catch(whileReading(fileOf(module)));
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Nothing if the file is not ELF at all. A damaged one is refused. */
  elf(module: Module): Promise<Elf | undefined> {
    return remembered(this.#elves, module.urn, async () => {
      if (module.size < 4 || !isElf(await this.#bytes(module, 4))) return undefined;
      const file = fileOf(module);
      if (module.size <= MAX_ELF_BYTES) return readElf(await this.#bytes(module), file);
      throw new DepotError(
        'file-too-large',
        `${file} has ${module.size} bytes, but a binary may have ${MAX_ELF_BYTES}`,
        {
          place: { file },
          hint: 'strip its debug information',
        },
      );
    });
  }

  servicesIn(module: Module): Promise<Services> {
    return remembered(this.#services, module.urn, async () => {
      const bytes = await this.#bytes(module);
      const hasClient = (service: string): boolean => bytes.includes(`${service.length}${service}10Connection`);
      // The timer's client is part of the dynamic linker, and its name with it.
      const named = SERVICES.filter(
        (service) => (service === 'Timer' && hasClient(service)) || bytes.includes(`${service}\0`),
      );
      return { named: new Set(named), connected: named.filter(hasClient) };
    });
  }

  config(module: Module): Promise<ConfigNode> {
    const file = fileOf(module);
    return remembered(this.#configs, `${file} ${module.urn}`, async () => {
      requireTextSize(module.size, file);
      return parseConfig(decodeText(await this.#bytes(module), file), file, this.#task);
    });
  }
}
