import { createRequire } from 'node:module';
import { answerRequests } from '../../../backends/spawn-worker.js';

interface HeifImage {
  is_primary(): boolean;
  get_width(): number;
  get_height(): number;
  display(target: { data: Uint8ClampedArray }, done: (filled: unknown) => void): void;
  free(): void;
}

const libheif: { HeifDecoder: new () => { decode(bytes: Uint8Array): HeifImage[] } } = createRequire(import.meta.url)(
  'libheif-js/wasm-bundle',
);
// libheif prints its faults, and standard output is for results.
console.log = () => {};
// It frees one file's memory when it is given the next.
const decoder = new libheif.HeifDecoder();

async function decode(bytes: Uint8Array) {
  const images = decoder.decode(bytes);
  const image = images.find((candidate) => candidate.is_primary());
  if (!image) throw new Error('it holds no picture');
  const [width, height] = [image.get_width(), image.get_height()];
  const data = new Uint8ClampedArray(4 * width * height);
  if (!(await new Promise((done) => image.display({ data }, done)))) throw new Error('its picture cannot be decoded');
  for (const each of images) each.free();
  return { data, width, height };
}

answerRequests(decode, { buffersOf: ({ data }) => [data.buffer] });
