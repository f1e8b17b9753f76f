import { expect, test } from 'vitest';
import { commandLine } from '../../src/files/shell-words.js';

test('only words that need it are quoted', () => {
  expect(commandLine(['--out', 'a/b.csv', '1,2', 'two words', "it's", '$HOME', ''])).toBe(
    String.raw`tfjs-conformal --out a/b.csv 1,2 'two words' 'it'\''s' '$HOME' ''`,
  );
});
