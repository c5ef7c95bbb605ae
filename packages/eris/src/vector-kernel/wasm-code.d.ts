// What vector-kernel/wasm/assemble.js generates, so that the source can be checked before it is built.

/** The WebAssembly module, in base64. */
export const CODE: string;

/** Addresses in the module's memory, and the room for data. */
export const LAYOUT: Readonly<Record<'secret' | 'pairs' | 'data' | 'dataBytes', number>>;
