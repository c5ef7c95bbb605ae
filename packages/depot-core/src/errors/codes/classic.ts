export const classic = {
  title: 'Classic files',
  codes: {
    'bad-tarball': 'A tarball is malformed, or does not hold one archive.',
    'old-index': 'An index was signed before the one that has been seen.',
    'no-version': "Nothing tells which version of a classic provider's archive to take.",
    'version-unknown': 'Neither an index nor a listing would show a newer version at a classic provider.',
    'missing-index': 'A classic provider has no index for the `release` that the project names.',
    'unfit-base': 'The base system was built against another api than the packages.',
    'no-catalog': 'The provider has no catalog, and classic files cannot be listed.',
    'unlisted-tarball': 'The depot has a tarball that its catalog does not list.',
    'not-adopted': 'A tarball cannot be taken into the catalog.',
    'unpublished-entry': 'An index lists archives that are not published beside it.',
  },
} as const;
