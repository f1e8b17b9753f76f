import sharp from 'sharp';
import type { EvaluatedRow } from '../evaluate.js';
import { writeFileAtomically } from '../files/atomic-write.js';
import { labelsToPicture } from '../report/examples-card.js';
import type { EvaluationReport } from '../report/index.js';

/** What `writeEvaluationReport` puts in a report. */
export interface ReportFile extends Omit<EvaluationReport, 'examples'> {
  /** Rows from `evaluate`'s `onRow`, each with the path of its image. */
  examples?: readonly (EvaluatedRow & { file: string })[];
}

const THUMBNAIL_SIDE = 192;

/**
 * Writes an evaluation as one HTML file that needs no script and no network.
 *
 * @example
 * await writeEvaluationReport('report.html', await evaluateFiles(await loadBundle('bundle'), 'test'));
 */
export async function writeEvaluationReport(path: string, { examples = [], ...report }: ReportFile): Promise<void> {
  // The plotting library is slow to load, and most programs never draw.
  const { renderEvaluationReport } = await import('../report/index.js');
  const pictured = await Promise.all(
    examples.map(async ({ file, label, prediction, covered }) => {
      const labels = labelsToPicture(prediction);
      return labels ? { image: await thumbnail(file), label, labels, covered } : [];
    }),
  );
  await writeFileAtomically(path, renderEvaluationReport({ ...report, examples: pictured.flat() }));
}

async function thumbnail(file: string): Promise<string> {
  const bytes = await sharp(file, { failOn: 'none' })
    .autoOrient()
    .resize(THUMBNAIL_SIDE, THUMBNAIL_SIDE, { fit: 'inside', withoutEnlargement: true })
    .webp({ quality: 90 })
    .toBuffer();
  return `data:image/webp;base64,${bytes.toString('base64')}`;
}
