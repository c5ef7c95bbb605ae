export const images = {
  title: 'Images and boots',
  codes: {
    'no-board': 'The image needs a board.',
    'wrong-format': 'The board cannot boot from this format.',
    'no-checkout': 'The image needs a file from a Genode checkout.',
    'no-link-address': 'The checkout does not say where the board loads its kernel.',
    'bad-link-address': 'The link address is no number.',
    'bad-label': "A ROM's label cannot be a file name.",
    'bad-rom-store': "The system's ROMs cannot be served from a store.",
    'folder-named-as-file': "The image is a folder, though its name ends as a file's does.",
    'cannot-pin': "The names of a binary's libraries cannot be replaced.",
    'no-emulator': "This machine cannot run the board's binaries.",
    'machine-failed': 'QEMU, or core on Linux, has failed.',
    'not-logged': 'The line that was waited for did not appear.',
    'bad-test': 'The pkg is no test, or its criteria are malformed.',
  },
} as const;
