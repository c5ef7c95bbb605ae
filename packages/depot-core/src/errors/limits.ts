/** Bounds on input, far above real use. docs/reference/formats.md lists them. */
export const LIMITS = {
  /** Bytes of a list file, a runtime or a configuration. */
  textFileBytes: 4 * 1024 * 1024,
  /** Levels of nodes in a configuration. */
  nodeDepth: 100,
  /** Levels of pkg archives that list one another. */
  pkgDepth: 100,
  /** Bytes of a user, an archive name or a version. */
  nameBytes: 200,
} as const;

/** Genode cuts the name of a boot module, a binary or a library after this many bytes. */
export const ROM_NAME_BYTES = 63;
