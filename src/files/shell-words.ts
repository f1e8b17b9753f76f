/** A word for a POSIX shell: quoted, unless it holds only letters, digits, `_./:-` and the signs in `alsoBare`. */
export function shellWord(word: string, alsoBare: string): string {
  return new RegExp(`^[\\w./:${alsoBare}-]+$`).test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** A command that can be pasted into a POSIX shell, whatever the files and columns are called. */
export const commandLine = (words: readonly string[], alsoBare = ','): string =>
  ['tfjs-conformal', ...words.map((word) => shellWord(word, alsoBare))].join(' ');
