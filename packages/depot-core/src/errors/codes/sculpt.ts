export const sculpt = {
  title: 'Sculpt OS',
  codes: {
    'unsupported-release': "The checkout's `sculpt.run` reads no `.sculpt` files.",
    'sculpt-run-failed': "The checkout's `sculpt.run` stopped before the system was complete.",
    'not-compiled': 'A `.sculpt` file asks to compile a component, and a binary from an archive is taken instead.',
    'sculpt-too-large': "Sculpt's `depot.tar` is larger than a boot module can be.",
  },
} as const;
