import { readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { ConformalError, type WarningHandler } from '../../../calibration/errors.js';
import { PIXEL_SCALINGS } from '../../../models/image-input.js';
import type { SavableModel } from '../../../models/model-files.js';
import type { ModelInfo } from '../../../models/model-info.js';
import { inputsOf, rowShapeOf } from '../../../models/wrap/feed.js';
import { ifPresent } from '../if-present.js';
import { readClassNames } from './class-names.js';
import { ml5Info } from './ml5.js';
import { outputWidthOf } from './probe.js';
import { readJsonFile } from './read-artifacts.js';

const CLASS_FILES = /^(dict\.txt|(labels|classes|class_names|class_indices)\.(txt|json)|metadata\.json)$/i;

/** What the files beside model.json say of the model. */
export async function sideInfo(
  model: SavableModel,
  modelJsonPath: string,
  onWarning: WarningHandler,
): Promise<ModelInfo> {
  const dir = dirname(modelJsonPath);
  return (
    (await ml5Info(modelJsonPath, rowShapeOf(inputsOf(model)))) ??
    (await teachableMachineInfo(dir)) ??
    (await classesBeside(model, dir, onWarning))
  );
}

/** Nobody named these files, so one that does not fit the model is passed over, and said to be. */
async function classesBeside(model: SavableModel, dir: string, onWarning: WarningHandler): Promise<ModelInfo> {
  const lists: { path: string; labels: string[] }[] = [];
  const passOver = (why: string) => {
    onWarning({ code: 'IGNORED_FILES', message: `The class names beside the model are not used: ${why}` });
    return {};
  };
  for (const name of (await readdir(dir)).filter((each) => CLASS_FILES.test(each)).sort()) {
    const path = join(dir, name);
    const isMetadata = /^metadata/i.test(name);
    try {
      lists.push({ path, labels: await readClassNames(path, { underKey: isMetadata }) });
    } catch (error) {
      if (!isMetadata && error instanceof ConformalError) passOver(error.message);
    }
  }
  if (lists.length === 0) return {};
  const [{ path, labels }] = lists;
  const other = lists.find((list) => String(list.labels) !== String(labels));
  if (other) return passOver(`${path} and ${other.path} differ. Choose one with --class-names.`);
  const width = await outputWidthOf(model);
  if (labels.length === (width === 1 ? 2 : width)) return { labels };
  const cure = width === labels.length + 1 ? ', and the output that is no class with --background-class' : '';
  return passOver(
    `${path} has ${labels.length}, and the model ${width === undefined ? 'no single list of' : width} outputs. Give the right ones with --class-names${cure}.`,
  );
}

const makerSchema = z.object({ packageName: z.string().startsWith('@teachablemachine/') });
const audioSchema = z.object({ wordLabels: z.array(z.string()) });
const metadataSchema = makerSchema.extend({
  labels: z.array(z.string()),
  imageSize: z.int().positive().default(224),
  grayscale: z.boolean().optional(),
});

/** What the metadata.json of a Teachable Machine export says. Undefined for any other folder. */
async function teachableMachineInfo(dir: string): Promise<ModelInfo | undefined> {
  const path = join(dir, 'metadata.json');
  const json = await ifPresent(readJsonFile(path));
  const words = audioSchema.safeParse(json).data?.wordLabels;
  if (words) return { task: 'classification', labels: words, output: 'probabilities', takes: 'spectrogram' };
  if (!makerSchema.safeParse(json).success) return undefined;
  const parsed = metadataSchema.safeParse(json);
  if (!parsed.success) {
    throw new ConformalError(
      'DAMAGED_MODEL',
      `${path} has no valid "${parsed.error.issues[0].path.join('.')}". Export the model from Teachable Machine again.`,
    );
  }
  const { packageName, labels, imageSize, grayscale } = parsed.data;
  const info: ModelInfo = { task: 'classification', labels, output: 'probabilities' };
  if (packageName === '@teachablemachine/pose') return { ...info, takes: 'pose' };
  if (packageName !== '@teachablemachine/image') return info;
  const size = { height: imageSize, width: imageSize, channels: grayscale ? 1 : 3 } as const;
  return { ...info, input: { kind: 'image', ...size, resize: 'crop', ...PIXEL_SCALINGS.signed } };
}
