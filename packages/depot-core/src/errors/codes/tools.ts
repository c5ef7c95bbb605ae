export const tools = {
  title: 'Under other tools',
  codes: {},
} as const;
