export const projects = {
  title: 'Projects and settings',
  codes: {},
} as const;
