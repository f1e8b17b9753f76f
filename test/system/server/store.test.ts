import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openStore } from '../../../src/server/store/open.js';
import { describeStoreContract } from '../../server/store-contract.js';
import { itOpensEveryFormat } from '../../server/store-formats.js';
import { coded } from '../../support/coded.js';
import { throwawayPostgres } from './postgres.js';

const postgres = throwawayPostgres();

describeStoreContract('PostgreSQL', postgres.newDatabase);

itOpensEveryFormat('postgres', async (folder) => {
  const url = await postgres.newDatabase();
  await postgres.query(url, readFileSync(join(folder, 'store.sql'), 'utf8'));
  return url;
});

async function open(url, bundleId = 'bundle') {
  const store = await openStore(url, { bundleId, state: bundleId });
  onTestFinished(store.close);
  return store;
}
const stateOf = async (store) => (await store.transact((transaction) => transaction.readState())).state;

describe('a store on PostgreSQL', () => {
  it('shares a database with the stores of other bundles, in a schema each', async () => {
    const url = await postgres.newDatabase();
    await postgres.query(url, 'CREATE SCHEMA cats; CREATE SCHEMA dogs');
    const stores = await Promise.all(
      ['cats', 'dogs'].map((name) => open(`${url}?options=-csearch_path=${name}`, name)),
    );
    expect(await Promise.all(stores.map(stateOf))).toEqual(['cats', 'dogs']);
  });

  it('says why it cannot be opened, without the password', async () => {
    const error = await open(`${await postgres.newDatabase()}_missing`).catch((thrown) => thrown);
    expect(error).toEqual(coded('STORE_UNAVAILABLE', 'does not exist'));
    expect(error.message).not.toContain('secret');
  });

  it('is not held up for long by a replica that freezes inside a transaction', async () => {
    const url = await postgres.newDatabase();
    const [frozen, healthy] = [await open(url), await open(url)];
    const stalled = frozen.transact(async (transaction) => {
      await transaction.writeState('never committed');
      await setTimeout(100);
      expect(await stateOf(healthy)).toBe('bundle');
    });
    await expect(stalled).rejects.toEqual(coded('STORE_UNAVAILABLE'));
    expect(await stateOf(frozen)).toBe('bundle');
  });
});
