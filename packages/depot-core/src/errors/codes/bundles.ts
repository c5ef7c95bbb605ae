export const bundles = {
  title: 'Bundles and patches',
  codes: {
    'bad-bundle': 'A bundle or a patch is malformed.',
    'missing-bundle': 'No mirror has a bundle that a catalog or a manifest names.',
    'altered-file': 'A file from a mirror is cut short, altered or another file.',
    'wrong-content': 'What arrived does not have the expected URN.',
    'bad-xz': 'Compressed data is damaged.',
    'expands-too-far': 'Compressed data expands past its limit.',
  },
} as const;
