import { afterEach, describe, expect, it } from 'vitest';
import { openDatabase, openStore } from '../../src/server/store/open.js';
import { MIGRATIONS, migrate } from '../../src/server/store/schema.js';
import { coded } from '../support/coded.js';

const owner = { bundleId: 'first-bundle', state: '0' };
const pending = (id, fields = {}) => ({ id, sequence: 0, expiresAt: 1000, issued: '{}', outputs: [0.5], ...fields });
const stateOf = async (store) => (await store.transact((transaction) => transaction.readState())).state;
const find = (store, ...ids) => store.transact((transaction) => transaction.find(ids));

/** What the server relies on, whichever database is behind a store. `newLocation` gives an empty one. */
export function describeStoreContract(name: string, newLocation: () => Promise<string> | string): void {
  describe(`a store on ${name}`, () => {
    const opened = [];
    const keep = async (opening) => {
      const closable = await opening;
      opened.push(closable);
      return closable;
    };
    const open = (location, claim = owner) => keep(openStore(location, claim));
    afterEach(() => Promise.all(opened.splice(0).map((store) => store.close())));

    it('starts with the given state, and keeps what was committed once opened again', async () => {
      const location = await newLocation();
      const first = await open(location);
      expect(await stateOf(first)).toBe('0');
      await first.transact(async (transaction) => {
        await transaction.writeState('1');
        await transaction.add([pending('a')]);
      });
      await first.close();
      const second = await open(location);
      expect(await stateOf(second)).toBe('1');
      expect(await find(second, 'a', 'b', 'a')).toHaveLength(1);
    });

    it('gives back numbers and text exactly', async () => {
      const store = await open(await newLocation());
      const issued = JSON.stringify(["'); DROP TABLE conformal_state; --", '$1 ?1 \\ "{a,b}" \0 \ud800 夜']);
      const rows = [
        pending('double', { outputs: [0.1, -Infinity, 1e-300], issued, sequence: 2 ** 40, expiresAt: 2 ** 42 + 1 }),
        pending('single', { outputs: [Math.fround(0.1), -0, 3] }),
      ];
      await store.transact((transaction) => transaction.add(rows));
      for (const row of rows) {
        expect(await find(store, row.id)).toEqual([{ ...row, outputs: Float64Array.from(row.outputs) }]);
      }
    });

    it.each([0, 0.1 + 0.2, -1.7976931348623157e308, 2 ** 53 + 2, 5e-324])('keeps the label %d', async (label) => {
      const store = await open(await newLocation());
      await store.transact(async (transaction) => {
        await transaction.add([pending('a'), pending('b'), pending('c')]);
        await transaction.settle([
          { id: 'a', label, covered: true, expiresAt: 5000 },
          { id: 'b', label, covered: false, expiresAt: 5000 },
        ]);
      });
      const rows = (await find(store, 'a', 'b', 'c')).sort((one, other) => one.id.localeCompare(other.id));
      expect(rows.map(({ verdict, expiresAt }) => [verdict, expiresAt])).toEqual([
        [{ label, covered: true }, 5000],
        [{ label, covered: false }, 5000],
        [undefined, 1000],
      ]);
    });

    it('keeps nothing of a transaction that fails, and goes on working', async () => {
      const store = await open(await newLocation());
      const failing = store.transact(async (transaction) => {
        await transaction.writeState('1');
        await transaction.add([pending('a'), pending('b'), pending('a')]);
      });
      await expect(failing).rejects.toEqual(coded('STORE_UNAVAILABLE'));
      expect(await stateOf(store)).toBe('0');
      expect(await find(store, 'a', 'b')).toEqual([]);
      await store.transact((transaction) => transaction.add([pending('a')]));
      expect(await find(store, 'a')).toHaveLength(1);
    });

    it('lets replicas start together, and loses none of their concurrent updates', async () => {
      const location = await newLocation();
      const replicas = await Promise.all([open(location), open(location), open(location)]);
      const countUp = async (store) => {
        for (let turn = 0; turn < 20; turn++) {
          await store.transact(async (transaction) => {
            const { state } = await transaction.readState();
            await new Promise(setImmediate);
            await transaction.writeState(String(Number(state) + 1));
          });
        }
      };
      await Promise.all([...replicas, ...replicas].map(countUp));
      expect(await stateOf(replicas[0])).toBe('120');
    });

    it('sends the state only to a reader who does not have it', async () => {
      const store = await open(await newLocation());
      await store.transact(async (transaction) => {
        const before = await transaction.readState();
        const revision = await transaction.writeState('1');
        expect(await transaction.readState(revision)).toEqual({ revision, state: undefined });
        expect(await transaction.readState(before.revision)).toEqual({ revision, state: '1' });
      });
    });

    it('removes each expired prediction once, the oldest first, and says which had no label', async () => {
      const store = await open(await newLocation());
      await store.transact(async (transaction) => {
        await transaction.add(
          [30, 10, 20, 31].map((time) => pending(`${time}`, { expiresAt: time, issued: `${time}` })),
        );
        await transaction.settle([{ id: '20', label: 0, covered: true, expiresAt: 20 }]);
      });
      const sweep = (limit) => store.transact((transaction) => transaction.removeExpired(30, limit));
      expect(new Set(await sweep(2))).toEqual(
        new Set([
          { issued: '10', pending: true },
          { issued: '20', pending: false },
        ]),
      );
      expect(await sweep(2)).toEqual([{ issued: '30', pending: true }]);
      expect(await sweep(2)).toEqual([]);
      expect(await find(store, '30', '31')).toHaveLength(1);
    });

    it('refuses another bundle, and stays as it was', async () => {
      const location = await newLocation();
      await open(location);
      await expect(open(location, { bundleId: 'other-bundle', state: '9' })).rejects.toEqual(
        coded('WRONG_BUNDLE', 'first-bundle, not other-bundle'),
      );
      expect(await stateOf(await open(location))).toBe('0');
    });

    it('is migrated wholly or not at all, and is then refused by the older release', async () => {
      const location = await newLocation();
      const older = await open(location);
      const database = await keep(openDatabase(location));
      const upgrade = (...statements) =>
        database.transact((connection) => migrate(connection, database, [...MIGRATIONS, () => statements]));
      const addColumn = 'ALTER TABLE conformal_state ADD COLUMN note TEXT';

      await expect(upgrade(addColumn, 'NOT SQL')).rejects.toEqual(coded('STORE_UNAVAILABLE'));
      expect(await stateOf(older)).toBe('0');
      await upgrade(addColumn);
      await upgrade(addColumn);
      const rows = await database.transact(({ query }) => query('SELECT state, note FROM conformal_state'));
      expect(rows).toEqual([{ state: '0', note: null }]);
      await expect(stateOf(older)).rejects.toEqual(coded('NEWER_FORMAT'));
      await expect(open(location)).rejects.toEqual(coded('NEWER_FORMAT', 'Upgrade'));
    });

    it('answers a ping during a transaction, and not once it is closed', async () => {
      const store = await open(await newLocation());
      await expect(store.transact(() => store.ping())).resolves.toBeUndefined();
      await store.close();
      await expect(store.ping()).rejects.toEqual(coded('STORE_UNAVAILABLE'));
      await expect(stateOf(store)).rejects.toEqual(coded('STORE_UNAVAILABLE'));
    });
  });
}
