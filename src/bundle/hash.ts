import { sha256 } from '@noble/hashes/sha2';
import { bytesToHex } from '@noble/hashes/utils';
import type { ModelFiles } from '../../models/model-files.js';

// Both hash JSON as parsed, so that a formatter or a change of line ends does no harm.

export const hashContent = (content: unknown): string => bytesToHex(sha256(JSON.stringify(content) ?? ''));

export const hashModel = ({ json, weights }: ModelFiles): string =>
  bytesToHex(
    sha256
      .create()
      .update(JSON.stringify(JSON.parse(json)))
      .update(weights)
      .digest(),
  );
