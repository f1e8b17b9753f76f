import { describe, expect, it } from 'vitest';
import { createBatcher, togetherOrAlone } from '../../src/server/batcher.js';

function recordingBatcher(options = {}) {
  const batches = [];
  async function shout(jobs) {
    batches.push(jobs);
    if (jobs.includes('bad') || jobs.includes('down')) throw new Error(jobs.includes('down') ? 'down' : 'bad');
    return jobs.map((job) => ({ status: 'fulfilled', value: job.toUpperCase() }));
  }
  const run = (jobs) => togetherOrAlone(jobs, shout, (error) => error.message === 'down');
  const { submit, idle } = createBatcher({ run, sizeOf: (job) => job.length, largestBatch: 6, ...options });
  const submitAll = (...jobs) =>
    Promise.all(jobs.map((job) => submit(job).catch((error) => `failed: ${error.message}`)));
  return { batches, submitAll, idle };
}

describe('the batcher', () => {
  it('fills batches in order of arrival, and runs a job that is too large alone', async () => {
    const { batches, submitAll } = recordingBatcher();
    expect(await submitAll('ab', 'cde', 'fg', 'oversized', 'h')).toEqual(['AB', 'CDE', 'FG', 'OVERSIZED', 'H']);
    expect(batches).toEqual([['ab', 'cde'], ['fg'], ['oversized'], ['h']]);
  });

  it('keeps kinds apart', async () => {
    const { batches, submitAll } = recordingBatcher({ kindOf: (job) => job[0] });
    await submitAll('a1', 'b1', 'a2', 'b2');
    expect(batches).toEqual([
      ['a1', 'a2'],
      ['b1', 'b2'],
    ]);
  });

  it('lets a bad job fail alone', async () => {
    expect(await recordingBatcher().submitAll('a', 'bad', 'b')).toEqual(['A', 'failed: bad', 'B']);
  });

  it('does not try jobs one by one after a failure that would meet them all', async () => {
    const { batches, submitAll } = recordingBatcher();
    expect(await submitAll('a', 'down')).toEqual(['failed: down', 'failed: down']);
    expect(batches).toHaveLength(1);
  });

  it('is idle only once every job has run', async () => {
    const { batches, submitAll, idle } = recordingBatcher();
    submitAll('first', 'second');
    await idle();
    expect(batches).toHaveLength(2);
  });
});
