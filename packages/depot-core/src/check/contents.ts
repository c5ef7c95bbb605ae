// What the ROMs of a system hold. Each is read once, however many components or packages use it.

import type { BlockSource } from '@eris-depot/eris/node';
import type { ConfigNode } from '../config/node.js';
import { parseConfig } from '../config/syntax.js';
import type { Elf } from '../elf/elf.js';
import type { Notice } from '../errors/error.js';
import { clientClassOf, SERVICES } from '../genode/services.js';
import { elfOfRom, fileOf, type RomSource, readRom, textOfRom } from '../resolve/rom-content.js';
import type { Rom } from '../resolve/rom-map.js';
import { remembered } from '../task/memo.js';
import type { Task } from '../task/task.js';
import { misreadConfig } from './saved-files.js';

/** A ROM with the name under which the system finds it. */
export interface Module extends Rom {
  readonly name: string;
}

interface Services {
  /** The services whose names occur in the binary. It cannot ask for any other. */
  readonly named: ReadonlySet<string>;
  /** The services whose C++ class `Connection` the binary uses. */
  readonly connected: readonly string[];
  readonly readsConfig: boolean;
  /** The binary holds the word "report", the node by which a configuration usually switches reports on. */
  readonly hasOptionalReports: boolean;
}

export class Contents {
  readonly #source: RomSource;
  readonly #task: Task;
  readonly #elves = new Map<string, Promise<Elf | undefined>>();
  readonly #services = new Map<string, Promise<Services>>();
  readonly #configs = new Map<string, Promise<ConfigNode>>();
  readonly #misreadings = new Map<string, Promise<Notice | undefined>>();
  #last: { urn: string; bytes: Promise<Buffer> } | undefined;

  constructor(blocks: BlockSource, task: Task) {
    this.#source = { blocks, signal: task.signal };
    this.#task = task;
  }

  elf(module: Module): Promise<Elf | undefined> {
    return remembered(this.#elves, module.urn, () => elfOfRom(this.#source, module));
  }

  servicesIn(module: Module): Promise<Services> {
    return remembered(this.#services, module.urn, async () => {
      const bytes = await readRom(this.#source, module);
      const hasClient = (service: string): boolean => bytes.includes(clientClassOf(service));
      // The timer's client is part of the dynamic linker, and its name with it.
      const named = SERVICES.filter(
        (service) => (service === 'Timer' && hasClient(service)) || bytes.includes(`${service}\0`),
      );
      const readsConfig = bytes.includes('config\0');
      const hasOptionalReports = readsConfig && bytes.includes('report\0');
      return { named: new Set(named), connected: named.filter(hasClient), readsConfig, hasOptionalReports };
    });
  }

  async holds(module: Module, text: string): Promise<boolean> {
    // Callers search one binary for several texts in a row, so keeping the last one saves reading it again.
    if (this.#last?.urn !== module.urn) this.#last = { urn: module.urn, bytes: readRom(this.#source, module) };
    return (await this.#last.bytes).includes(text);
  }

  misreading(module: Module, isConfig = true): Promise<Notice | undefined> {
    return remembered(this.#misreadings, `${fileOf(module)} ${module.urn} ${isConfig}`, () =>
      misreadConfig(this.#source, module, isConfig),
    );
  }

  config(module: Module): Promise<ConfigNode> {
    const file = fileOf(module);
    return remembered(this.#configs, `${file} ${module.urn}`, async () =>
      parseConfig(await textOfRom(this.#source, module), file, this.#task),
    );
  }
}
