export function fixed(value: number, decimals = 3): string {
  if (Number.isNaN(value)) return '–';
  if (!Number.isFinite(value)) return value > 0 ? '∞' : '−∞';
  return value.toLocaleString('en', { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

export const whole = (value: number): string => fixed(value, 0);

export const percent = (share: number, decimals = 1): string =>
  Number.isNaN(share) ? '–' : `${fixed(100 * share, decimals)}%`;
