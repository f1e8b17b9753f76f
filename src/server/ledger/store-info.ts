import { z } from 'zod';
import type { Transaction } from '../store/transaction.js';
import { parseStored } from './state.js';

/** The time in which one bundle is in charge of a store. A store of format 1 has recorded only the bundle. */
const eraSchema = z.object({
  bundleId: z.string(),
  /** Eras of one origin have outputs that mean the same. Default: the bundle's id. */
  origin: z.string().optional(),
  startedAt: z.number().optional(),
  /** As its replicas were started, for the replicas of other bundles that judge its labels. */
  watched: z.array(z.string()).optional(),
  alarmLevel: z.number().optional(),
});

const storeInfoSchema = z.object({ eras: z.array(eraSchema), keepRows: z.int().nonnegative().optional() });

export type Era = z.infer<typeof eraSchema>;
/** What is true of the whole store. It changes only when a server starts. */
export type StoreInfo = z.infer<typeof storeInfoSchema> & { revision: string };

export const NEW_STORE_INFO = JSON.stringify({ eras: [] });

export async function readStoreInfo(transaction: Transaction, known?: StoreInfo): Promise<StoreInfo> {
  const { revision, state } = await transaction.readState(known?.revision);
  return known && state === undefined ? known : { ...parseStored(storeInfoSchema, state ?? ''), revision };
}

/** The latest, if the bundle has been in charge more than once. It is −1 if it never was. */
export const eraOf = ({ eras }: StoreInfo, bundleId: string): number =>
  eras.findLastIndex((era) => era.bundleId === bundleId);
