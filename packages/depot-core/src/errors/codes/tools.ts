export const tools = {
  title: 'Under other tools',
  codes: {
    'no-goa': 'Goa cannot be found, or is too old to have a sandbox.',
    'no-depot-folder': 'Nothing tells a stand-in for tool/depot where the depot folder or the checkout is.',
    'foreign-file': 'A file that "depot tools" would overwrite was not written by it.',
    'edited-folder': "An archive's folder has been edited by hand, and would have to be overwritten.",
    'other-key-kept': 'The depot folder has another key for a provider than the store, and keeps it.',
  },
} as const;
