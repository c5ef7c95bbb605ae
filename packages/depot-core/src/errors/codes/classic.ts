export const classic = {
  title: 'Classic files',
  codes: {
    'bad-tarball': 'A tarball is malformed, or does not hold one archive.',
    'old-index': 'An index was signed before the one that has been seen.',
    'no-version': 'The provider has no catalog in which to find the newest version.',
    'no-catalog': 'The provider has no catalog, and classic files cannot be listed.',
    'unlisted-tarball': 'The depot has a tarball that its catalog does not list.',
    'not-adopted': 'A tarball cannot be taken into the catalog.',
    'unpublished-entry': 'An index lists archives that are not published beside it.',
  },
} as const;
