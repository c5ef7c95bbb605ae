export const debugging = {
  title: 'Debugging',
  codes: {
    'no-symbols': 'An address cannot be turned into a line, or a binary has no dbg archive.',
  },
} as const;
