/** A word for a POSIX shell, quoted if it needs to be. */
export const shellWord = (word: string): string =>
  /^[\w.,/:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/** A command that can be pasted into a POSIX shell, whatever the files and columns are called. */
export const commandLine = (words: readonly string[]): string => ['tfjs-conformal', ...words.map(shellWord)].join(' ');
