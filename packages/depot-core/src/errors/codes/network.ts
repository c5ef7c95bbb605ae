export const network = {
  title: 'Transfers',
  codes: {
    'bad-url': 'The text is not the URL of a mirror.',
    'bad-target': 'The place cannot be published to.',
    'no-credentials': 'S3 needs credentials, and there are none.',
    'bad-aws-file': "A line in AWS's file of credentials or of settings is malformed.",
    unreachable: 'A mirror cannot be reached.',
    refused: 'A server refuses the request.',
    interrupted: 'A transfer broke off.',
    stalled: 'A server sent or took nothing for too long.',
    'too-long': 'A file is longer than it may be.',
    'transfer-failed': 'No mirror could deliver a file.',
    'cannot-listen': 'The address or the port cannot be served on.',
  },
} as const;
