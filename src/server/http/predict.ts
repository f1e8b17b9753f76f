import { checkSameLength } from '../../../calibration/checks.js';
import { ConformalError, type Warning, type WarningHandler } from '../../../calibration/errors.js';
import { readUnits } from '../../../models/data/units.js';
import { imageShape } from '../../../models/image-input.js';
import { readNamedColumns } from '../../../models/named-columns.js';
import { sizeOfShape } from '../../../models/rows.js';
import { isNamedRow } from '../../../models/wrap/inputs.js';
import { checkGroups, type OutputRow } from '../../predictor/core.js';
import { readImages, readInputs, readNamedInputs, readOutputs } from '../inference/inputs.js';
import { issuing } from '../ledger/issue.js';
import type { Service } from '../service.js';
import type { Place } from './admission.js';
import { acceptedBy, needsWeights } from './certificate.js';
import type { PredictRequest } from './predict-request.js';
import type { PredictReply } from './reply-schemas.js';

export async function predict(service: Service, request: PredictRequest, place: Place): Promise<PredictReply> {
  const { kind, items } = request.rows;
  const { weights } = request;
  const units = readUnits(request.units);
  if (units) checkSameLength({ [kind]: items, units });
  checkForm(service, kind);
  const groups = groupsOf(service, request);
  if (needsWeights(service.bundle) !== (weights !== undefined)) {
    const fault = weights ? 'takes no "weights"' : 'needs "weights", with the importance weight of each row';
    throw new ConformalError('INVALID_WEIGHT', `This bundle ${fault}.`);
  }
  if (weights) checkSameLength({ [kind]: items, weights });

  place.grow({ rows: Math.max(0, items.length - 1) });
  const warnings: Warning[] = [];
  const rows = items.length === 0 ? [] : await outputsOf(service, request, place, (warning) => warnings.push(warning));
  const toIssue = rows.map((row, at) => ({
    ...row,
    weight: row.weight ?? weights?.[at],
    groups: groups[at],
    unit: units?.[at],
  }));
  const reply = await service.ledger.commit(issuing(toIssue));
  return warnings.length === 0 ? reply : { ...reply, warnings };
}

function checkForm({ bundle }: Service, kind: PredictRequest['rows']['kind']): void {
  const accepted = acceptedBy(bundle).map((form) => (form === 'rows' ? 'inputs' : form));
  if (accepted.includes(kind)) return;
  if (!bundle.hasModel && bundle.readsFeatures) {
    const cure = 'Calibrate it with its model, or without features.';
    throw new ConformalError(
      'NO_FEATURES',
      `This bundle reads a model's features, which no request can carry. ${cure}`,
    );
  }
  if (!bundle.hasModel)
    throw new ConformalError('NO_MODEL', `This bundle holds no model, so it takes no ${kind}. Send "outputs".`);
  throw new ConformalError('INVALID_REQUEST', `This bundle takes ${accepted.join(' or ')}, not ${kind}.`);
}

function groupsOf({ served }: Service, { rows: { kind, items }, groups }: PredictRequest): string[][] {
  if (!groups) return items.map(() => []);
  checkSameLength({ [kind]: items, groups });
  return groups.map((given, row) => {
    const names = [...new Set(given)].filter((name) => name !== 'all');
    const unknown = names.filter((name) => !served.isKnown(name));
    if (unknown.length > 0 && served.groups.length === 0 && served.maxGroups === undefined) {
      throw new ConformalError(
        'UNKNOWN_GROUP',
        `The group "${names[0]}" of row ${row} is unknown, as the bundle has none. To watch its coverage, start the server with --group and its name.`,
      );
    }
    checkGroups(served.groups, unknown, row);
    return names;
  });
}

async function outputsOf(
  service: Service,
  { rows }: PredictRequest,
  place: Place,
  onWarning: WarningHandler,
): Promise<OutputRow[]> {
  const { bundle, thread, limits } = service;
  const { input } = bundle;
  if (rows.kind === 'outputs' || !thread) {
    const outputs = readOutputs(rows.items);
    return bundle.weigher && thread ? thread.run({ rows: outputs.length, outputs }) : bundle.readOutputs(outputs);
  }
  if (rows.kind === 'images' && input?.kind === 'image') {
    place.grow({ bytes: rows.items.length * sizeOfShape(imageShape(input)) * Float32Array.BYTES_PER_ELEMENT });
    return thread.run(await readImages(rows.items, input, limits.maxPixels));
  }
  const named = readNamedColumns(rows.items, thread);
  if (named) return thread.run(named);
  const { inputs = [] } = thread;
  if (inputs.length > 1 && isNamedRow(rows.items[0])) return thread.run(await readNamedInputs(rows.items, inputs));
  return thread.run(readInputs(rows.items, input, onWarning));
}
