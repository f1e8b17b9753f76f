export { type CapturedImages, CONDITIONS, type Condition, capture, type Mix, SOURCE_MIX } from './conditions.js';
export {
  CLASS_NAMES,
  IMAGE_SHAPE,
  type Images,
  PIXELS_PER_IMAGE,
  pixelsOf,
  readFullSet,
  readSample,
  SIDE,
  selectImages,
  sliceImages,
  splitImages,
  unitPixels,
} from './dataset.js';
export { writeImageFolders } from './folders.js';
