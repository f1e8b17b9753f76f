import type { Progress } from 'tfjs-conformal';

export const percent = (share: number | null): string => (share === null ? '-' : `${(100 * share).toFixed(1)}%`);

export function showProgress({ stage, done, total, detail = '' }: Progress): void {
  if (!process.stderr.isTTY || !total) return;
  process.stderr.write(done < total ? `\r\x1b[K${stage} ${percent(done / total)} ${detail}` : '\r\x1b[K');
}

export function printTable(headings: string[], rows: string[][]): void {
  const lines = [headings, ...rows];
  const widths = headings.map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  for (const line of lines)
    console.log(
      `  ${line
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('   ')
        .trimEnd()}`,
    );
}
