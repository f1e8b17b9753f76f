import { crc32, deflateSync } from 'node:zlib';
import { type AskableWorker, startWorker } from '../../../backends/spawn-worker.js';
import { oneAtATime } from '../../../budget.js';
import type { Pixels } from '../../../images/resize.js';
import { load, loadRaw, type Picture, pixelsOf } from '../picture.js';

/** A wasm heap never shrinks, so a thread that has no work ends. */
const IDLE_MILLISECONDS = 5000;

const inTurn = oneAtATime();
let thread: AskableWorker | undefined;
let idle: NodeJS.Timeout | undefined;

function stop(): void {
  void thread?.close();
  thread = undefined;
}

/** RGBA, upright. A photograph takes seconds, for which a server must not stand still. */
const decodeInThread = (bytes: Uint8Array): Promise<Pixels> =>
  inTurn(async () => {
    clearTimeout(idle);
    thread ??= startWorker(import.meta.url);
    thread.worker.ref();
    try {
      return await thread.ask<Pixels>(bytes);
    } catch (error) {
      stop();
      throw error;
    } finally {
      thread?.worker.unref();
      idle = setTimeout(stop, IDLE_MILLISECONDS).unref();
    }
  });

/** A colour box that names the primaries of Display P3, number 12 of ITU-T H.273, in place of a profile. */
const NAMES_P3 = Buffer.from('colrnclx\0\x0c', 'latin1');
const PNG_HEADER_BYTES = 33;

/** sharp reads the container, but is built without the HEVC decoder. */
export async function openHeic(bytes: Uint8Array): Promise<Picture> {
  // A phone's picture is a grid of more tiles than sharp allows by default.
  const { width, height, icc } = await load(bytes, { unlimited: true }).metadata();
  async function decode(): Promise<Pixels> {
    const pixels = await decodeInThread(bytes);
    const namesP3 = Buffer.from(bytes.subarray(0, 1 << 16)).includes(NAMES_P3);
    const profile = icc ?? (namesP3 ? await displayP3() : undefined);
    return pixelsOf(profile ? load(await pngWithProfile(pixels, profile)) : loadRaw(pixels));
  }
  return { width, height, decode };
}

async function displayP3(): Promise<Buffer | undefined> {
  const dot = loadRaw({ data: new Uint8Array(3), width: 1, height: 1 });
  return (await load(await dot.withIccProfile('p3').png().toBuffer()).metadata()).icc;
}

/** sharp converts from a profile only where a file holds it. */
async function pngWithProfile(pixels: Pixels, profile: Buffer): Promise<Buffer> {
  const png = await loadRaw(pixels).png({ compressionLevel: 0 }).toBuffer();
  const body = Buffer.concat([Buffer.from('iCCPicc\0\0'), deflateSync(profile)]);
  const [length, checksum] = [Buffer.alloc(4), Buffer.alloc(4)];
  length.writeUInt32BE(body.length - 4);
  checksum.writeUInt32BE(crc32(body));
  return Buffer.concat([png.subarray(0, PNG_HEADER_BYTES), length, body, checksum, png.subarray(PNG_HEADER_BYTES)]);
}
