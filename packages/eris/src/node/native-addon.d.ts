// What vector-kernel/build.js generates, so that the source can be checked before it is built.

/** The addon's file, with the system and processor that it is for. Absent if the build could not compile it. */
export const ADDON: { readonly file: string; readonly bytes: number; readonly target: string } | undefined;
