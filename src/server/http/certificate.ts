import { qualify } from '../../../calibration/claim.js';
import type { LoadedBundle } from '../../bundle/unpack.js';
import { thresholdsBy } from '../../predictor/predictor.js';
import type { Service } from '../service.js';
import type { CertificateReply } from './reply-schemas.js';

type Description = CertificateReply['bundle'];

/** The handiest form comes first. */
export function acceptedBy({ hasModel, input, readsFeatures }: LoadedBundle): Description['accepts'] {
  const forms = { image: ['images', 'inputs'], table: ['rows'], numbers: ['inputs'] } as const;
  // Outputs alone cannot be weighed by a discriminator that reads the model's features.
  return [...(hasModel ? forms[input?.kind ?? 'numbers'] : []), ...(readsFeatures ? [] : ['outputs' as const])];
}

export const needsWeights = (bundle: LoadedBundle): boolean => thresholdsBy(bundle) === 'weight' && !bundle.weigher;

export function describeCertificate({ bundle, served }: Service) {
  const { task, input } = bundle;
  const columns = input?.kind === 'table' ? input.columns : undefined;
  const description: Description = {
    id: bundle.bundleId,
    kind: task.spec.kind,
    labels: task.classes && [...task.classes],
    outputs: { width: task.width, meaning: task.meaning },
    accepts: acceptedBy(bundle),
    columns: columns?.map((column) => ({
      name: column.name,
      categories: column.type === 'categorical' ? column.categories.flatMap(({ value }) => value ?? []) : undefined,
    })),
    groups: served.groups,
    needsWeights: needsWeights(bundle),
  };
  // Labels reach a server when they do.
  const certificate = bundle.mode === 'online' ? qualify(bundle.certificate, 'late-labels') : bundle.certificate;
  return { ...certificate, bundle: description };
}
