import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openStore } from '../../src/server/store/open.js';
import { coded } from '../support/coded.js';
import { scratchFolder } from '../support/scratch.js';
import { describeStoreContract } from './store-contract.js';

describeStoreContract('SQLite', () => join(scratchFolder(), 'not made yet', 'store.sqlite'));

describe("a store's location", () => {
  const open = (location) => openStore(location, { bundleId: 'bundle', state: '' });

  it('is refused, and left unchanged, if it holds some other file', async () => {
    const path = join(scratchFolder(), 'prices.csv');
    const text = 'day,price\n1,2\n'.repeat(100);
    writeFileSync(path, text);
    await expect(open(path)).rejects.toEqual(coded('DAMAGED_STATE', path));
    expect(readFileSync(path, 'utf8')).toBe(text);
  });

  it('is named if it is a folder', async () => {
    const folder = scratchFolder();
    await expect(open(folder)).rejects.toEqual(coded('STORE_UNAVAILABLE', folder));
  });

  it.each(['mysql://me:secret@127.0.0.1/db', 'postgres://me:secret@127.0.0.1:port/db', ''])(
    'is refused as "%s", without its password',
    async (location) => {
      const error = await open(location).catch((thrown) => thrown);
      expect(error).toEqual(coded('INVALID_OPTION', 'postgres://'));
      expect(error.message).not.toContain('secret');
    },
  );
});
