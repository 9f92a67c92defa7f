const PATHS = {
  inbox: 'M3 13l3-8h12l3 8v6H3zM3 13h5l1.5 3h5l1.5-3h5',
  apps: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z',
  pair: 'M12 3a9 9 0 100 18 9 9 0 000-18zM12 8v8M8 12h8',
  transcript: 'M6 3h12v18H6zM9.5 8h5M9.5 12h5M9.5 16h3',
  vault: 'M5 11h14v10H5zM8 11V7a4 4 0 018 0v4M12 15v2',
  warning: 'M12 3l10 17H2zM12 10v4M12 17v.1',
  info: 'M12 3a9 9 0 100 18 9 9 0 000-18zM12 11v5M12 8v.1',
  check: 'M5 12.5l4.5 4.5L19 7.5',
  back: 'M15 5l-7 7 7 7',
  close: 'M6 6l12 12M18 6L6 18',
};

export type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }) => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);
